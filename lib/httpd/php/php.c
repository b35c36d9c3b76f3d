/* The briefing that PHP gets, and the report that it sends back. */
#include "config.h"
#include "httpd/php/php.h"

#include <apr_strings.h>

#include "base/text.h"
#include "daemon/apps/protocol.h"
#include "httpd/php/service.h"
#include "httpd/request/headers.h"
#include "httpd/request/request.h"

#define FORCING_VARIABLE "spring-session-php"

/* A proxy's filename is a URL, where a path or a query may follow. */
static bool has_extension(const char *filename, const char *extension)
{
    for (const char *at = filename; (at = strstr(at, extension)) != NULL; at++) {
        if (strchr("/?", at[strlen(extension)]) != NULL) {
            return true;
        }
    }
    return false;
}

/* Only PHP gets a ticket, since whoever has one can store bytes that PHP will unserialize. */
static bool runs_php(const request_rec *r)
{
    const char *filename = r->filename != NULL ? r->filename : "";

    if (r->proxyreq == PROXYREQ_PROXY) {
        return false;
    }
    return sps_text_same(r->handler, "application/x-httpd-php") ||
           sps_text_same(r->handler, "php-script") || has_extension(filename, ".php") ||
           has_extension(filename, ".phtml") || has_extension(filename, ".phar") ||
           apr_table_get(r->subprocess_env, FORCING_VARIABLE) != NULL;
}

/* A session's creation time outlives a change of its id, and no logout. */
static const char *name_login(sps_session_t *session, apr_pool_t *pool)
{
    const sps_login_t *user = session != NULL ? sps_session_user(session) : NULL;

    if (user == NULL && (session == NULL || !sps_session_has_unknown_user(session))) {
        return NULL;
    }
    return apr_psprintf(pool, "%" APR_INT64_T_FMT " %s", sps_session_record(session)->created,
                        user != NULL ? user->name : "");
}

static sps_bytes_t make_ticket(request_rec *r, const sps_unit_t *unit)
{
    const sps_settings_t *settings = sps_settings(r);
    sps_unit_options_t options = sps_request_options(r);
    sps_ticket_t ticket = {.never_create = options.never_create,
                           .id_settled = unit->id_settled,
                           .touch = settings->touch,
                           .interval = options.interval,
                           .max_lifetime = options.max_lifetime,
                           .login = name_login(unit->draft.session, r->pool),
                           .exported = settings->exported};

    return sps_php_service_sign(&ticket, unit->store.baton, r->pool);
}

/* The script reads the store, so what the configuration has changed goes there first. */
static void save_changes(request_rec *r, const sps_unit_t *unit)
{
    sps_change_t change;

    if (unit->draft.invalidated ||
        (unit->draft.session != NULL && sps_session_change(unit->draft.session, &change))) {
        sps_request_save(r);
    }
}

/* A script may write after its headers have left, and so after a login among them has changed the
 * id. So the id that it would get is chosen now. */
static const char *reserve_next_id(sps_unit_t *unit, apr_pool_t *pool)
{
    const char *id = NULL;
    sps_result_t ignored;

    if (unit->next_id == NULL && sps_id_generate(&id, pool, &ignored) == SPS_OK) {
        sps_unit_reserve_id(unit, id);
    }
    return unit->next_id;
}

static void brief(request_rec *r, sps_request_t *request)
{
    sps_unit_t *unit = &request->unit;
    sps_briefing_t briefing = {.timeout = unit->store.touch_policy.timeout,
                               .cookie_name = sps_settings(r)->cookie_name};

    save_changes(r, unit);
    briefing.socket = sps_php_service_socket(&briefing.problem);
    if (unit->load_failure != NULL) { /* so nobody knows who is logged in */
        briefing.problem = unit->load_failure->message;
    }
    if (briefing.problem == NULL) {
        briefing.ticket = make_ticket(r, unit);
        briefing.id = unit->draft.session != NULL ? unit->stored_id : NULL;
        briefing.next_id = reserve_next_id(unit, r->pool);
    }
    apr_table_setn(r->subprocess_env, SPS_BRIEFING_VARIABLE,
                   sps_briefing_encode(&briefing, r->pool));
}

/* Also with REDIRECT_ before it. */
static bool is_briefing(const apr_table_entry_t *entry, const void *baton)
{
    (void)baton;
    return strstr(entry->key, SPS_BRIEFING_VARIABLE) != NULL;
}

void sps_php_hand_over(request_rec *r)
{
    if (r->main != NULL || r->prev != NULL) {
        sps_headers_remove_if(r->subprocess_env, is_briefing, NULL);
    }
    if (sps_request_enabled(r) && runs_php(r)) {
        brief(r, sps_request(r));
    }
}

/* mod_php's headers arrive in the one table, and FastCGI's in either. */
static const char *take_header(request_rec *r)
{
    const char *value = apr_table_get(r->headers_out, SPS_REPORT_HEADER);

    if (value == NULL) {
        value = apr_table_get(r->err_headers_out, SPS_REPORT_HEADER);
    }
    apr_table_unset(r->headers_out, SPS_REPORT_HEADER);
    apr_table_unset(r->err_headers_out, SPS_REPORT_HEADER);
    return value;
}

static bool sets_cookie(const apr_table_entry_t *entry, const void *name)
{
    return ap_cstr_casecmp(entry->key, "Set-Cookie") == 0 &&
           strncmp(entry->val, name, strlen(name)) == 0 && entry->val[strlen(name)] == '=';
}

/* The cookie is the module's to send, so PHP's own goes, whatever it says. */
void sps_php_take_report(request_rec *r)
{
    bool briefed = apr_table_get(r->subprocess_env, SPS_BRIEFING_VARIABLE) != NULL;
    const char *report = briefed ? take_header(r) : NULL;

    if (report == NULL) {
        return;
    }
    sps_request_t *request = sps_request(r);
    const char *id = sps_id_valid(report) ? report : NULL;
    const char *known = request->unit.draft.session != NULL ? request->unit.stored_id : NULL;
    sps_unit_options_t options = sps_request_options(r);

    sps_headers_remove_if(r->headers_out, sets_cookie, sps_settings(r)->cookie_name);
    sps_headers_remove_if(r->err_headers_out, sets_cookie, sps_settings(r)->cookie_name);
    if (!sps_text_same(id, known)) {
        sps_unit_follow(&request->unit, apr_pstrdup(request->pool, id), &options);
        if (request->unit.load_failure != NULL) {
            sps_request_fail(r, request->unit.load_failure);
        }
    }
}
