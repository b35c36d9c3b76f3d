/* A request's shared state, its failures, and loading its session. */
#include "config.h"
#include "httpd/request/request.h"

#include <apr_strings.h>
#include <http_core.h>

#include "base/text.h"
#include "httpd/config/log.h"
#include "httpd/request/headers.h"
#include "repository/failure_log.h"

#define RETRY_AFTER "2"
#define IMPLIED_NOTE "spring-session-implied"

bool sps_request_enabled(request_rec *r)
{
    sps_switch_t enabled = sps_settings(r)->enabled;

    if (enabled == SPS_AUTO) {
        const char *type = ap_auth_type(r);
        return (type != NULL && ap_cstr_casecmp(type, SPS_AUTH_TYPE) == 0) ||
               apr_table_get(r->notes, IMPLIED_NOTE) != NULL;
    }
    return enabled == SPS_ON;
}

bool sps_request_imply_enabled(request_rec *r)
{
    apr_table_setn(r->notes, IMPLIED_NOTE, "1");
    return sps_request_enabled(r);
}

static request_rec *root_of(const request_rec *r)
{
    while (r->main != NULL || r->prev != NULL) {
        r = r->main != NULL ? r->main : r->prev;
    }
    return (request_rec *)r;
}

sps_slot_t *sps_request_slot(request_rec *r)
{
    sps_slot_t *slot = ap_get_module_config(r->request_config, &spring_session_module);

    if (slot == NULL) {
        slot = apr_pcalloc(r->pool, sizeof *slot);
        ap_set_module_config(r->request_config, &spring_session_module, slot);
    }
    return slot;
}

sps_request_t *sps_request_peek(const request_rec *r)
{
    const sps_slot_t *slot =
        ap_get_module_config(root_of(r)->request_config, &spring_session_module);
    return slot != NULL ? slot->shared : NULL;
}

static const sps_result_t *keep_failure(const sps_request_t *request, const sps_result_t *failure)
{
    return apr_pmemdup(request->pool, failure, sizeof *failure);
}

/* The last chance for a response that never ended. No cookie can follow, so a new id would only
 * take the session away from the client. */
static apr_status_t save_leftovers(void *argument)
{
    sps_request_t *request = argument;
    const sps_session_t *session = request->work.session;

    if (session != NULL && sps_session_record(session)->id != sps_session_stored_id(session)) {
        request->work.session = NULL;
    }
    sps_request_save(request->root);
    return APR_SUCCESS;
}

void sps_request_note_sent(request_rec *r)
{
    sps_request_slot(root_of(r))->sent = true;
}

/* An included part wants the session after the page's headers have left, with no `private` among
 * them. If they let a cache keep the page, it would serve this user's part to everyone. */
static void begin_late(sps_request_t *request, request_rec *r)
{
    request_rec *page = r;
    sps_result_t failure;

    while (page->main != NULL) {
        page = page->main;
    }
    request->phase = SPS_PHASE_SENT;
    if (sps_headers_allow_sharing(page)) {
        sps_fail(&failure, SPS_E_INVALID,
                 "the page %.200s has begun as one that caches may share, so its parts get no "
                 "session; give the page SpringSession On",
                 page->uri);
        ap_log_rerror(APLOG_MARK, APLOG_ERR, 0, r, SPS_LOGNO(0151) "%s", failure.message);
        request->load_failure = keep_failure(request, &failure);
    }
}

sps_request_t *sps_request(request_rec *r)
{
    sps_request_t *request = sps_request_peek(r);

    if (request == NULL) {
        /* The root's pool is the same for all internal redirects, and outlives subrequests. */
        request_rec *root = root_of(r);
        sps_slot_t *slot = sps_request_slot(root);
        request = slot->shared = apr_pcalloc(root->pool, sizeof *request);
        request->root = root;
        request->pool = root->pool;
        request->source = sps_data_source(root->server);
        apr_pool_cleanup_register(root->pool, request, save_leftovers, apr_pool_cleanup_null);
        if (slot->sent) {
            begin_late(request, r);
        }
    }
    return request;
}

/* ---- Failures ---- */

sps_code_t sps_request_fail(request_rec *r, const sps_result_t *failure)
{
    sps_request_t *request = sps_request(r);

    if (request->failure == NULL) {
        /* The repository logs the store's faults, without a line for each request. */
        int level = sps_is_store_fault(failure->code) ? APLOG_INFO : APLOG_ERR;
        ap_log_rerror(APLOG_MARK, level, 0, r, SPS_LOGNO(0152) "session not saved: %s",
                      failure->message);
        request->failure = keep_failure(request, failure);
        request->work = (sps_work_t){0};
        request->version++;
    }
    return failure->code;
}

bool sps_request_failing(const sps_request_t *request)
{
    return request != NULL && !request->failure_shown &&
           (request->needed || request->failure != NULL);
}

int sps_request_status(request_rec *r)
{
    sps_request_t *request = sps_request_peek(r);

    if (!sps_request_failing(request)) {
        return OK;
    }
    sps_code_t code = request->needed ? SPS_E_UNAVAILABLE : request->failure->code;
    request->failure_shown = r->main == NULL;
    if (sps_is_store_fault(code)) {
        apr_table_setn(r->err_headers_out, "Retry-After", RETRY_AFTER);
        return HTTP_SERVICE_UNAVAILABLE;
    }
    return code == SPS_E_REFUSED ? HTTP_FORBIDDEN : HTTP_INTERNAL_SERVER_ERROR;
}

/* ---- Loading ---- */

static bool too_old(const sps_session_t *session, const sps_settings_t *settings)
{
    return settings->max_lifetime > 0 && sps_session_stored_id(session) != NULL &&
           sps_session_record(session)->created <=
               sps_now_ms() - apr_time_as_msec(settings->max_lifetime);
}

/* Deletes a session that has ended though the store still holds it. If that fails, the next request
 * finds it ended again. */
static bool end_if_over(sps_request_t *request, const sps_session_t *session,
                        const sps_settings_t *settings)
{
    const char *id = sps_session_stored_id(session);
    bool old = too_old(session, settings);
    sps_reply_t reply;

    if (id == NULL || (!old && !sps_session_force_expired(session))) {
        return false;
    }
    sps_data_source_run(request->source,
                        &(sps_op_t){.kind = SPS_OP_DELETE, .ids = &id, .count = 1, .expired = old},
                        &reply, request->pool);
    return true;
}

static void adopt(sps_request_t *request, sps_session_t *session, const sps_settings_t *settings)
{
    const sps_record_t *record = sps_session_record(session);

    request->work.session = session;
    request->client_id = record->id;
    request->stored_id = record->id;
    request->version++;
    for (int i = 0; settings->save_mode == SPS_SAVE_ALWAYS && i < record->attributes->nelts; i++) {
        sps_session_rewrite(session, APR_ARRAY_IDX(record->attributes, i, sps_attribute_t).name);
    }
}

static void resolve(sps_request_t *request, request_rec *r, const sps_settings_t *settings)
{
    sps_candidates_t found = sps_cookie_read(r, settings, request->pool);
    sps_op_t load = {.kind = SPS_OP_LOAD, .ids = found.ids, .count = found.count};
    sps_reply_t reply;

    request->cookie_settings = *settings;
    request->resolved = true;
    request->presented = found.presented;
    if (found.count == 0) {
        return;
    }
    if (sps_data_source_run(request->source, &load, &reply, request->pool) != SPS_OK) {
        request->load_failure = keep_failure(request, &reply.result);
        ap_log_rerror(APLOG_MARK, sps_is_store_fault(reply.result.code) ? APLOG_INFO : APLOG_ERR, 0,
                      r, SPS_LOGNO(0153) "session not loaded: %s", reply.result.message);
        return;
    }
    for (int i = 0; i < reply.records->nelts && request->work.session == NULL; i++) {
        sps_session_t *session =
            sps_session_open(&request->source->settings->rules,
                             APR_ARRAY_IDX(reply.records, i, sps_record_t *), request->pool);
        if (!end_if_over(request, session, settings)) {
            adopt(request, session, settings);
        }
    }
}

/* Until a session is found or made, each location has its say on how the id travels. */
static void look_for_session(sps_request_t *request, request_rec *r, const sps_settings_t *settings)
{
    if (request->version > 0 || request->load_failure != NULL) {
        return;
    }
    if (request->resolved &&
        sps_text_same(request->cookie_settings.id_header, settings->id_header) &&
        sps_text_same(request->cookie_settings.cookie_name, settings->cookie_name)) {
        request->cookie_settings = *settings;
        return;
    }
    resolve(request, r, settings);
}

/* A subrequest's settings may come from an .htaccess file, and go with its pool. */
static void keep_cookie_settings(sps_request_t *request, request_rec *r)
{
    sps_settings_t *cookie_settings = &request->cookie_settings;
    sps_domain_t *domain = &cookie_settings->cookie_domain;

    cookie_settings->cookie_name = apr_pstrdup(request->pool, cookie_settings->cookie_name);
    cookie_settings->cookie_path = apr_pstrdup(request->pool, cookie_settings->cookie_path);
    cookie_settings->cookie_route = apr_pstrdup(request->pool, cookie_settings->cookie_route);
    cookie_settings->id_header = apr_pstrdup(request->pool, cookie_settings->id_header);
    *domain = (sps_domain_t){.name = apr_pstrdup(request->pool, sps_cookie_domain(r, domain))};
}

sps_code_t sps_request_session(request_rec *r, sps_session_t **session, sps_result_t *result)
{
    const sps_settings_t *settings = sps_settings(r);

    *session = NULL;
    if (!sps_request_enabled(r)) {
        return SPS_OK;
    }
    sps_request_t *request = sps_request(r);
    r->no_cache = 1; /* for a cache filter that stands before ours, or in a subrequest */
    look_for_session(request, r, settings);
    if (r->main != NULL) {
        keep_cookie_settings(request, r);
    }
    if (request->load_failure != NULL && !settings->anonymous_on_error && !request->failure_shown) {
        request->needed = true;
        *result = *request->load_failure;
        return result->code;
    }
    if (request->work.session != NULL && too_old(request->work.session, settings) &&
        end_if_over(request, request->work.session, settings)) {
        request->work.session = NULL;
        request->version++;
    }
    *session = request->work.session;
    return SPS_OK;
}

sps_code_t sps_request_attribute(request_rec *r, const char *name, sps_bytes_t *value,
                                 sps_result_t *result)
{
    sps_session_t *session = NULL;
    sps_code_t code = sps_request_session(r, &session, result);

    *value = session != NULL ? sps_session_get(session, name) : (sps_bytes_t){0};
    if (value->data != NULL && sps_settings(r)->save_mode == SPS_SAVE_ON_GET) {
        sps_session_rewrite(session, name);
    }
    return code;
}
