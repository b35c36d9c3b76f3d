#include "config.h"
#include "httpd/request/id_delivery.h"

#include "base/text.h"
#include "session/remember.h"

#define FRESH_MS 500 /* for so long after a load, its id is taken to be still the session's */

static int32_t max_age_for(const sps_request_t *request, sps_session_t *session)
{
    const sps_settings_t *settings = &request->cookie_settings;
    int32_t remembered = session != NULL ? sps_remembered_for(session, settings->interval) : -1;

    return remembered > 0 ? remembered : settings->cookie_max_age;
}

/* A slow response must not put an old id in place of the one that a login has given since. */
static bool slides(request_rec *r, const sps_request_t *request)
{
    const sps_unit_t *unit = &request->unit;
    sps_session_t *stored = NULL;
    sps_result_t ignored;

    return sps_settings(r)->cookie_refresh && unit->access != 0 && unit->draft.session != NULL &&
           max_age_for(request, unit->draft.session) > 0 &&
           !sps_cookie_in_response(r, &request->cookie_settings) &&
           (sps_now_ms() - unit->access < FRESH_MS ||
            sps_unit_peek(unit, unit->stored_id, &stored, &ignored) == SPS_OK);
}

sps_header_t sps_id_header_owed(request_rec *r, const sps_request_t *request)
{
    const sps_unit_t *unit = &request->unit;
    bool owed = sps_unit_id_changed(unit) && (unit->stored_id != NULL || request->presented);

    if (!owed && unit->stored_id != NULL && request->cookie_settings.id_header == NULL) {
        owed = unit->cookie_renewed || slides(r, request);
    }
    return owed ? sps_cookie_format(r, &request->cookie_settings, unit->stored_id,
                                    max_age_for(request, unit->draft.session))
                : (sps_header_t){0};
}

/* Java gives a new id a cookie that ends with the browser. The id may be another session's. */
static void keep_lasting(request_rec *r, const sps_request_t *request)
{
    const sps_settings_t *settings = &request->cookie_settings;
    apr_table_entry_t *cookie = sps_cookie_in_response(r, settings);
    const char *id = cookie != NULL ? sps_cookie_passing_id(cookie, settings, r->pool) : NULL;
    sps_session_t *session = NULL;
    sps_result_t ignored;

    if (id != NULL && sps_unit_peek(&request->unit, id, &session, &ignored) == SPS_OK &&
        sps_remembered_for(session, settings->interval) > 0) {
        sps_cookie_make_lasting(cookie, max_age_for(request, session), r->pool);
    }
}

void sps_id_deliver(request_rec *r, const sps_request_t *request)
{
    sps_header_t header = sps_id_header_owed(r, request);
    bool backend_decides = sps_text_same(request->unit.stored_id, request->forwarded_id) &&
                           sps_cookie_in_response(r, &request->cookie_settings) != NULL;

    if (header.name != NULL && !backend_decides) {
        sps_cookie_send(r, &request->cookie_settings, header);
    }
    else if (request->was_remembered || request->unit.cookie_renewed) {
        keep_lasting(r, request);
    }
}
