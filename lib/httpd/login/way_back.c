/* Sends visitors to the login form, saves the page that they asked for, and returns them to it. */
#include "config.h"
#include "httpd/login/way_back.h"

#include <apr_strings.h>
#include <http_core.h>
#include <http_protocol.h>

#include "base/text.h"
#include "codec/saved_request.h"
#include "httpd/config/log.h"
#include "httpd/login/redirect.h"
#include "httpd/login/state.h"
#include "httpd/login/text.h"
#include "httpd/request/warning.h"

static bool header_has(const request_rec *r, const char *name, const char *text)
{
    const char *value = apr_table_get(r->headers_in, name);
    return value != NULL && ap_strcasestr(value, text) != NULL;
}

/* Browsers send Sec-Fetch-* only over https, and to localhost. */
static bool is_navigation(const request_rec *r)
{
    if (r->method_number != M_GET && r->method_number != M_POST) {
        return false;
    }
    if (apr_table_get(r->headers_in, "Sec-Fetch-Mode") != NULL) {
        return header_has(r, "Sec-Fetch-Mode", "navigate");
    }
    return header_has(r, "Accept", "text/html") &&
           !header_has(r, "X-Requested-With", "XMLHttpRequest");
}

/* Not a form's POST, which a redirect cannot repeat; nor a frame, nor a browser's guess. */
static bool is_worth_returning_to(const request_rec *r)
{
    return r->method_number == M_GET && !r->header_only &&
           (apr_table_get(r->headers_in, "Sec-Fetch-Dest") == NULL ||
            header_has(r, "Sec-Fetch-Dest", "document")) &&
           !header_has(r, "Sec-Purpose", "prefetch") && !header_has(r, "Purpose", "prefetch");
}

int sps_way_to_login(request_rec *r)
{
    const sps_login_form_t *form = &sps_settings(r)->login_form;
    sps_request_t *request = sps_request(r);
    const char *url = NULL;

    if (form->url != NULL && (!form->is_page || is_navigation(request->root))) {
        url = sps_redirect_url(r, form->url,
                               form->is_page ? "SpringSessionLoginPage" : "SpringSessionLoginURL");
    }
    else if (form->url != NULL) {
        ap_log_rerror(APLOG_MARK, APLOG_DEBUG, 0, r,
                      SPS_LOGNO(0210) "not sent to the login page: this is no page navigation");
    }
    if (sps_request_failing(request)) {
        return sps_request_status(r);
    }
    if (url == NULL) {
        apr_table_setn(r->err_headers_out, "WWW-Authenticate", SPS_AUTH_TYPE);
        return HTTP_UNAUTHORIZED;
    }
    if (form->is_page && is_worth_returning_to(request->root)) {
        sps_login_state(r)->login_page = apr_pstrdup(request->pool, url);
    }
    apr_table_setn(r->headers_out, "Location", url);
    return HTTP_MOVED_TEMPORARILY;
}

const char *sps_way_back(request_rec *r)
{
    const sps_session_t *session = sps_request(r)->unit.draft.session;
    const char *url = NULL;
    sps_result_t result;

    if (session == NULL) {
        return NULL;
    }
    sps_code_t code = sps_saved_request_read(sps_session_get(session, SPS_SAVED_REQUEST_ATTRIBUTE),
                                             &url, r->pool, &result);
    const char *local =
        code == SPS_OK ? sps_local_url(url, ap_get_server_name_for_url(r), r->pool) : NULL;
    if (local == NULL && code != SPS_ABSENT) {
        ap_log_rerror(APLOG_MARK, APLOG_DEBUG, 0, r,
                      SPS_LOGNO(0211) "the saved page is ignored: %s",
                      code == SPS_OK ? "it is on another host; a proxied app needs "
                                       "ProxyPreserveHost On"
                                     : result.message);
    }
    return local;
}

/* As the browser sent it, before any rewriting. */
static const char *page_asked_for(request_rec *r)
{
    request_rec *root = sps_request(r)->root;
    return sps_local_url(root->unparsed_uri, ap_get_server_name_for_url(root), r->pool);
}

static void forget_page(request_rec *r)
{
    sps_result_t result;

    if (sps_login_store(r, SPS_SAVED_REQUEST_ATTRIBUTE, (sps_bytes_t){0}, &result) != SPS_OK) {
        sps_request_fail(r, &result);
    }
}

void sps_way_back_arrive(request_rec *r)
{
    const char *saved = sps_request_guarded(r) && r->user != NULL ? sps_way_back(r) : NULL;

    if (saved != NULL && sps_text_same(saved, page_asked_for(r))) {
        forget_page(r);
    }
}

static sps_code_t encode_page(request_rec *r, const char *page, sps_bytes_t *value,
                              sps_result_t *result)
{
    const sps_request_t *request = sps_request(r);
    const sps_session_rules_t *rules = request->unit.store.rules;
    const char *mark = strchr(page, '?');
    sps_saved_request_t saved = {.scheme = ap_http_scheme(r),
                                 .host = ap_get_server_name_for_url(r),
                                 .port = ap_get_server_port(r),
                                 .path = mark != NULL ? apr_pstrmemdup(r->pool, page, mark - page)
                                                      : page,
                                 .query = mark != NULL ? mark + 1 : NULL,
                                 .headers = request->root->headers_in};

    return sps_saved_request_write(&saved, rules->serializer, rules->security.version, value,
                                   request->pool, result);
}

/* The visitor can log in without it, so only the store's failure is an error. */
static void save_page(request_rec *r)
{
    const char *page = page_asked_for(r);
    sps_bytes_t value;
    sps_result_t result;

    if (page == NULL || sps_text_same(page, sps_way_back(r))) {
        return;
    }
    sps_request_imply_enabled(r); /* the guard may have been that of a DirectoryIndex */
    if (encode_page(r, page, &value, &result) != SPS_OK ||
        sps_login_store(r, SPS_SAVED_REQUEST_ATTRIBUTE, value, &result) != SPS_OK) {
        sps_warn(r, SPS_LOGNO(0212) "SpringSessionLoginPage cannot save the page: %s",
                 result.message);
    }
}

/* `login` is the request whose location has the directive. */
static void return_after_login(request_rec *r, request_rec *login)
{
    const char *url = sps_way_back(login);

    ap_log_rerror(APLOG_MARK, APLOG_DEBUG, 0, r, SPS_LOGNO(0213) "the login leads to %s",
                  url != NULL ? "the saved page" : "SpringSessionLoginSuccessURL");
    if (url != NULL) {
        forget_page(login);
    }
    else {
        url = sps_redirect_url(login, sps_settings(login)->login_success_url,
                               "SpringSessionLoginSuccessURL");
    }
    sps_redirect_response(r, url);
}

/* The page is saved only now, since the guard also turns away subrequests that are mere look-ups.
 */
void sps_way_back_respond(request_rec *r)
{
    const sps_login_state_t *state = sps_login_state(r);

    if (state->login_page != NULL && ap_is_HTTP_REDIRECT(r->status) &&
        sps_text_same(state->login_page, apr_table_get(r->headers_out, "Location"))) {
        save_page(r);
    }
    else if (sps_request(r)->unit.logged_in || state->logged_in_before) {
        request_rec *login = r;
        while (login != NULL && sps_settings(login)->login_success_url == NULL) {
            login = login->prev;
        }
        if (login != NULL) {
            return_after_login(r, login);
        }
    }
}
