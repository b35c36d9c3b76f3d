#include "config.h"
#include "httpd/login/remote_user.h"

#include <apr_cstr.h>

#include "httpd/request/changes.h"

sps_code_t sps_remote_user_describe(request_rec *r, const char *user, sps_login_t *login,
                                    sps_result_t *result)
{
    const ap_expr_info_t *expression = sps_settings(r)->authorities;
    const char *list = "";

    if (expression != NULL &&
        sps_change_evaluate(r, expression, "SpringSessionAuthorities", &list, result) != SPS_OK) {
        return result->code;
    }
    *login =
        (sps_login_t){.name = user, .authorities = apr_cstr_split(list, ", \t", true, r->pool)};
    return SPS_OK;
}

/* httpd leaves r->user set after a wrong password, and hands it on to an error document. */
static bool follows_an_error(const request_rec *r)
{
    for (r = r->prev; r != NULL; r = r->prev) {
        if (r->status >= HTTP_MULTIPLE_CHOICES) {
            return true;
        }
    }
    return false;
}

void sps_remote_user_log_in(request_rec *r)
{
    sps_request_t *request = sps_request(r);
    sps_session_t *session = request->unit.draft.session;
    sps_result_t result;
    sps_login_t login;

    if (sps_settings(r)->login_from != SPS_LOGIN_REMOTE_USER || r->user == NULL ||
        *r->user == '\0' || r->main != NULL || follows_an_error(r) || request->logged_out ||
        (r->ap_auth_type != NULL && strcmp(r->ap_auth_type, SPS_AUTH_TYPE) == 0)) {
        return;
    }
    const sps_login_t *current = session != NULL ? sps_session_user(session) : NULL;
    if (current != NULL && strcmp(current->name, r->user) == 0) {
        return;
    }
    if (sps_remote_user_describe(r, r->user, &login, &result) != SPS_OK) {
        sps_request_fail(r, &result);
        return;
    }
    sps_change_apply_or_fail(r, &(sps_commands_t){.login = &login});
    sps_request_save(r); /* now, so that the handler does not run for a login that is refused */
}
