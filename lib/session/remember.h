/* Remembered sessions, whose cookie outlasts the browser. A browser never tells how long it keeps a
 * cookie, so the session has to, or a change of id would end that. */
#ifndef SPS_REMEMBER_H
#define SPS_REMEMBER_H

#include "session/session.h"

/* An Integer: the cookie's Max-Age, or -1 for one that ends with the browser. */
#define SPS_REMEMBER_ATTRIBUTE SPS_OWN_PREFIX "COOKIE_MAX_AGE"

/* Sets the idle time; with `remember`, the cookie is to last as long. */
sps_code_t sps_remember_set_interval(sps_session_t *session, int32_t interval, bool remember,
                                     sps_result_t *result);

/* The seconds that the session's cookie is to last; -1 if it is not remembered. `usual_interval` is
 * the idle time that new sessions get. */
int32_t sps_remembered_for(sps_session_t *session, int32_t usual_interval);

#endif
