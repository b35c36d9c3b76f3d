/* Lends channels to callers, one call at a time. */
#include "config.h"
#include "daemon/client.h"

#include "daemon/call.h"
#include "daemon/courier.h"
#include "daemon/protocol.h"

typedef struct line_t {
    struct line_t *next;
    sps_channel_t channel;
    apr_pool_t *scratch;
} line_t;

typedef struct client_t {
    sps_remote_t remote; /* what the callers hold */
    const sps_endpoint_t *endpoint;
    sps_courier_t *courier;

    pthread_mutex_t mutex; /* guards all below */
    apr_pool_t *pool;
    line_t *idle;
} client_t;

static apr_status_t close_line(void *line)
{
    sps_channel_close(&((line_t *)line)->channel);
    return APR_SUCCESS;
}

static line_t *borrow(client_t *client)
{
    pthread_mutex_lock(&client->mutex);
    line_t *line = client->idle;
    if (line != NULL) {
        client->idle = line->next;
    }
    else {
        line = apr_palloc(client->pool, sizeof *line);
        *line = (line_t){.channel = SPS_CHANNEL_CLOSED};
        apr_pool_create(&line->scratch, client->pool);
        apr_pool_cleanup_register(client->pool, line, close_line, apr_pool_cleanup_null);
    }
    pthread_mutex_unlock(&client->mutex);
    return line;
}

static void give_back(client_t *client, line_t *line)
{
    apr_pool_clear(line->scratch);
    pthread_mutex_lock(&client->mutex);
    line->next = client->idle;
    client->idle = line;
    pthread_mutex_unlock(&client->mutex);
}

/* The code is that of the way there and back. What the daemon answers is in the reply. */
static sps_code_t ask(client_t *client, line_t *line, const sps_writer_t *body, const sps_op_t *op,
                      sps_reply_t *reply, apr_pool_t *pool)
{
    sps_frame_t frame;

    if (sps_call_send(client->endpoint, &line->channel, SPS_MESSAGE_OPERATION, body, op->deadline,
                      &reply->result) != SPS_OK ||
        sps_channel_receive(&line->channel, &frame, pool, op->deadline, &reply->result) != SPS_OK ||
        !sps_call_read(&frame, op->kind, reply, pool)) {
        return reply->result.code;
    }
    return SPS_OK;
}

static void run(sps_remote_t *remote, sps_target_t *target, const sps_op_t *given,
                sps_reply_t *reply, apr_pool_t *pool)
{
    client_t *client = (client_t *)remote;
    line_t *line = borrow(client);
    sps_op_t op = *given;

    *reply = (sps_reply_t){0};
    op.deadline = sps_target_deadline(target, given);
    sps_writer_t body = sps_call_write(target, &op, op.deadline, line->scratch);
    sps_code_t code = ask(client, line, &body, &op, reply, pool);
    if (code == SPS_E_UNAVAILABLE && sps_op_repeatable(&op)) {
        code = ask(client, line, &body, &op, reply, pool);
    }
    give_back(client, line);
    if (code != SPS_OK) {
        sps_target_account(target, op.kind, &reply->result);
    }
}

static void submit(sps_remote_t *remote, sps_target_t *target, const sps_op_t *op,
                   sps_done_fn *done, void *baton)
{
    sps_courier_submit(((client_t *)remote)->courier, target, op, done, baton);
}

static bool touch_later(sps_remote_t *remote, sps_target_t *target, const sps_touch_t *touch,
                        apr_interval_time_t delay)
{
    client_t *client = (client_t *)remote;
    line_t *line = borrow(client);
    sps_writer_t body = {.buffer.pool = line->scratch};
    sps_result_t result;

    sps_put_int(&body, target->config.number);
    sps_put_text(&body, touch->id);
    sps_put_int(&body, touch->last_access);
    sps_put_int(&body, delay);
    sps_code_t code = sps_call_send(client->endpoint, &line->channel, SPS_MESSAGE_TOUCH, &body,
                                    sps_deadline_in(0), &result);
    give_back(client, line);
    return code == SPS_OK;
}

sps_remote_t *sps_daemon_client_create(const sps_endpoint_t *endpoint, apr_pool_t *pool)
{
    client_t *client = apr_palloc(pool, sizeof *client);

    *client = (client_t){.remote = {run, submit, touch_later},
                         .endpoint = endpoint,
                         .courier = sps_courier_create(endpoint, pool)};
    apr_pool_create(&client->pool, pool);
    pthread_mutex_init(&client->mutex, NULL);
    return &client->remote;
}

void sps_daemon_client_stop(sps_remote_t *remote)
{
    sps_courier_stop(((client_t *)remote)->courier);
}
