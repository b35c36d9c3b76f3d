/* Connecting to the daemon, and again when it has hung up. */
#include "config.h"
#include "php/client.h"

#include <apr_strings.h>

/* A call may take a few operations on the store; and a daemon that was killed is soon back. */
static sps_deadline_t deadline_for(const sps_briefing_t *briefing)
{
    return sps_deadline_in(2 * briefing->timeout + APR_USEC_PER_SEC);
}

static sps_code_t send_call(sps_client_t *client, const sps_call_t *call, apr_pool_t *pool,
                            sps_result_t *result)
{
    sps_writer_t writer = {.buffer.pool = pool};

    sps_call_put(&writer, call);
    return sps_channel_send(&client->channel, call->type, &writer, call->deadline, result);
}

static sps_code_t receive_reply(sps_client_t *client, const sps_call_t *call,
                                sps_call_reply_t *reply, apr_pool_t *pool, sps_result_t *result)
{
    sps_frame_t frame;

    if (sps_channel_receive(&client->channel, &frame, pool, call->deadline, result) != SPS_OK) {
        return result->code;
    }
    if (!sps_call_reply_get(&frame.body, reply)) {
        sps_channel_close(&client->channel);
        return sps_fail(result, SPS_E_UNAVAILABLE, "the session daemon's answer cannot be read");
    }
    return SPS_OK;
}

static sps_code_t introduce(sps_client_t *client, const char *socket, const sps_call_t *call,
                            apr_pool_t *pool, sps_result_t *result)
{
    sps_call_t hello = {.deadline = call->deadline, .ticket = call->ticket, .format = ""};
    sps_call_reply_t reply;

    sps_channel_close(&client->channel);
    apr_cpystrn(client->socket, socket, sizeof client->socket);
    if (sps_channel_open(&client->channel, socket, call->deadline, result) != SPS_OK ||
        send_call(client, &hello, pool, result) != SPS_OK ||
        receive_reply(client, &hello, &reply, pool, result) != SPS_OK) {
        return result->code;
    }
    *result = reply.result;
    return result->code;
}

/* What could not be sent was not acted on, so it can be sent again: on a new connection, and once
 * more if that went to a daemon that was just stopping. */
static sps_code_t deliver(sps_client_t *client, const char *socket, const sps_call_t *call,
                          apr_pool_t *pool, sps_result_t *result)
{
    bool connected = client->channel.fd >= 0 && !client->busy && !strcmp(client->socket, socket);
    sps_code_t code = SPS_E_UNAVAILABLE;

    client->busy = true;
    if (connected) {
        code = send_call(client, call, pool, result);
    }
    for (int tries = 0; code == SPS_E_UNAVAILABLE && tries < 2; tries++) {
        code = introduce(client, socket, call, pool, result);
        if (code == SPS_OK) {
            code = send_call(client, call, pool, result);
        }
    }
    return code;
}

sps_code_t sps_client_call(sps_client_t *client, const sps_briefing_t *briefing, sps_call_t *call,
                           sps_call_reply_t *reply, apr_pool_t *pool)
{
    sps_result_t cause;

    call->ticket = briefing->ticket;
    call->deadline = deadline_for(briefing);
    if (deliver(client, briefing->socket, call, pool, &cause) != SPS_OK ||
        receive_reply(client, call, reply, pool, &cause) != SPS_OK) {
        *reply = (sps_call_reply_t){.lease = call->lease};
        return sps_fail(&reply->result, cause.code, "%.340s (%.120s)", cause.message,
                        briefing->socket);
    }
    client->busy = false;
    return reply->result.code;
}
