/* Logging in and out, as the rest of the module meets it. */
#ifndef SPS_HTTPD_LOGIN_H
#define SPS_HTTPD_LOGIN_H

#include "httpd/request/request.h"

void sps_login_register_hooks(apr_pool_t *pool);

/* For an authorized request, before its app is told of the session. */
void sps_login_prepare(request_rec *r);

/* For the app; NULL if there is none. */
const char *sps_login_csrf_token(request_rec *r);
const char *sps_login_return_url(request_rec *r);

/* Adds what the configuration gives to a login that an app asks for. */
sps_code_t sps_login_complete(request_rec *r, const sps_login_t **login, sps_result_t *result);

/* After the first save, while the response's headers can still change. */
void sps_login_respond(request_rec *r);

#endif
