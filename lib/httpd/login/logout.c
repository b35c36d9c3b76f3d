/* Ends a session on request, and takes away the cookies that would log its user straight back in.
 */
#include "config.h"
#include "httpd/login/logout.h"

#include <apr_cstr.h>
#include <apr_strings.h>
#include <http_protocol.h>

#include "httpd/config/domain.h"
#include "httpd/config/log.h"
#include "httpd/login/csrf.h"
#include "httpd/login/redirect.h"
#include "httpd/login/state.h"
#include "httpd/request/changes.h"
#include "httpd/request/cookie.h"

#define REMEMBER_ME "remember-me"
#define MOST_PATHS 4

bool sps_logout_wanted(const request_rec *r)
{
    return sps_settings(r)->logout && r->method_number == M_POST && r->main == NULL;
}

void sps_logout_as_configured(request_rec *r)
{
    sps_request_t *request = sps_request(r);

    if (sps_logout_wanted(r) && !request->logged_out && sps_csrf_check(r) == OK) {
        request->logged_out = true;
        sps_change_apply_or_fail(r, &(sps_commands_t){.invalidate = true});
    }
}

static bool starts_cookie(const char *text, const char *name)
{
    return strncmp(text, name, strlen(name)) == 0 && text[strlen(name)] == '=';
}

static bool request_has(request_rec *r, const char *name)
{
    const char *header = apr_table_get(r->headers_in, "Cookie");
    const apr_array_header_t *pairs =
        apr_cstr_split(header != NULL ? header : "", ";,", true, r->pool);

    for (int i = 0; i < pairs->nelts; i++) {
        if (starts_cookie(APR_ARRAY_IDX(pairs, i, const char *), name)) {
            return true;
        }
    }
    return false;
}

/* A browser does not say a cookie's path. Spring's is the context path, and the request's path
 * starts with it. */
static apr_array_header_t *remember_me_cookies(request_rec *root)
{
    apr_array_header_t *cookies = apr_array_make(root->pool, 2, sizeof(sps_logout_cookie_t));
    const char *path = root->unparsed_uri;
    apr_size_t end = strcspn(path, "?;");

    for (apr_size_t size = 1; *path == '/' && size <= end && cookies->nelts < MOST_PATHS; size++) {
        if ((size == 1 || size == end || path[size] == '/') && request_has(root, REMEMBER_ME)) {
            APR_ARRAY_PUSH(cookies, sps_logout_cookie_t) =
                (sps_logout_cookie_t){REMEMBER_ME, apr_pstrmemdup(root->pool, path, size)};
        }
    }
    return cookies;
}

/* Of sps_logout_cookie_t; NULL unless Apache has ended the session. */
static const apr_array_header_t *cookies_to_clear(request_rec *r)
{
    const sps_request_t *request = sps_request(r);
    const sps_unit_t *unit = &request->unit;
    sps_login_state_t *state = sps_login_state(r);

    if (!unit->ended && !unit->cleared && !unit->draft.invalidated) {
        return NULL;
    }
    for (; state->logout_cookies == NULL && r != NULL; r = r->prev) {
        state->logout_cookies = sps_settings(r)->logout_cookies;
    }
    if (state->logout_cookies == NULL) {
        state->logout_cookies = remember_me_cookies(request->root);
    }
    return state->logout_cookies;
}

void sps_logout_hide_cookies(request_rec *r)
{
    const apr_array_header_t *cookies = cookies_to_clear(r);

    for (int i = 0; cookies != NULL && i < cookies->nelts; i++) {
        const char *name = APR_ARRAY_IDX(cookies, i, sps_logout_cookie_t).name;
        sps_cookie_forward(r, &(sps_settings_t){.cookie_name = name}, NULL);
    }
}

static int differs(void *name, const char *header, const char *value)
{
    (void)header;
    return !starts_cookie(value, name);
}

static bool response_sets(const request_rec *r, const char *name)
{
    return !apr_table_do(differs, (void *)name, r->headers_out, "Set-Cookie", NULL) ||
           !apr_table_do(differs, (void *)name, r->err_headers_out, "Set-Cookie", NULL);
}

/* It may be this host's alone, or have the session cookie's domain. */
static void clear_cookie(request_rec *r, const sps_logout_cookie_t *cookie, apr_table_t *headers)
{
    sps_settings_t settings = sps_request(r)->cookie_settings;

    settings.id_header = NULL;
    settings.cookie_name = cookie->name;
    settings.cookie_path = cookie->path;
    settings.cookie_partitioned = false;
    if (sps_domain_for(r, &settings.cookie_domain) != NULL) {
        apr_table_addn(headers, "Set-Cookie", sps_cookie_format(r, &settings, NULL, 0).value);
    }
    settings.cookie_domain = (sps_domain_t){0};
    apr_table_addn(headers, "Set-Cookie", sps_cookie_format(r, &settings, NULL, 0).value);
    ap_log_rerror(APLOG_MARK, APLOG_DEBUG, 0, r, SPS_LOGNO(0260) "cleared the cookie %s at %s",
                  cookie->name, cookie->path);
}

/* One that the app sets in this very response belongs to the next login. */
static void clear_cookies(request_rec *r, const apr_array_header_t *cookies)
{
    apr_table_t *headers = apr_table_make(r->pool, 2);

    for (int i = 0; i < cookies->nelts; i++) {
        const sps_logout_cookie_t *cookie = &APR_ARRAY_IDX(cookies, i, sps_logout_cookie_t);
        if (!response_sets(r, cookie->name)) {
            clear_cookie(r, cookie, headers);
        }
    }
    r->err_headers_out = apr_table_overlay(r->pool, r->err_headers_out, headers);
}

void sps_logout_respond(request_rec *r)
{
    const sps_unit_t *unit = &sps_request(r)->unit;
    const apr_array_header_t *cookies = cookies_to_clear(r);
    request_rec *logout = unit->cleared && !unit->logged_in ? r : NULL;

    if (cookies != NULL) {
        clear_cookies(r, cookies);
    }
    while (logout != NULL && sps_settings(logout)->logout_url == NULL) {
        logout = logout->prev;
    }
    if (logout != NULL) {
        sps_redirect_response(r, sps_redirect_url(logout, sps_settings(logout)->logout_url,
                                                  "SpringSessionLogoutURL"));
    }
}
