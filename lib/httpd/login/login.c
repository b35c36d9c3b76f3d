/* Where logging in and out joins a request's course. */
#include "config.h"
#include "httpd/login/login.h"

#include <ap_provider.h>
#include <apr_strings.h>
#include <http_request.h>

#include "httpd/login/authorities.h"
#include "httpd/login/body.h"
#include "httpd/login/csrf.h"
#include "httpd/login/guard.h"
#include "httpd/login/logout.h"
#include "httpd/login/remote_user.h"
#include "httpd/login/require.h"
#include "httpd/login/state.h"
#include "httpd/login/way_back.h"
#include "httpd/request/transport.h"
#include "httpd/request/warning.h"

#define RETURN_URL_MAX 2000 /* leaves a backend room for its other headers */

static int refuse_forgery(request_rec *r)
{
    int status = sps_csrf_check(r);
    return status != OK ? status : DECLINED;
}

static int hide_cookies(request_rec *r)
{
    if (r->main == NULL && sps_request_peek(r) != NULL) {
        sps_logout_hide_cookies(r);
    }
    return DECLINED;
}

/* A location that only logs in or out needs no page: where nothing else answers, it is no 404. */
static int answer_last(request_rec *r)
{
    const sps_request_t *request = sps_request_peek(r);

    if (request == NULL || r->finfo.filetype == APR_REG || sps_transport_backend(r) != NULL) {
        return DECLINED;
    }
    if (sps_settings(r)->login_success_url != NULL && sps_remote_user_logged_in(r)) {
        sps_login_state(r)->logged_in_before = true;
    }
    else if (!request->logged_out || r->method_number != M_POST) {
        return DECLINED;
    }
    r->status = HTTP_NO_CONTENT;
    return OK;
}

void sps_login_register_hooks(apr_pool_t *pool)
{
    /* Before mod_auth_form takes the body and logs in; and again, since mod_dir may have swapped
     * the configuration. */
    ap_hook_header_parser(refuse_forgery, NULL, NULL, APR_HOOK_LAST);
    ap_hook_handler(refuse_forgery, NULL, NULL, APR_HOOK_REALLY_FIRST - 2);
    sps_body_register();

    ap_hook_check_authn(sps_guard_authenticate, NULL, NULL, APR_HOOK_MIDDLE,
                        AP_AUTH_INTERNAL_PER_CONF);
    ap_hook_check_authz(sps_remote_user_note, NULL, NULL, APR_HOOK_REALLY_FIRST - 1,
                        AP_AUTH_INTERNAL_PER_CONF);
    ap_hook_check_authz(sps_guard_authorize, NULL, NULL, APR_HOOK_REALLY_FIRST,
                        AP_AUTH_INTERNAL_PER_CONF);
    ap_register_auth_provider(pool, AUTHZ_PROVIDER_GROUP, SPS_AUTHORITY_PROVIDER,
                              AUTHZ_PROVIDER_VERSION, &sps_require_authority,
                              AP_AUTH_INTERNAL_PER_CONF);

    ap_hook_handler(hide_cookies, NULL, NULL, APR_HOOK_REALLY_FIRST);
    ap_hook_handler(answer_last, NULL, NULL, APR_HOOK_REALLY_LAST - 1);
}

void sps_login_prepare(request_rec *r)
{
    sps_way_back_arrive(r);
    sps_csrf_provide(r);
}

const char *sps_login_csrf_token(request_rec *r)
{
    return sps_csrf_for_page(r);
}

const char *sps_login_return_url(request_rec *r)
{
    const char *url = sps_way_back(r);

    if (url != NULL && strlen(url) > RETURN_URL_MAX) {
        sps_warn(r,
                 SPS_LOGNO(0270) "the saved page is not exported, as its URL is over %d bytes; "
                                 "SpringSessionLoginSuccessURL still returns to it",
                 RETURN_URL_MAX);
        return NULL;
    }
    return url;
}

sps_code_t sps_login_complete(request_rec *r, const sps_login_t **login, sps_result_t *result)
{
    sps_login_t *completed = apr_pmemdup(r->pool, *login, sizeof **login);

    *login = completed;
    return sps_authorities_grant(r, completed, result);
}

void sps_login_respond(request_rec *r)
{
    if (sps_request(r)->unit.failure == NULL) {
        sps_way_back_respond(r);
        sps_logout_respond(r);
    }
}
