/* SpringSessionLoginFrom remote-user: a login for whom another module has authenticated. */
#ifndef SPS_HTTPD_REMOTE_USER_H
#define SPS_HTTPD_REMOTE_USER_H

#include "httpd/request/request.h"

/* The login that SpringSessionAuthorities gives this user. */
sps_code_t sps_remote_user_describe(request_rec *r, const char *user, sps_login_t *login,
                                    sps_result_t *result);

/* For a request that has passed the access checks. */
void sps_remote_user_log_in(request_rec *r);

#endif
