#include "config.h"
#include "httpd/request/request.h"

#include <apr_strings.h>
#include <http_core.h>

#include "base/text.h"
#include "httpd/config/domain.h"
#include "httpd/config/log.h"
#include "httpd/request/cookie.h"
#include "httpd/request/headers.h"
#include "httpd/request/store_calls.h"
#include "httpd/request/story.h"
#include "session/remember.h"

#define RETRY_AFTER "2"

/* ---- The state ---- */

sps_slot_t *sps_request_slot(request_rec *r)
{
    sps_slot_t *slot = ap_get_module_config(r->request_config, &spring_session_module);

    if (slot == NULL) {
        slot = apr_pcalloc(r->pool, sizeof *slot);
        ap_set_module_config(r->request_config, &spring_session_module, slot);
    }
    return slot;
}

bool sps_request_guarded(request_rec *r)
{
    const char *type = ap_auth_type(r);
    return type != NULL && ap_cstr_casecmp(type, SPS_AUTH_TYPE) == 0;
}

bool sps_request_enabled(request_rec *r)
{
    const sps_settings_t *settings = sps_settings(r);

    if (settings->enabled != SPS_AUTO) {
        return settings->enabled == SPS_ON;
    }
    return sps_request_guarded(r) || sps_request_slot(r)->implied ||
           (settings->logout && r->method_number == M_POST);
}

bool sps_request_imply_enabled(request_rec *r)
{
    sps_request_slot(r)->implied = true;
    return sps_request_enabled(r);
}

static request_rec *root_of(const request_rec *r)
{
    while (r->main != NULL || r->prev != NULL) {
        r = r->main != NULL ? r->main : r->prev;
    }
    return (request_rec *)r;
}

sps_request_t *sps_request_peek(const request_rec *r)
{
    const sps_slot_t *slot =
        ap_get_module_config(root_of(r)->request_config, &spring_session_module);
    return slot != NULL ? slot->shared : NULL;
}

/* The last chance for a response that never ended. No cookie can follow, so a new id would only
 * take the session away from the client. */
static apr_status_t save_leftovers(void *argument)
{
    sps_request_t *request = argument;

    sps_unit_forget_new_id(&request->unit);
    sps_request_save(request->root);
    return APR_SUCCESS;
}

void sps_request_note_sent(request_rec *r)
{
    sps_slot_t *slot = sps_request_slot(root_of(r));

    slot->sent = true;
    if (slot->shared != NULL) {
        sps_unit_settle_id(&slot->shared->unit);
    }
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
    sps_unit_settle_id(&request->unit);
    if (sps_headers_allow_sharing(page)) {
        sps_fail(&failure, SPS_E_INVALID,
                 "the page %.200s has begun as one that caches may share, so its parts get no "
                 "session; give the page SpringSession On",
                 page->uri);
        ap_log_rerror(APLOG_MARK, APLOG_ERR, 0, r, SPS_LOGNO(0151) "%s", failure.message);
        sps_unit_fail_load(&request->unit, &failure);
    }
}

sps_request_t *sps_request(request_rec *r)
{
    sps_request_t *request = sps_request_peek(r);

    if (request == NULL) {
        /* The root's pool is the same for all internal redirects, and outlives subrequests. */
        request_rec *root = root_of(r);
        sps_slot_t *slot = sps_request_slot(root);
        sps_unit_store_t store = sps_store_calls_for(sps_data_source(root->server));
        request = slot->shared = apr_pcalloc(root->pool, sizeof *request);
        request->root = root;
        request->pool = root->pool;
        sps_unit_init(&request->unit, &store, root->pool);
        apr_pool_cleanup_register(root->pool, request, save_leftovers, apr_pool_cleanup_null);
        if (slot->sent) {
            begin_late(request, r);
        }
    }
    return request;
}

sps_unit_options_t sps_request_options(const request_rec *r)
{
    const sps_dir_config_t *config =
        ap_get_module_config(r->per_dir_config, &spring_session_module);
    const sps_settings_t *settings = &config->settings;

    return (sps_unit_options_t){.never_create = settings->create == SPS_CREATE_NEVER,
                                .interval = settings->interval,
                                .login_takes_interval = config->given.interval != 0,
                                .max_lifetime = settings->max_lifetime,
                                .save_mode = settings->save_mode,
                                .max_sessions = settings->cap.sessions,
                                .cap_policy = settings->cap.policy,
                                .touch_may_fail = settings->anonymous_on_error};
}

int sps_request_set_notes(request_rec *r)
{
    const sps_request_t *request = sps_request_peek(r);
    const sps_unit_t *unit = request != NULL ? &request->unit : NULL;

    if (unit == NULL) {
        return DECLINED;
    }
    const char *id = unit->stored_id != NULL ? unit->stored_id : unit->client_id;
    const char *word = request->verdict != NULL && unit->outcome != SPS_OUTCOME_ERROR
                           ? request->verdict
                           : sps_outcome_word(unit->outcome);
    if (unit->failure != NULL && unit->failure->code == SPS_E_REFUSED) {
        word = "refused";
    }
    for (r = request->root; r != NULL; r = r->next) {
        apr_table_setn(r->notes, "spring-session-outcome", word);
        if (id != NULL) {
            apr_table_setn(r->notes, "spring-session-id", apr_pstrndup(r->pool, id, SPS_ID_SHOWN));
        }
    }
    return DECLINED;
}

/* ---- Failures ---- */

static sps_code_t log_failure(sps_request_t *request, request_rec *r)
{
    const sps_result_t *failure = request->unit.failure;

    if (failure != NULL && !request->failure_logged) {
        request->failure_logged = true;
        sps_story_failure(r, "saved", failure);
    }
    return failure != NULL ? failure->code : SPS_OK;
}

sps_code_t sps_request_fail(request_rec *r, const sps_result_t *failure)
{
    sps_request_t *request = sps_request(r);

    sps_unit_fail(&request->unit, failure);
    log_failure(request, r);
    return failure->code;
}

bool sps_request_failing(const sps_request_t *request)
{
    return request != NULL && !request->failure_shown &&
           (request->needed || request->unit.failure != NULL);
}

int sps_request_status(request_rec *r)
{
    sps_request_t *request = sps_request_peek(r);

    if (!sps_request_failing(request)) {
        return OK;
    }
    sps_code_t code = request->needed ? SPS_E_UNAVAILABLE : request->unit.failure->code;
    request->failure_shown = r->main == NULL;
    if (sps_is_store_fault(code) || code == SPS_E_CONFLICT) {
        apr_table_setn(r->err_headers_out, "Retry-After", RETRY_AFTER);
        return HTTP_SERVICE_UNAVAILABLE;
    }
    return code == SPS_E_REFUSED ? HTTP_FORBIDDEN : HTTP_INTERNAL_SERVER_ERROR;
}

/* ---- Loading and saving ---- */

/* Until a session is found or made, each location has its say on how the id travels. */
static void look_for_session(sps_request_t *request, request_rec *r,
                             const sps_unit_options_t *options)
{
    const sps_settings_t *settings = sps_settings(r);
    sps_unit_t *unit = &request->unit;

    if (unit->version > 0 || unit->load_failure != NULL) {
        return;
    }
    bool looked_there = request->resolved &&
                        sps_text_same(request->cookie_settings.id_header, settings->id_header) &&
                        sps_text_same(request->cookie_settings.cookie_name, settings->cookie_name);
    request->cookie_settings = *settings;
    if (!looked_there) {
        sps_candidates_t found = sps_cookie_read(r, settings, request->pool);
        request->resolved = true;
        request->presented = found.presented;
        sps_unit_load(unit, &found, options);
        request->was_remembered = unit->draft.session != NULL &&
                                  sps_remembered_for(unit->draft.session, settings->interval) > 0;
        sps_story_load(r, unit, &found);
    }
}

/* A subrequest's settings may come from an .htaccess file, and go with its pool. */
static void keep_cookie_settings(sps_request_t *request, request_rec *r)
{
    sps_settings_t *kept = &request->cookie_settings;
    sps_domain_t *domain = &kept->cookie_domain;

    kept->cookie_name = apr_pstrdup(request->pool, kept->cookie_name);
    kept->cookie_path = apr_pstrdup(request->pool, kept->cookie_path);
    kept->cookie_route = apr_pstrdup(request->pool, kept->cookie_route);
    kept->id_header = apr_pstrdup(request->pool, kept->id_header);
    *domain = (sps_domain_t){.name = apr_pstrdup(request->pool, sps_domain_for(r, domain))};
}

/* The admin page and the metrics are needed most when the store is down. */
static bool can_do_without(request_rec *r)
{
    const sps_settings_t *settings = sps_settings(r);

    return settings->anonymous_on_error ||
           ((settings->admin_location != NULL || settings->metrics) &&
            sps_request_slot(r)->access == SPS_ACCESS_GRANTED);
}

sps_code_t sps_request_session(request_rec *r, sps_session_t **session, sps_result_t *result)
{
    *session = NULL;
    if (!sps_request_enabled(r)) {
        return SPS_OK;
    }
    sps_request_t *request = sps_request(r);
    sps_unit_t *unit = &request->unit;
    sps_unit_options_t options = sps_request_options(r);

    r->no_cache = 1; /* for a cache filter that stands before ours, or in a subrequest */
    look_for_session(request, r, &options);
    if (r->main != NULL) {
        keep_cookie_settings(request, r);
    }
    if (unit->load_failure != NULL && !can_do_without(r) && !request->failure_shown) {
        request->needed = true;
        *result = *unit->load_failure;
        return result->code;
    }
    sps_unit_check_age(unit, &options);
    *session = unit->draft.session;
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

void sps_request_touch(request_rec *r)
{
    sps_request_t *request = sps_request_peek(r);

    if (request != NULL && sps_settings(r)->touch && sps_request_enabled(r)) {
        sps_unit_options_t options = sps_request_options(r);
        sps_unit_touch(&request->unit, &options);
        log_failure(request, r);
    }
}

sps_code_t sps_request_save(request_rec *r)
{
    sps_request_t *request = sps_request_peek(r);
    sps_save_report_t report;

    if (request == NULL) {
        return SPS_OK;
    }
    sps_unit_save(&request->unit, &report);
    sps_story_save(r, &report);
    return log_failure(request, r);
}
