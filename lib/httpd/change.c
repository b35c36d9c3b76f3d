#include "config.h"
#include "httpd/change.h"

#include <apr_cstr.h>
#include <apr_strings.h>

#include "base/text.h"
#include "codec/value.h"
#include "httpd/headers.h"

/* ---- Applying commands ---- */

static void invalidate(sps_work_t *work)
{
    if (work->session != NULL && sps_session_stored_id(work->session) != NULL) {
        work->ended_id = sps_session_stored_id(work->session);
        work->ended_principal = sps_session_principal(work->session);
    }
    work->session = NULL;
    work->invalidated = true;
}

/* Anyone's but this user's, also where the name cannot be read. An anonymous one is nobody's. */
static bool belongs_to_another(sps_session_t *session, const char *name)
{
    const char *owner = sps_session_principal(session);
    return owner != NULL ? strcmp(owner, name) != 0 : sps_session_has_unknown_user(session);
}

static bool adds_a_value(json_t *object)
{
    for (void *at = json_object_iter(object); at != NULL; at = json_object_iter_next(object, at)) {
        if (!json_is_null(json_object_iter_value(at))) {
            return true;
        }
    }
    return false;
}

static sps_code_t check_open(const sps_request_t *request, const char *what, sps_result_t *result)
{
    if (request->phase != SPS_PHASE_OPEN) {
        return sps_fail(result, SPS_E_INVALID,
                        "too late to %s: the response's headers, which would carry the new id, "
                        "have left",
                        what);
    }
    return SPS_OK;
}

static sps_code_t create(request_rec *r, sps_work_t *work, sps_result_t *result)
{
    const sps_settings_t *settings = sps_settings(r);
    sps_request_t *request = sps_request(r);

    if (settings->create == SPS_CREATE_NEVER) {
        return sps_fail(result, SPS_E_INVALID,
                        "there is no session to write to, and SpringSessionCreate is never");
    }
    if (check_open(request, "create a session", result) != SPS_OK) {
        return result->code;
    }
    return sps_session_create(&request->site->settings->rules, settings->interval, &work->session,
                              request->pool, result);
}

static sps_code_t log_in(request_rec *r, sps_session_t *session, const sps_login_t *login,
                         sps_result_t *result)
{
    const sps_store_t *store = &sps_request(r)->site->config.store;
    const sps_cap_t *cap = &sps_settings(r)->cap;

    if (cap->sessions > 0 && (store->abilities & SPS_STORE_FINDS) == 0) {
        return sps_fail(result, SPS_E_UNSUPPORTED, "SpringSessionMaxSessions cannot work: %s",
                        store->why_no_finding != NULL ? store->why_no_finding
                                                      : "the store cannot find by principal");
    }
    return sps_session_log_in(session, login, cap->sessions, cap->policy, result);
}

static sps_code_t try_commands(request_rec *r, const sps_commands_t *commands, sps_work_t *work,
                               sps_result_t *result)
{
    const sps_login_t *login = commands->login;

    if ((login != NULL || commands->rotate) &&
        check_open(sps_request(r), login != NULL ? "log in" : "rotate the id", result) != SPS_OK) {
        return result->code;
    }
    if (commands->invalidate || (login != NULL && work->session != NULL &&
                                 belongs_to_another(work->session, login->name))) {
        invalidate(work);
    }
    if (work->session == NULL &&
        (login != NULL || commands->create || commands->has_interval ||
         adds_a_value(commands->set)) &&
        create(r, work, result) != SPS_OK) {
        return result->code;
    }
    if (work->session == NULL) {
        return sps_attribute_check_all(commands->set, result);
    }
    if (commands->has_interval) {
        sps_session_set_interval(work->session, commands->interval);
    }
    if ((login != NULL && log_in(r, work->session, login, result) != SPS_OK) ||
        (commands->set != NULL &&
         sps_session_set_all(work->session, commands->set, result) != SPS_OK)) {
        return result->code;
    }
    return commands->rotate ? sps_session_rotate(work->session, result) : SPS_OK;
}

sps_code_t sps_change_apply(request_rec *r, const sps_commands_t *commands, sps_result_t *result)
{
    sps_session_t *session = NULL;

    if (!sps_request_enabled(r)) {
        return sps_fail(result, SPS_E_INVALID, "SpringSession is Off here");
    }
    sps_request_t *request = sps_request(r);
    sps_request_session(r, &session, result);
    if (sps_failed(request->failure.code) || sps_failed(request->load_failure.code)) {
        *result = sps_failed(request->failure.code) ? request->failure : request->load_failure;
        return result->code;
    }
    if (request->gone) {
        return SPS_OK;
    }
    sps_work_t work = request->work;
    work.session = session != NULL ? sps_session_copy(session) : NULL;
    if (try_commands(r, commands, &work, result) != SPS_OK) {
        return result->code;
    }
    request->work = work;
    request->version++;
    if (sps_settings(r)->flush_immediately && sps_request_save(r) != SPS_OK) {
        *result = request->failure;
        return result->code;
    }
    return SPS_OK;
}

static void apply_or_fail(request_rec *r, const sps_commands_t *commands)
{
    sps_result_t result;

    if (sps_change_apply(r, commands, &result) != SPS_OK) {
        sps_request_fail(r, &result);
    }
}

/* ---- From the configuration ---- */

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
    apply_or_fail(r, &(sps_commands_t){.login = &login});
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
        apply_or_fail(r, &(sps_commands_t){.invalidate = true});
    }
    /* What a section does for every request must not put a new session in place of the old. */
    if (request->work.session == NULL && (request->work.invalidated || request->cleared)) {
        return;
    }
    if (settings->create == SPS_CREATE_ALWAYS && request->work.session == NULL &&
        request->phase == SPS_PHASE_OPEN && !sps_failed(request->load_failure.code)) {
        apply_or_fail(r, &(sps_commands_t){.create = true});
    }
    for (int i = 0; assignments != NULL && i < assignments->nelts; i++) {
        const sps_assignment_t *assignment = APR_ARRAY_IDX(assignments, i, sps_assignment_t *);
        if (first_time(request, assignment) && assign(r, assignment, &result) != SPS_OK) {
            sps_request_fail(r, &result);
        }
    }
}

/* ---- From the app ---- */

static sps_code_t parse_header(request_rec *r, const apr_table_entry_t *header,
                               sps_commands_t *commands, sps_result_t *result)
{
    if (ap_cstr_casecmp(header->key, SPS_HEADER_PREFIX "Set") == 0) {
        return sps_commands_parse_set(commands, header->val, r->pool, result);
    }
    if (ap_cstr_casecmp(header->key, SPS_HEADER_PREFIX "Control") == 0) {
        return sps_commands_parse_control(commands, header->val, r->pool, result);
    }
    if (ap_cstr_casecmp(header->key, SPS_HEADER_PREFIX "Login") != 0) {
        return SPS_ABSENT;
    }
    if (sps_settings(r)->login_from != SPS_LOGIN_APP) {
        return sps_fail(result, SPS_E_INVALID, "not allowed without SpringSessionLoginFrom app");
    }
    return sps_commands_parse_login(commands, header->val, r->pool, result);
}

/* SPS_ABSENT if the table holds no command. */
static sps_code_t parse_table(request_rec *r, const apr_table_t *table, sps_commands_t *commands,
                              sps_result_t *result)
{
    const apr_array_header_t *entries = apr_table_elts(table);
    sps_code_t found = SPS_ABSENT;
    sps_result_t cause;

    for (int i = 0; i < entries->nelts; i++) {
        const apr_table_entry_t *entry = &APR_ARRAY_IDX(entries, i, apr_table_entry_t);
        sps_code_t code =
            sps_header_is_ours(entry->key) ? parse_header(r, entry, commands, &cause) : SPS_ABSENT;
        if (sps_failed(code)) {
            return sps_fail(result, code, "%s: %.400s", entry->key, cause.message);
        }
        found = code == SPS_OK ? SPS_OK : found;
    }
    return found;
}

/* `tables` ends with NULL. */
static void take_commands(request_rec *r, apr_table_t *const *tables)
{
    /* Through a forward proxy, the app is any server on the net. */
    bool listening = r->proxyreq != PROXYREQ_PROXY && sps_request_enabled(r);
    sps_commands_t commands = {0};
    bool found = false;
    sps_result_t result;

    for (; *tables != NULL; tables++) {
        sps_code_t code = listening ? parse_table(r, *tables, &commands, &result) : SPS_ABSENT;
        if (sps_failed(code)) {
            sps_request_fail(r, &result);
        }
        found |= code == SPS_OK;
        sps_headers_strip(*tables);
    }
    if (found) {
        apply_or_fail(r, &commands);
    }
}

/* CGI's and FastCGI's arrive in the one table, the proxy's and mod_php's in the other. */
void sps_change_from_headers(request_rec *r)
{
    take_commands(r, (apr_table_t *[]){r->err_headers_out, r->headers_out, NULL});
}

void sps_change_from_trailers(request_rec *r)
{
    if (!apr_is_empty_table(r->trailers_out)) {
        take_commands(r, (apr_table_t *[]){r->trailers_out, NULL});
    }
}

static apr_status_t subrequest_ends(void *argument)
{
    request_rec *r = argument;
    apr_array_header_t *all = sps_request(r)->subrequests;

    for (int i = 0; i < all->nelts; i++) {
        if (APR_ARRAY_IDX(all, i, request_rec *) == r) {
            APR_ARRAY_IDX(all, i, request_rec *) = NULL;
        }
    }
    sps_change_from_headers(r);
    sps_change_from_trailers(r);
    return APR_SUCCESS;
}

void sps_change_follow_subrequest(request_rec *r)
{
    sps_request_t *request = sps_request(r);

    if (request->subrequests == NULL) {
        request->subrequests = apr_array_make(request->pool, 4, sizeof(request_rec *));
    }
    APR_ARRAY_PUSH(request->subrequests, request_rec *) = r;
    apr_pool_pre_cleanup_register(r->pool, r, subrequest_ends);
}

void sps_change_from_subrequests(request_rec *r)
{
    const sps_request_t *request = sps_request_peek(r);

    for (int i = 0;
         request != NULL && request->subrequests != NULL && i < request->subrequests->nelts; i++) {
        request_rec *subrequest = APR_ARRAY_IDX(request->subrequests, i, request_rec *);
        if (subrequest != NULL) {
            sps_change_from_headers(subrequest);
            sps_change_from_trailers(subrequest);
        }
    }
}
