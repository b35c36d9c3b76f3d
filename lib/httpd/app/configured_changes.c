#include "config.h"
#include "httpd/app/configured_changes.h"

#include <apr_strings.h>

#include "codec/value.h"
#include "httpd/config/log.h"
#include "httpd/login/login.h"
#include "httpd/login/logout.h"
#include "httpd/login/remote_user.h"
#include "httpd/request/access.h"
#include "httpd/request/changes.h"
#include "httpd/request/warning.h"

/* An assignment is made once, though a request may pass its section several times. */
static bool first_time(sps_request_t *request, const sps_assignment_t *assignment)
{
    if (request->assigned == NULL) {
        request->assigned = apr_array_make(request->pool, 4, sizeof(const char *));
    }
    if (ap_array_str_contains(request->assigned, assignment->place)) {
        return false;
    }
    APR_ARRAY_PUSH(request->assigned, const char *) = apr_pstrdup(request->pool, assignment->place);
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
        sps_change_evaluate(r, assignment->value, "SpringSessionSet", &text, result) != SPS_OK) {
        return result->code;
    }
    const sps_session_t *session = sps_request(r)->unit.draft.session;
    if (session == NULL && sps_settings(r)->create == SPS_CREATE_NEVER) {
        ap_log_rerror(APLOG_MARK, APLOG_DEBUG, 0, r,
                      SPS_LOGNO(0122) "'%s' is left alone: there is no session, and "
                                      "SpringSessionCreate is never",
                      assignment->name);
        return SPS_OK;
    }
    if (session != NULL && text != NULL && holds_text(session, assignment->name, text, r->pool)) {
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

static void create_and_assign(request_rec *r)
{
    const sps_settings_t *settings = sps_settings(r);
    const apr_array_header_t *assignments = settings->assignments;
    sps_request_t *request = sps_request(r);
    const sps_unit_t *unit = &request->unit;
    sps_result_t result;

    /* What a section does for every request must not put a new session in place of the old. */
    if (unit->draft.session == NULL && (unit->draft.invalidated || unit->cleared)) {
        return;
    }
    if (settings->create == SPS_CREATE_ALWAYS && unit->draft.session == NULL && !unit->id_settled &&
        unit->load_failure == NULL) {
        sps_change_apply_or_fail(r, &(sps_commands_t){.create = true});
    }
    for (int i = 0; assignments != NULL && i < assignments->nelts; i++) {
        const sps_assignment_t *assignment = APR_ARRAY_IDX(assignments, i, sps_assignment_t *);
        if (first_time(request, assignment) && assign(r, assignment, &result) != SPS_OK) {
            sps_request_fail(r, &result);
        }
    }
}

/* The first directive that changes sessions here, and not in all of `outer`; NULL if none does. */
static const char *directive_at_work(const request_rec *r, const sps_settings_t *outer)
{
    const sps_settings_t *settings = sps_settings(r);
    const apr_array_header_t *assignments = settings->assignments;

    if (sps_logout_wanted(r) && !outer->logout) {
        return "SpringSessionLogout";
    }
    if (assignments != NULL &&
        assignments->nelts > (outer->assignments != NULL ? outer->assignments->nelts : 0)) {
        return "SpringSessionSet or SpringSessionUnset";
    }
    if (settings->create == SPS_CREATE_ALWAYS && outer->create != SPS_CREATE_ALWAYS) {
        return "SpringSessionCreate";
    }
    return settings->login_from == SPS_LOGIN_REMOTE_USER &&
                   outer->login_from != SPS_LOGIN_REMOTE_USER
               ? "SpringSessionLoginFrom"
               : NULL;
}

static void make_changes(request_rec *r)
{
    bool authenticated = sps_request_slot(r)->access == SPS_ACCESS_GRANTED;
    const char *directive = directive_at_work(r, &(const sps_settings_t){0});

    if (directive == NULL) {
        return;
    }
    if (!sps_access_granted(r)) {
        ap_log_rerror(APLOG_MARK, APLOG_DEBUG, 0, r,
                      SPS_LOGNO(0120) "%s does nothing: the request is not authorized", directive);
        return;
    }
    if (authenticated) {
        sps_remote_user_log_in(r);
    }
    else if (sps_settings(r)->login_from == SPS_LOGIN_REMOTE_USER && r->user != NULL &&
             !sps_request_guarded(r)) {
        sps_warn(r, SPS_LOGNO(0123) "SpringSessionLoginFrom logs nobody in where Redirect answers, "
                                    "as httpd asks for no password there");
    }
    sps_logout_as_configured(r);
    create_and_assign(r);
}

void sps_change_from_config(request_rec *r)
{
    sps_slot_t *slot = sps_request_slot(r);
    sps_session_t *session = NULL;
    sps_result_t ignored; /* the request keeps it */

    if (slot->entered == sps_settings(r) || !sps_request_enabled(r)) {
        return;
    }
    slot->entered = sps_settings(r);
    if (sps_request_session(r, &session, &ignored) == SPS_OK && !sps_request(r)->failure_shown) {
        sps_request_touch(r);
        make_changes(r);
        if (slot->access == SPS_ACCESS_GRANTED) {
            sps_login_prepare(r);
        }
    }
}

/* What the whole server says, and what stands above a SpringSession Off, is meant for other places.
 */
void sps_change_warn_if_configured(request_rec *r)
{
    const sps_dir_config_t *server =
        ap_get_module_config(r->server->lookup_defaults, &spring_session_module);
    const sps_dir_config_t *here = ap_get_module_config(r->per_dir_config, &spring_session_module);
    bool off_on_purpose = here->settings.enabled == SPS_OFF && server->settings.enabled != SPS_OFF;
    const char *directive = directive_at_work(r, &server->settings);

    if (directive != NULL && (!off_on_purpose || sps_logout_wanted(r))) {
        sps_warn(r, SPS_LOGNO(0121) "%s does nothing without SpringSession On", directive);
    }
}
