/* SpringSessionLoginFrom remote-user: a login for whom another module has authenticated. */
#ifndef SPS_HTTPD_REMOTE_USER_H
#define SPS_HTTPD_REMOTE_USER_H

#include "httpd/request/request.h"

/* The login of this user, with the authorities that the configuration gives. */
sps_code_t sps_remote_user_describe(request_rec *r, const char *user, sps_login_t *login,
                                    sps_result_t *result);

/* A check_authz hook, which httpd reaches only with a user who has been authenticated. */
int sps_remote_user_note(request_rec *r);

/* For a request that has passed the access checks. */
void sps_remote_user_log_in(request_rec *r);

/* Whether this is a location for such logins, and the session already has the request's user. */
bool sps_remote_user_logged_in(request_rec *r);

#endif
