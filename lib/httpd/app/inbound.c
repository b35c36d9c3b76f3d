#include "config.h"
#include "httpd/app/inbound.h"

#include <http_request.h>

#include "base/text.h"
#include "httpd/app/configured_changes.h"
#include "httpd/app/connection_filter.h"
#include "httpd/app/export.h"
#include "httpd/app/header_changes.h"
#include "httpd/php/php.h"
#include "httpd/request/access.h"
#include "httpd/request/cookie.h"
#include "httpd/request/headers.h"

#define TRANSLATING "spring-session-translating"

int sps_inbound_receive(request_rec *r)
{
    sps_headers_strip_request(r);
    if (r->prev != NULL) {
        /* Judged where they were sent, and in effect before the new location is checked. */
        sps_change_from_headers(r->prev);
        sps_export_clear(r);
    }
    return DECLINED;
}

/* `Redirect` answers in this phase, and no later hook runs. So this runs the phase again, to see
 * its answer. */
int sps_inbound_translate(request_rec *r)
{
    if (r->main != NULL || !sps_request_enabled(r) ||
        apr_table_get(r->notes, TRANSLATING) != NULL) {
        return DECLINED;
    }
    apr_table_setn(r->notes, TRANSLATING, "1");
    int status = ap_run_translate_name(r);
    apr_table_unset(r->notes, TRANSLATING);
    if (ap_is_HTTP_REDIRECT(status)) {
        sps_access_note_unchecked(r);
        sps_change_from_config(r);
    }
    return status;
}

/* An included part is judged by what the parts before it have done, such as a logout. */
int sps_inbound_catch_up(request_rec *r)
{
    sps_change_from_subrequests(r);
    return DECLINED;
}

static int enter(request_rec *r, const sps_transport_t *transport)
{
    sps_change_from_config(r);
    if (sps_request_peek(r) == NULL) {
        return OK;
    }
    sps_export_variables(r, transport);
    return sps_request_status(r);
}

/* Most subrequests are only look-ups, so theirs waits for the handler. */
int sps_inbound_enter(request_rec *r)
{
    sps_access_note_fixups(r);
    if (r->main != NULL) {
        return DECLINED;
    }
    sps_transport_t transport = sps_transport_of(r);
    return enter(r, &transport);
}

/* A Java app behind the proxy reads the store and the cookie itself, so what the configuration has
 * changed is stored first, and it is sent the id that the client is about to get. */
static void brief_backend(request_rec *r, sps_request_t *request)
{
    const sps_unit_t *unit = &request->unit;
    bool new_id = unit->draft.session != NULL && sps_session_has_new_id(unit->draft.session);

    if (!unit->id_settled && (new_id || unit->draft.invalidated)) {
        sps_request_save(r);
    }
    if (!sps_text_same(unit->stored_id, unit->client_id)) {
        request->forwarded_id = unit->stored_id;
        sps_cookie_forward(r, &request->cookie_settings, unit->stored_id);
    }
}

int sps_inbound_hand_over(request_rec *r)
{
    sps_transport_t transport = sps_transport_of(r);

    sps_headers_strip_request(r); /* again, for those that we gave an earlier app */
    sps_change_from_subrequests(r);
    int status = enter(r, &transport);
    if (status != OK) {
        return status;
    }
    if (r->main != NULL) {
        sps_change_follow_subrequest(r);
    }
    if (sps_request_enabled(r)) {
        if (transport.proxied && transport.takes_headers) {
            brief_backend(r, sps_request(r));
        }
        sps_export_finish(r, &transport);
    }
    else {
        sps_change_warn_if_configured(r);
    }
    sps_php_hand_over(r);
    sps_connection_filter_expect(r, transport.proxied || r->proxyreq != PROXYREQ_NONE);
    status = sps_request_status(r);
    return status != OK ? status : DECLINED;
}
