#include "config.h"
#include "httpd/login/login.h"

#include <ap_provider.h>
#include <http_request.h>

#include "httpd/login/guard.h"
#include "httpd/login/logout.h"

void sps_login_register_hooks(apr_pool_t *pool)
{
    ap_hook_check_authn(sps_guard_authenticate, NULL, NULL, APR_HOOK_MIDDLE,
                        AP_AUTH_INTERNAL_PER_CONF);
    ap_hook_check_authz(sps_guard_authorize, NULL, NULL, APR_HOOK_REALLY_FIRST,
                        AP_AUTH_INTERNAL_PER_CONF);
    ap_register_auth_provider(pool, AUTHZ_PROVIDER_GROUP, "spring-authority",
                              AUTHZ_PROVIDER_VERSION, &sps_guard_authority_provider,
                              AP_AUTH_INTERNAL_PER_CONF);
    ap_hook_handler(sps_logout_answer, NULL, NULL, APR_HOOK_REALLY_LAST - 1);
}

void sps_login_prepare(request_rec *r)
{
    (void)r;
}

const char *sps_login_csrf_token(request_rec *r)
{
    (void)r;
    return NULL;
}

const char *sps_login_return_url(request_rec *r)
{
    (void)r;
    return NULL;
}

sps_code_t sps_login_complete(request_rec *r, const sps_login_t **login, sps_result_t *result)
{
    (void)r;
    (void)login;
    return sps_answer(result, SPS_OK);
}

void sps_login_respond(request_rec *r)
{
    (void)r;
}
