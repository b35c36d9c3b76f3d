/* Storing what a request has done: its last access, and its changes. */
#include "config.h"
#include "httpd/request/request.h"

#include "base/text.h"
#include "httpd/config/log.h"

#define LONGEST_TOUCH_DELAY apr_time_from_sec(30)

/* ---- Last access ---- */

apr_interval_time_t sps_touch_delay(const sps_data_source_t *source, int32_t interval)
{
    apr_interval_time_t tenth = apr_time_from_sec(interval) / 10;

    if (source->settings->touch_interval >= 0) {
        return source->settings->touch_interval;
    }
    return interval >= 0 && tenth < LONGEST_TOUCH_DELAY ? tenth : LONGEST_TOUCH_DELAY;
}

bool sps_touch_is_urgent(const sps_data_source_t *source, apr_interval_time_t delay,
                         int64_t time_left)
{
    return time_left <= apr_time_as_msec(2 * delay + source->settings->timeout);
}

static void touch_now(sps_request_t *request, request_rec *r)
{
    sps_session_t *session = request->work.session;
    sps_touch_t touch = {.id = sps_session_stored_id(session), .last_access = request->access};
    sps_op_t op = {.kind = SPS_OP_TOUCH, .touches = &touch, .count = 1};
    sps_reply_t reply;

    request->touch_owed = false;
    if (sps_data_source_run(request->source, &op, &reply, request->pool) == SPS_OK) {
        sps_session_set_last_access(session, request->access);
    }
    else if (!request->cookie_settings.anonymous_on_error) {
        sps_request_fail(r, &reply.result);
    }
}

void sps_request_touch(request_rec *r)
{
    sps_request_t *request = sps_request_peek(r);
    sps_session_t *session = request != NULL ? request->work.session : NULL;

    if (session == NULL || request->access != 0 || !sps_settings(r)->touch ||
        sps_session_stored_id(session) == NULL || !sps_request_enabled(r)) {
        return;
    }
    const sps_record_t *record = sps_session_record(session);
    apr_interval_time_t delay = sps_touch_delay(request->source, record->interval);
    int64_t expiry = sps_expiry(record->last_access, record->interval);

    request->access = sps_now_ms();
    if (sps_touch_is_urgent(request->source, delay, expiry - request->access)) {
        touch_now(request, r);
    }
    else if (delay == 0 ||
             !sps_repository_touch_later(request->source->repository,
                                         sps_session_stored_id(session), request->access, delay)) {
        request->touch_owed = true;
    }
}

/* ---- Saving ---- */

static sps_code_t delete_ended(sps_request_t *request, request_rec *r)
{
    sps_op_t op = {.kind = SPS_OP_DELETE, .ids = &request->work.ended_id, .count = 1};
    sps_reply_t reply;

    if (request->work.ended_id != NULL &&
        sps_data_source_run(request->source, &op, &reply, request->pool) != SPS_OK) {
        return sps_request_fail(r, &reply.result);
    }
    if (request->work.invalidated) {
        request->stored_id = NULL;
        request->cleared = true;
    }
    request->work = (sps_work_t){.session = request->work.session};
    return SPS_OK;
}

static sps_code_t store_change(sps_request_t *request, request_rec *r, sps_change_t *change)
{
    sps_reply_t reply;

    /* Otherwise the last access is left to its batch, which spares the store a row's rewrite. */
    if (request->access > change->last_access &&
        (request->touch_owed || change->new_id != NULL || change->set_interval)) {
        change->last_access = request->access;
    }
    request->touch_owed = false;
    sps_data_source_run(request->source, &(sps_op_t){.kind = SPS_OP_SAVE, .change = change}, &reply,
                        request->pool);
    if (reply.result.code == SPS_ABSENT) {
        ap_log_rerror(
            APLOG_MARK, APLOG_INFO, 0, r,
            SPS_LOGNO(0154) "session %.*s... ended during the request, whose changes are dropped",
            SPS_ID_SHOWN, change->id);
        request->work.session = NULL;
        request->gone = true;
        request->version++;
        return SPS_OK;
    }
    if (reply.result.code != SPS_OK) {
        return sps_request_fail(r, &reply.result);
    }
    sps_session_set_last_access(request->work.session, change->last_access);
    sps_session_saved(request->work.session);
    return SPS_OK;
}

static sps_code_t outcome(const sps_request_t *request)
{
    return request != NULL && request->failure != NULL ? request->failure->code : SPS_OK;
}

/* A session is replaced by storing the new one first, so that a failure leaves the old one as it
 * was; unless the old one would count against its user's cap. */
sps_code_t sps_request_save(request_rec *r)
{
    sps_request_t *request = sps_request_peek(r);
    sps_change_t change;

    if (request == NULL || request->failure != NULL) {
        return outcome(request);
    }
    sps_work_t *work = &request->work;
    if (work->session != NULL && sps_session_change(work->session, &change)) {
        bool make_room =
            change.max_sessions > 0 && sps_text_same(work->ended_principal, change.principal);
        if ((make_room && delete_ended(request, r) != SPS_OK) ||
            store_change(request, r, &change) != SPS_OK) {
            return outcome(request);
        }
    }
    else if (work->session != NULL && request->touch_owed) {
        touch_now(request, r);
    }
    if (delete_ended(request, r) == SPS_OK && work->session != NULL) {
        request->stored_id = sps_session_stored_id(work->session);
    }
    return outcome(request);
}

sps_header_t sps_request_cookie(request_rec *r, const sps_request_t *request)
{
    const char *id = request->stored_id;
    bool owed = id != NULL ? id != request->client_id : request->cleared && request->presented;

    return owed ? sps_cookie_format(r, &request->cookie_settings, id) : (sps_header_t){0};
}
