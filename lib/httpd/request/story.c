#include "config.h"
#include "httpd/request/story.h"

#include <apr_strings.h>

#include "base/buffer.h"
#include "httpd/config/log.h"
#include "httpd/config/settings.h"
#include "httpd/request/warning.h"

#define NAMES_SHOWN 1000 /* bytes */

void sps_story_failure(request_rec *r, const char *what, const sps_result_t *failure)
{
    /* The repository logs the store's faults, without a line for each request. */
    ap_log_rerror(APLOG_MARK, sps_is_store_fault(failure->code) ? APLOG_INFO : APLOG_ERR, 0, r,
                  SPS_LOGNO(0152) "session not %s: %s", what, failure->message);
}

static void tell_session(request_rec *r, sps_session_t *session)
{
    const sps_login_t *user = sps_session_user(session);

    ap_log_rerror(APLOG_MARK, APLOG_DEBUG, 0, r, SPS_LOGNO(0153) "session %.*s... loaded: %s%s",
                  SPS_ID_SHOWN, sps_session_record(session)->id,
                  user != NULL ? "logged in as " : "anonymous", user != NULL ? user->name : "");
}

static void tell_no_session(request_rec *r, const sps_unit_t *unit,
                            const sps_candidates_t *candidates)
{
    const sps_settings_t *settings = sps_settings(r);
    const char *name = settings->id_header != NULL ? settings->id_header : settings->cookie_name;
    const char *kind = settings->id_header != NULL ? "header" : "cookie";
    const char *why = NULL;

    if (candidates->count > 0) {
        why =
            apr_psprintf(r->pool, "%.*s... %s", SPS_ID_SHOWN, candidates->ids[0],
                         unit->outcome == SPS_OUTCOME_EXPIRED ? "has expired" : "is an unknown id");
    }
    else {
        why = apr_psprintf(r->pool,
                           candidates->presented ? "the %s %s is malformed" : "no %s called %s",
                           kind, name);
    }
    ap_log_rerror(APLOG_MARK, APLOG_DEBUG, 0, r, SPS_LOGNO(0154) "no session: %s", why);
}

void sps_story_load(request_rec *r, const sps_unit_t *unit, const sps_candidates_t *candidates)
{
    if (unit->load_failure != NULL) {
        sps_story_failure(r, "loaded", unit->load_failure);
    }
    else if (APLOGrdebug(r) && unit->draft.session != NULL) {
        tell_session(r, unit->draft.session);
    }
    else if (APLOGrdebug(r)) {
        tell_no_session(r, unit, candidates);
    }
}

static void add_names(sps_buffer_t *out, const sps_change_t *change, bool removed)
{
    const char *separator = removed ? "; removed " : "; set ";

    for (int i = 0; i < change->attributes->nelts && out->size < NAMES_SHOWN; i++) {
        const sps_attribute_t *attribute = &APR_ARRAY_IDX(change->attributes, i, sps_attribute_t);
        if ((attribute->value.data == NULL) == removed) {
            sps_buffer_printf(out, "%s'%s'", separator, attribute->name);
            separator = ", ";
        }
    }
}

static const char *describe(const sps_change_t *change, apr_pool_t *pool)
{
    sps_buffer_t out = {.pool = pool};

    if (change->id == NULL) {
        sps_buffer_printf(&out, "%.*s... created", SPS_ID_SHOWN, change->new_id);
    }
    else if (change->new_id != NULL) {
        sps_buffer_printf(&out, "%.*s... rotated to %.*s...", SPS_ID_SHOWN, change->id,
                          SPS_ID_SHOWN, change->new_id);
    }
    else {
        sps_buffer_printf(&out, "%.*s... saved", SPS_ID_SHOWN, change->id);
    }
    if (change->set_principal && change->principal != NULL) {
        sps_buffer_printf(&out, "; logged in as %s", change->principal);
    }
    if (change->set_interval) {
        sps_buffer_printf(&out, "; idle time %d s", (int)change->interval);
    }
    add_names(&out, change, false);
    add_names(&out, change, true);
    return sps_buffer_text(&out);
}

void sps_story_dropped(request_rec *r)
{
    sps_warn(r, SPS_LOGNO(0155) "a session ended during a request, whose changes are dropped");
}

void sps_story_save(request_rec *r, const sps_save_report_t *report)
{
    if (report->stored != NULL) {
        ap_log_rerror(APLOG_MARK, APLOG_DEBUG, 0, r, SPS_LOGNO(0156) "session %s",
                      describe(report->stored, r->pool));
    }
    if (report->dropped != NULL) {
        sps_story_dropped(r);
        ap_log_rerror(APLOG_MARK, APLOG_DEBUG, 0, r, SPS_LOGNO(0157) "not stored: session %s",
                      describe(report->dropped, r->pool));
    }
    if (report->ended_id != NULL) {
        ap_log_rerror(APLOG_MARK, APLOG_DEBUG, 0, r, SPS_LOGNO(0158) "session %.*s... ended",
                      SPS_ID_SHOWN, report->ended_id);
    }
}
