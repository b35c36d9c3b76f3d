/* Lets in the session's user, and turns away everybody else. */
#include "config.h"
#include "httpd/login/guard.h"

#include <apr_strings.h>
#include <http_request.h>

#include "httpd/config/log.h"
#include "httpd/login/way_back.h"
#include "httpd/request/request.h"

#define AUTHORIZING "spring-session-authorizing"

/* A subrequest that is turned away leaves the response as it is. */
static void note_verdict(request_rec *r, const char *word)
{
    if (r->main == NULL) {
        sps_request(r)->verdict = word;
    }
}

/* With no session, the outcome of the load already says why. */
static void explain_no_user(request_rec *r, sps_session_t *session)
{
    const char *why = "there is no session";

    if (session != NULL) {
        note_verdict(r, "anonymous");
        why = sps_session_has_unknown_user(session)
                  ? "the session's login cannot be read, or gives no name"
                  : "the session is anonymous";
    }
    ap_log_rerror(APLOG_MARK, APLOG_DEBUG, 0, r, SPS_LOGNO(0201) "a login is needed: %s", why);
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
        explain_no_user(r, session);
        return sps_way_to_login(r);
    }
    r->user = apr_pstrdup(sps_request(r)->pool, user->name);
    r->ap_auth_type = SPS_AUTH_TYPE;
    ap_log_rerror(APLOG_MARK, APLOG_DEBUG, 0, r, SPS_LOGNO(0203) "%s is logged in", r->user);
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
    if (status != HTTP_UNAUTHORIZED && status != HTTP_FORBIDDEN) {
        return status;
    }
    note_verdict(r, "forbidden");
    return HTTP_FORBIDDEN;
}
