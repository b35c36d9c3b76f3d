#include "config.h"
#include "httpd/login/guard.h"

#include <apr_strings.h>
#include <http_core.h>
#include <http_request.h>

#include "httpd/config/log.h"
#include "httpd/login/remote_user.h"

#define AUTHORIZING "spring-session-authorizing"

static int ask_for_login(request_rec *r)
{
    const ap_expr_info_t *expression = sps_settings(r)->login_url;
    const char *problem = NULL;
    const char *url = expression != NULL ? ap_expr_str_exec(r, expression, &problem) : NULL;

    if (problem == NULL && url != NULL && *ap_scan_http_field_content(url) != '\0') {
        problem = "the URL holds a control character; use %{escape:...} on the request's parts";
    }
    if (problem != NULL) {
        ap_log_rerror(APLOG_MARK, APLOG_ERR, 0, r, SPS_LOGNO(0201) "SpringSessionLoginURL: %s",
                      problem);
        return HTTP_INTERNAL_SERVER_ERROR;
    }
    if (url == NULL || *url == '\0') {
        apr_table_setn(r->err_headers_out, "WWW-Authenticate", SPS_AUTH_TYPE);
        return HTTP_UNAUTHORIZED;
    }
    apr_table_setn(r->headers_out, "Location", url);
    return HTTP_MOVED_TEMPORARILY;
}

int sps_guard_authenticate(request_rec *r)
{
    sps_session_t *session = NULL;
    sps_result_t result;

    if (!sps_request_guarded(r)) {
        return DECLINED;
    }
    if (!sps_request_enabled(r)) {
        ap_log_rerror(
            APLOG_MARK, APLOG_ERR, 0, r,
            SPS_LOGNO(0202) "AuthType SpringSession cannot work where SpringSession is Off");
        return HTTP_INTERNAL_SERVER_ERROR;
    }
    sps_request_session(r, &session, &result);
    int status = sps_request_status(r);
    if (status != OK) {
        return status;
    }
    const sps_login_t *user = session != NULL ? sps_session_user(session) : NULL;
    if (user == NULL) {
        return ask_for_login(r);
    }
    r->user = apr_pstrdup(sps_request(r)->pool, user->name);
    r->ap_auth_type = SPS_AUTH_TYPE;
    return OK;
}

/* mod_authz_core answers a user who may not enter with 401, so that a browser asks for another
 * password. There is none to ask for here, so this runs the hook again and makes that a 403. */
int sps_guard_authorize(request_rec *r)
{
    if (!sps_request_guarded(r) || apr_table_get(r->notes, AUTHORIZING) != NULL) {
        return DECLINED;
    }
    apr_table_setn(r->notes, AUTHORIZING, "1");
    int status = ap_run_auth_checker(r);
    apr_table_unset(r->notes, AUTHORIZING);
    return status == HTTP_UNAUTHORIZED ? HTTP_FORBIDDEN : status;
}

/* The session's authorities count only for the session's user. A user whom another module has just
 * authenticated has those that the login is about to give. */
static const apr_array_header_t *authorities_of(request_rec *r, sps_session_t *session)
{
    const sps_login_t *user = session != NULL ? sps_session_user(session) : NULL;
    sps_login_t coming;
    sps_result_t result;

    if (user != NULL && strcmp(user->name, r->user) == 0) {
        return user->authorities;
    }
    if (sps_settings(r)->login_from == SPS_LOGIN_REMOTE_USER && !sps_request_guarded(r) &&
        sps_remote_user_describe(r, r->user, &coming, &result) == SPS_OK) {
        return coming.authorities;
    }
    return NULL;
}

static authz_status check_authority(request_rec *r, const char *line, const void *parsed)
{
    const apr_array_header_t *wanted = parsed;
    sps_session_t *session = NULL;
    sps_result_t result;

    (void)line;
    if (r->user == NULL) {
        return AUTHZ_DENIED_NO_USER;
    }
    /* Not a denial, which `Require not` would turn into a pass. */
    if (sps_request_session(r, &session, &result) != SPS_OK) {
        return AUTHZ_GENERAL_ERROR;
    }
    const apr_array_header_t *held = authorities_of(r, session);
    for (int i = 0; held != NULL && i < held->nelts; i++) {
        if (ap_array_str_contains(wanted, APR_ARRAY_IDX(held, i, const char *))) {
            return AUTHZ_GRANTED;
        }
    }
    return AUTHZ_DENIED;
}

static const char *parse_authorities(cmd_parms *cmd, const char *line, const void **parsed)
{
    apr_array_header_t *wanted = apr_array_make(cmd->pool, 2, sizeof(const char *));

    for (const char *word = ap_getword_conf(cmd->pool, &line); *word != '\0';
         word = ap_getword_conf(cmd->pool, &line)) {
        APR_ARRAY_PUSH(wanted, const char *) = word;
    }
    *parsed = wanted;
    return wanted->nelts > 0 ? NULL
                             : "Require spring-authority: expected authorities, such as ROLE_ADMIN";
}

const authz_provider sps_guard_authority_provider = {check_authority, parse_authorities};
