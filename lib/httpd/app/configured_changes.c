/* The changes that the configuration makes. */
#include "config.h"
#include "httpd/request/change.h"

#include <apr_cstr.h>

#include "codec/value.h"

static sps_code_t evaluate(request_rec *r, const ap_expr_info_t *expression, const char *directive,
                           const char **text, sps_result_t *result)
{
    const char *problem = NULL;

    *text = ap_expr_str_exec(r, expression, &problem);
    if (problem != NULL) {
        return sps_fail(result, SPS_E_INVALID, "%s: %s", directive, problem);
    }
    *text = *text != NULL ? *text : "";
    return SPS_OK;
}

sps_code_t sps_change_login_for(request_rec *r, const char *user, sps_login_t *login,
                                sps_result_t *result)
{
    const ap_expr_info_t *expression = sps_settings(r)->authorities;
    const char *list = "";

    if (expression != NULL &&
        evaluate(r, expression, "SpringSessionAuthorities", &list, result) != SPS_OK) {
        return result->code;
    }
    *login = (sps_login_t){user, apr_cstr_split(list, ", \t", true, r->pool)};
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

void sps_change_log_in_remote_user(request_rec *r)
{
    sps_request_t *request = sps_request(r);
    sps_session_t *session = request->work.session;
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
    if (sps_change_login_for(r, r->user, &login, &result) != SPS_OK) {
        sps_request_fail(r, &result);
        return;
    }
    sps_change_apply_or_fail(r, &(sps_commands_t){.login = &login});
    sps_request_save(r); /* now, so that the handler does not run for a login that is refused */
}

/* An assignment is made once, though a request may pass its section several times. */
static bool first_time(sps_request_t *request, const sps_assignment_t *assignment)
{
    if (request->assigned == NULL) {
        request->assigned = apr_array_make(request->pool, 4, sizeof(const void *));
    }
    for (int i = 0; i < request->assigned->nelts; i++) {
        if (APR_ARRAY_IDX(request->assigned, i, const void *) == assignment) {
            return false;
        }
    }
    APR_ARRAY_PUSH(request->assigned, const void *) = assignment;
    return true;
}

static bool holds_text(const sps_session_t *session, const char *name, const char *text,
                       apr_pool_t *pool)
{
    sps_bytes_t value = sps_session_get(session, name);
    const char *stored = NULL;
    sps_result_t ignored;

    return value.data != NULL && sps_value_read_string(value, &stored, pool, &ignored) == SPS_OK &&
           strcmp(stored, text) == 0;
}

/* Writes nothing if the attribute has that value, or every request would be a write. */
static sps_code_t assign(request_rec *r, const sps_assignment_t *assignment, sps_result_t *result)
{
    const char *text = NULL;

    if (assignment->value != NULL &&
        evaluate(r, assignment->value, "SpringSessionSet", &text, result) != SPS_OK) {
        return result->code;
    }
    const sps_session_t *session = sps_request(r)->work.session;
    if (session == NULL ? sps_settings(r)->create == SPS_CREATE_NEVER
                        : text != NULL && holds_text(session, assignment->name, text, r->pool)) {
        return SPS_OK;
    }
    sps_commands_t commands = {.set = json_pack("{ss?}", assignment->name, text)};
    if (commands.set == NULL) {
        return sps_fail(result, SPS_E_INVALID, "SpringSessionSet %.200s: the text is not UTF-8",
                        assignment->name);
    }
    sps_code_t code = sps_change_apply(r, &commands, result);
    json_decref(commands.set);
    return code;
}

void sps_change_from_config(request_rec *r)
{
    const sps_settings_t *settings = sps_settings(r);
    const apr_array_header_t *assignments = settings->assignments;
    sps_request_t *request = sps_request(r);
    sps_result_t result;

    if (settings->logout && r->method_number == M_POST && r->main == NULL && !request->logged_out) {
        request->logged_out = true;
        sps_change_apply_or_fail(r, &(sps_commands_t){.invalidate = true});
    }
    /* What a section does for every request must not put a new session in place of the old. */
    if (request->work.session == NULL && (request->work.invalidated || request->cleared)) {
        return;
    }
    if (settings->create == SPS_CREATE_ALWAYS && request->work.session == NULL &&
        request->phase == SPS_PHASE_OPEN && request->load_failure == NULL) {
        sps_change_apply_or_fail(r, &(sps_commands_t){.create = true});
    }
    for (int i = 0; assignments != NULL && i < assignments->nelts; i++) {
        const sps_assignment_t *assignment = APR_ARRAY_IDX(assignments, i, sps_assignment_t *);
        if (first_time(request, assignment) && assign(r, assignment, &result) != SPS_OK) {
            sps_request_fail(r, &result);
        }
    }
}
