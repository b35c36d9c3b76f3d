#include "config.h"
#include "httpd/websocket/tunnel.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include <apr_portable.h>
#include <http_core.h>
#include <util_filter.h>

#include "httpd/config/log.h"
#include "httpd/request/request.h"
#include "httpd/websocket/frames.h"
#include "httpd/websocket/watcher.h"

#define ACCESS_SPACING_MS 250 /* traffic counts as an access no more often than this */

/* RFC 6455: a final close frame, its length, the code (1008 and 1013), and a reason. */
#define CLOSE_ENDED "\x88\x0F\x03\xF0session ended"
#define CLOSE_UNKNOWN "\x88\x1B\x03\xF5session store unavailable"

typedef enum stage_t {
    HANDSHAKE, /* perhaps for good: the backend may not switch */
    WATCHED,
    UNWATCHABLE
} stage_t;

typedef struct tunnel_t {
    request_rec *r;
    ap_filter_t *input;
    ap_filter_t *output;
    stage_t stage;
    bool closed;
    int64_t access;
    sps_frames_t frames;
    sps_watched_t watched;
} tunnel_t;

static ap_filter_rec_t *input_filter;
static ap_filter_rec_t *output_filter;

/* A descriptor of our own, which cannot come to mean another socket while the watcher has it. An
 * HTTP/2 stream has no socket but its connection's. */
static sps_code_t hold_socket(conn_rec *connection, sps_watched_t *watched, sps_result_t *result)
{
    apr_os_sock_t socket = -1;
    char reason[120];

    watched->socket_shared = connection->master != NULL;
    apr_os_sock_get(&socket,
                    ap_get_conn_socket(watched->socket_shared ? connection->master : connection));
    watched->socket = fcntl(socket, F_DUPFD_CLOEXEC, 0);
    if (watched->socket < 0) {
        return sps_fail(result, SPS_E_UNSUPPORTED, "%s",
                        apr_strerror(errno, reason, sizeof reason));
    }
    return SPS_OK;
}

/* mod_proxy_http has sent the 101 by now; mod_proxy_wstunnel passes it through the tunnel. */
static sps_frames_state_t first_state(const request_rec *r)
{
    const char *protocol = apr_table_get(r->headers_in, "Upgrade");

    if (protocol == NULL || ap_cstr_casecmp(protocol, "websocket") != 0) {
        return SPS_FRAMES_UNKNOWN;
    }
    return r->status == HTTP_SWITCHING_PROTOCOLS ? SPS_FRAMES_OPEN : SPS_FRAMES_RESPONSE;
}

static void begin(tunnel_t *tunnel)
{
    request_rec *r = tunnel->r;
    sps_watched_t *watched = &tunnel->watched;
    sps_result_t result;

    if (sps_data_source_repository(sps_data_source(r->server), &watched->repository, &result) ==
            SPS_OK &&
        hold_socket(r->connection, watched, &result) == SPS_OK &&
        sps_watcher_add(watched, &result) == SPS_OK) {
        tunnel->stage = WATCHED;
        tunnel->frames.state = first_state(r);
        return;
    }
    tunnel->stage = UNWATCHABLE;
    ap_log_rerror(APLOG_MARK, APLOG_ERR, 0, r,
                  SPS_LOGNO(0341) "closing a tunnel that cannot be watched: %s", result.message);
}

static void say_goodbye(tunnel_t *tunnel, sps_verdict_t verdict)
{
    conn_rec *connection = tunnel->r->connection;
    const char *frame = verdict == SPS_VERDICT_ENDED ? CLOSE_ENDED : CLOSE_UNKNOWN;

    ap_log_rerror(APLOG_MARK, APLOG_INFO, 0, tunnel->r,
                  SPS_LOGNO(0342) "closing a tunnel: session %.*s... %s", SPS_ID_SHOWN,
                  tunnel->watched.id,
                  verdict == SPS_VERDICT_ENDED ? "has ended" : "cannot be checked");
    if (sps_frames_between(&tunnel->frames)) {
        apr_bucket_brigade *brigade = apr_brigade_create(tunnel->r->pool, connection->bucket_alloc);
        apr_brigade_puts(brigade, NULL, NULL, frame);
        ap_fflush(tunnel->output->next, brigade);
    }
}

/* Whether data may pass. mod_proxy begins a tunnel by dropping the request's own filters. */
static bool is_open(tunnel_t *tunnel)
{
    const request_rec *r = tunnel->r;

    if (tunnel->stage == HANDSHAKE && r->proxyreq != PROXYREQ_NONE &&
        r->output_filters == r->connection->output_filters) {
        begin(tunnel);
    }
    if (tunnel->stage != WATCHED) {
        return tunnel->stage == HANDSHAKE;
    }
    sps_verdict_t verdict = sps_watcher_verdict(&tunnel->watched);
    if (verdict != SPS_VERDICT_LIVE && !tunnel->closed) {
        tunnel->closed = true;
        say_goodbye(tunnel, verdict);
    }
    return !tunnel->closed;
}

static void count_access(tunnel_t *tunnel)
{
    sps_touch_policy_t policy = sps_request(tunnel->r)->unit.store.touch_policy;
    const sps_watched_t *watched = &tunnel->watched;
    sps_touch_t touch = {.id = watched->id, .last_access = sps_now_ms()};
    int64_t expiry = 0;
    int32_t interval = 0;

    if (!sps_settings(tunnel->r)->touch || touch.last_access - tunnel->access < ACCESS_SPACING_MS) {
        return;
    }
    sps_watcher_recall(watched, &expiry, &interval);
    if (expiry <= touch.last_access) {
        return; /* a touch would revive it */
    }
    tunnel->access = touch.last_access;
    apr_interval_time_t delay = sps_touch_delay(policy, interval);
    if (sps_touch_is_urgent(policy, delay, expiry - touch.last_access) ||
        !sps_repository_touch_later(watched->repository, touch.id, touch.last_access, delay)) {
        sps_op_t op = {.kind = SPS_OP_TOUCH, .touches = &touch, .count = 1};
        sps_repository_submit(watched->repository, &op, sps_reply_ignore, NULL);
    }
}

static bool holds_data(apr_bucket_brigade *brigade)
{
    apr_off_t length = 0;
    return apr_brigade_length(brigade, 0, &length) == APR_SUCCESS && length != 0;
}

static apr_status_t filter_input(ap_filter_t *filter, apr_bucket_brigade *brigade,
                                 ap_input_mode_t mode, apr_read_type_e block, apr_off_t size)
{
    tunnel_t *tunnel = filter->ctx;

    if (tunnel != NULL && !is_open(tunnel)) {
        return APR_ECONNABORTED;
    }
    apr_status_t status = ap_get_brigade(filter->next, brigade, mode, block, size);
    if (tunnel == NULL || tunnel->stage != WATCHED) {
        return status;
    }
    /* An end of input may be the watcher's doing, and must not pass for a half-close. */
    if (!is_open(tunnel)) {
        apr_brigade_cleanup(brigade);
        return APR_ECONNABORTED;
    }
    if (status == APR_SUCCESS && holds_data(brigade)) {
        count_access(tunnel);
    }
    return status;
}

static void follow(sps_frames_t *frames, apr_bucket_brigade *brigade)
{
    for (apr_bucket *bucket = APR_BRIGADE_FIRST(brigade); bucket != APR_BRIGADE_SENTINEL(brigade);
         bucket = APR_BUCKET_NEXT(bucket)) {
        const char *data = NULL;
        apr_size_t size = 0;
        if (apr_bucket_read(bucket, &data, &size, APR_BLOCK_READ) == APR_SUCCESS) {
            sps_frames_follow(frames, data, size);
        }
        else {
            frames->state = SPS_FRAMES_UNKNOWN;
        }
    }
}

static apr_status_t filter_output(ap_filter_t *filter, apr_bucket_brigade *brigade)
{
    tunnel_t *tunnel = filter->ctx;

    /* Metadata always passes: the end of a request is what frees it. */
    if (tunnel != NULL && holds_data(brigade)) {
        if (!is_open(tunnel)) {
            apr_brigade_cleanup(brigade);
            return APR_ECONNABORTED;
        }
        if (tunnel->stage == WATCHED) {
            follow(&tunnel->frames, brigade);
        }
    }
    return ap_pass_brigade(filter->next, brigade);
}

/* The filters are the connection's, and its next request may already have them in its chain. */
static apr_status_t end(void *argument)
{
    tunnel_t *tunnel = argument;

    if (tunnel->stage == WATCHED) {
        sps_watcher_remove(&tunnel->watched);
    }
    if (tunnel->watched.socket >= 0) {
        close(tunnel->watched.socket);
    }
    tunnel->input->ctx = NULL;
    tunnel->output->ctx = NULL;
    ap_remove_input_filter(tunnel->input);
    ap_remove_output_filter(tunnel->output);
    return APR_SUCCESS;
}

/* With no id if there is nothing to watch. A session that the client named, but that the request
 * has lost meanwhile, is watched too: the backend may have been told of it. */
static sps_watched_t describe(request_rec *r, const sps_request_t *request)
{
    const sps_session_t *session = request->unit.draft.session;
    apr_interval_time_t lifetime = sps_settings(r)->max_lifetime;
    sps_watched_t watched = {.id = request->unit.client_id, .ends_at = INT64_MAX, .socket = -1};

    if (session != NULL) {
        const sps_record_t *record = sps_session_record(session);
        watched.id = record->id;
        watched.expiry = sps_expiry(record->last_access, record->interval);
        watched.interval = record->interval;
        watched.ends_at = lifetime > 0 ? record->created + apr_time_as_msec(lifetime) : INT64_MAX;
    }
    return watched;
}

int sps_tunnel_expect(request_rec *r)
{
    if (r->main != NULL || apr_table_get(r->headers_in, "Upgrade") == NULL ||
        !sps_request_enabled(r) || sps_request_peek(r) == NULL) {
        return DECLINED;
    }
    sps_watched_t watched = describe(r, sps_request_peek(r));
    if (watched.id != NULL) {
        tunnel_t *tunnel = apr_palloc(r->pool, sizeof *tunnel);
        *tunnel = (tunnel_t){.r = r, .watched = watched};
        tunnel->input = ap_add_input_filter_handle(input_filter, tunnel, r, r->connection);
        tunnel->output = ap_add_output_filter_handle(output_filter, tunnel, r, r->connection);
        apr_pool_cleanup_register(r->pool, tunnel, end, apr_pool_cleanup_null);
    }
    return DECLINED;
}

/* Above mod_ssl's filters, where the data is plain. */
void sps_tunnel_register(void)
{
    input_filter = ap_register_input_filter("SPRING_SESSION_TUNNEL_IN", filter_input, NULL,
                                            AP_FTYPE_CONNECTION);
    output_filter = ap_register_output_filter("SPRING_SESSION_TUNNEL_OUT", filter_output, NULL,
                                              AP_FTYPE_CONNECTION);
}
