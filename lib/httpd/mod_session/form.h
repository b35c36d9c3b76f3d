/* mod_auth_form's logins and logouts, as logins and logouts of the session. */
#ifndef SPS_MOD_SESSION_FORM_H
#define SPS_MOD_SESSION_FORM_H

#include "httpd/mod_session/entries.h"

/* If mod_auth_form has put a user and a password into the table, logs that user in. Call it before
 * an app's SessionHeader reaches the table, so that no app can pose as mod_auth_form. */
void sps_form_take_login(sps_entries_t *entries);

/* Whether the request is for one of mod_auth_form's handlers. */
bool sps_form_is_login(const request_rec *r);
bool sps_form_is_logout(const request_rec *r);

/* A handler hook, which ends the session ahead of mod_auth_form's logout handler. */
int sps_form_log_out(request_rec *r);

#endif
