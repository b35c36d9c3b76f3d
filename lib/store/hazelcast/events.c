/* Session events, from an entry listener. They are told apart as Spring tells them apart. */
#include "config.h"
#include "store/hazelcast/operations.h"

#include "base/log_tag.h"

#define KINDS (SPS_HZ_ADDED | SPS_HZ_REMOVED | SPS_HZ_EVICTED | SPS_HZ_EXPIRED)

typedef struct listener_t {
    sps_event_fn *report;
    void *baton;
    const sps_log_t *log;
    apr_pool_t *scratch;
} listener_t;

static void report_session(const listener_t *listener, int kind, const sps_hz_session_t *session)
{
    const sps_record_t *record = sps_hz_session_summary(session, listener->scratch);
    sps_event_t event = {SPS_EVENT_EXPIRED, record->id, record->principal, sps_now_ms()};
    if (kind == SPS_HZ_ADDED) {
        if (strcmp(session->id, session->original_id) != 0) {
            return; /* the second half of a rotation */
        }
        event.type = SPS_EVENT_CREATED;
    }
    /* Java removes an expired session that it comes upon before the member does. */
    else if (kind == SPS_HZ_REMOVED &&
             event.time < sps_expiry(record->last_access, record->interval)) {
        event.type = SPS_EVENT_DELETED;
    }
    listener->report(listener->baton, &event);
}

static void on_event(void *baton, sps_hz_message_t *message)
{
    const listener_t *listener = baton;
    sps_hz_session_t *session;
    sps_result_t why;
    sps_bytes_t value;
    int kind;
    /* The first half of a rotation has no value. */
    if (!sps_hz_map_event(message, &kind, &value) || (kind & KINDS) == 0 || value.data == NULL) {
        return;
    }
    if (sps_hz_session_read(value, &session, listener->scratch, &why) == SPS_OK) {
        report_session(listener, kind, session);
    }
    else {
        sps_log(listener->log, SPS_LOG_DEBUG, SPS_LOGNO(0701) "an event is left out: %s",
                why.message);
    }
    apr_pool_clear(listener->scratch);
}

static sps_code_t subscribe(sps_hz_client_t *client, apr_pool_t *pool, sps_result_t *result)
{
    sps_hz_task_t task = {.client = client, .pool = pool};
    sps_hz_client_begin(client, pool);
    const sps_hz_call_t *call = sps_hz_map_add_entry_listener(&task, KINDS);
    sps_deadline_t deadline = sps_deadline_in(client->cluster->config->timeout);
    sps_code_t code = sps_hz_client_run(client, deadline, result);
    if (code == SPS_OK) {
        code = sps_hz_call_check(call, result);
    }
    client->subscribed = code == SPS_OK;
    return code;
}

sps_code_t sps_hz_listen(void *connection, sps_event_fn *report, void *baton, apr_pool_t *pool,
                         sps_deadline_t until, sps_result_t *result)
{
    sps_hz_client_t *client = connection;
    listener_t listener = {report, baton, &client->cluster->config->log, NULL};
    apr_pool_create(&listener.scratch, pool);
    client->on_event = on_event;
    client->event_baton = &listener;
    sps_code_t code = client->subscribed ? SPS_OK : subscribe(client, pool, result);
    if (code == SPS_OK) {
        code = sps_hz_client_idle(client, until, pool, result);
    }
    client->on_event = NULL;
    client->event_baton = NULL;
    return code;
}
