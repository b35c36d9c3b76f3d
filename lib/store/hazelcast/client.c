#include "config.h"
#include "store/hazelcast/client.h"

#include <apr_strings.h>

#define READ_SIZE (16 << 10)
#define BUFFER_KEPT (1 << 20)

#define HEARTBEAT apr_time_from_sec(2)
#define SILENCE_MAX apr_time_from_sec(10)

#define PING 0x000B00

/* The protocol's numbers for Java's exceptions. */
enum {
    ERROR_INSTANCE_NOT_ACTIVE = 19,
    ERROR_MEMBER_LEFT = 33,
    ERROR_OPERATION_TIMEOUT = 38,
    ERROR_PARTITION_MIGRATING = 39,
    ERROR_SPLIT_BRAIN_PROTECTION = 42,
    ERROR_RETRYABLE = 46,
    ERROR_RETRYABLE_IO = 47,
    ERROR_TARGET_DISCONNECTED = 52,
    ERROR_TARGET_NOT_MEMBER = 53,
    ERROR_WRONG_TARGET = 62,
    ERROR_MESSAGE_TOO_LARGE = 69,
    ERROR_INDETERMINATE = 80
};

static sps_code_t error_meaning(int32_t error)
{
    switch (error) {
    case ERROR_INSTANCE_NOT_ACTIVE:
    case ERROR_MEMBER_LEFT:
    case ERROR_PARTITION_MIGRATING:
    case ERROR_SPLIT_BRAIN_PROTECTION:
    case ERROR_RETRYABLE:
    case ERROR_RETRYABLE_IO:
    case ERROR_TARGET_DISCONNECTED:
    case ERROR_TARGET_NOT_MEMBER:
    case ERROR_WRONG_TARGET:
    case ERROR_INDETERMINATE:
        return SPS_E_UNAVAILABLE;
    case ERROR_OPERATION_TIMEOUT:
        return SPS_E_TIMEOUT;
    case ERROR_MESSAGE_TOO_LARGE:
        return SPS_E_TOO_LARGE;
    default:
        return SPS_E_STORE;
    }
}

static sps_code_t malformed(const sps_hz_client_t *client, sps_result_t *result)
{
    return sps_fail(result, SPS_E_UNAVAILABLE, "the Hazelcast member %s sent a malformed reply",
                    sps_net_name(client->net));
}

sps_code_t sps_hz_call_check(const sps_hz_call_t *call, sps_result_t *result)
{
    sps_hz_message_t reply = call->reply;
    sps_hz_error_t error;
    if (reply.type == call->type + 1) {
        return SPS_OK;
    }
    if (reply.type != SPS_HZ_ERROR || !sps_hz_message_error(&reply, &error, call->task->pool)) {
        return malformed(call->task->client, result);
    }
    return sps_fail(result, error_meaning(error.code), "the Hazelcast member %s answered %s",
                    sps_net_name(call->task->client->net), error.text);
}

sps_code_t sps_hz_call_number(const sps_hz_call_t *call, int size, int64_t *number,
                              sps_result_t *result)
{
    sps_code_t code = sps_hz_call_check(call, result);
    if (code == SPS_OK && !sps_hz_message_fixed(&call->reply, 0, size, number)) {
        return malformed(call->task->client, result);
    }
    return code;
}

sps_code_t sps_hz_call_data(const sps_hz_call_t *call, sps_bytes_t *data, sps_result_t *result)
{
    sps_hz_message_t reply = call->reply;
    sps_code_t code = sps_hz_call_check(call, result);
    if (code == SPS_OK && !sps_hz_message_bytes(&reply, data)) {
        return malformed(call->task->client, result);
    }
    return code;
}

sps_code_t sps_hz_call_list(const sps_hz_call_t *call, apr_array_header_t **list,
                            sps_result_t *result)
{
    sps_hz_message_t reply = call->reply;
    sps_code_t code = sps_hz_call_check(call, result);
    *list = apr_array_make(call->task->pool, 4, sizeof(sps_bytes_t));
    if (code == SPS_OK && !sps_hz_message_list(&reply, *list)) {
        return malformed(call->task->client, result);
    }
    return code;
}

void sps_hz_client_begin(sps_hz_client_t *client, apr_pool_t *pool)
{
    bool empty = client->out.size == 0 && client->in.size == client->taken;
    if (empty && client->out.capacity + client->in.capacity > BUFFER_KEPT) {
        apr_pool_clear(client->buffers);
        client->out = client->in = (sps_buffer_t){.pool = client->buffers};
        client->taken = 0;
    }
    client->calls = apr_array_make(pool, 16, sizeof(sps_hz_call_t *));
    client->awaited = client->answered = 0;
}

sps_hz_call_t *sps_hz_call(sps_hz_task_t *task, int32_t type, int32_t partition,
                           sps_hz_request_t *request)
{
    sps_hz_client_t *client = task->client;
    sps_hz_call_t *call = apr_palloc(task->pool, sizeof *call);
    *call = (sps_hz_call_t){.task = task, .type = type};
    APR_ARRAY_PUSH(client->calls, sps_hz_call_t *) = call;
    client->awaited++;
    task->awaited++;
    *request = sps_hz_request_begin(&client->out, type, ++client->serial, partition);
    return call;
}

static sps_hz_call_t *awaited_call(const sps_hz_client_t *client, int64_t correlation)
{
    int64_t first = client->serial - client->calls->nelts + 1;
    if (correlation < first || correlation > client->serial) {
        return NULL;
    }
    sps_hz_call_t *call = APR_ARRAY_IDX(client->calls, correlation - first, sps_hz_call_t *);
    return call->order == 0 ? call : NULL;
}

/* A member that is shutting down, or is on the small side of a split cluster, still answers. It is
 * another member that can do the work. */
static bool says_unfit(const sps_hz_call_t *call)
{
    sps_hz_message_t reply = call->reply;
    sps_hz_error_t error;
    return reply.type == SPS_HZ_ERROR && sps_hz_message_error(&reply, &error, call->task->pool) &&
           (error.code == ERROR_INSTANCE_NOT_ACTIVE || error.code == ERROR_SPLIT_BRAIN_PROTECTION);
}

static sps_code_t deliver(sps_hz_client_t *client, sps_bytes_t whole, sps_result_t *result)
{
    sps_hz_message_t message;
    if (!sps_hz_message_open(whole, &message)) {
        return malformed(client, result);
    }
    if (message.event) {
        if (client->on_event != NULL) {
            client->on_event(client->event_baton, &message);
        }
        return SPS_OK;
    }
    sps_hz_call_t *call = awaited_call(client, message.correlation);
    if (call == NULL) {
        return SPS_OK;
    }
    sps_hz_task_t *task = call->task;
    whole.data = apr_pmemdup(task->pool, whole.data, whole.size);
    sps_hz_message_open(whole, &call->reply);
    if (says_unfit(call)) {
        return sps_hz_call_check(call, result);
    }
    call->order = ++client->answered;
    client->awaited--;
    if (--task->awaited == 0 && task->next != NULL) {
        sps_hz_step_fn *step = task->next;
        task->next = NULL;
        step(task->baton);
    }
    return SPS_OK;
}

static sps_code_t deliver_all(sps_hz_client_t *client, sps_result_t *result)
{
    for (;;) {
        sps_result_t why;
        sps_bytes_t input = {(unsigned char *)client->in.data + client->taken,
                             client->in.size - client->taken};
        sps_code_t code = sps_hz_message_scan(input, &client->scanned, &why);
        if (code == SPS_PENDING) {
            return SPS_OK;
        }
        if (code != SPS_OK) {
            return sps_fail(result, SPS_E_UNAVAILABLE, "cannot use the reply of %s: %s",
                            sps_net_name(client->net), why.message);
        }
        input.size = client->scanned;
        client->taken += client->scanned;
        client->scanned = 0;
        code = deliver(client, input, result);
        if (code != SPS_OK) {
            return code;
        }
    }
}

static sps_code_t receive(sps_hz_client_t *client, sps_deadline_t deadline, sps_result_t *result)
{
    sps_buffer_t *in = &client->in;
    if (client->taken > 0) {
        in->size -= client->taken;
        memmove(in->data, in->data + client->taken, in->size);
        client->taken = 0;
    }
    apr_size_t size = 0;
    char *room = sps_buffer_reserve(in, READ_SIZE);
    sps_code_t code =
        sps_net_read(client->net, room, in->capacity - in->size - 1, &size, deadline, result);
    if (code != SPS_OK) {
        return code;
    }
    in->size += size;
    client->last_heard = sps_deadline_in(0);
    return deliver_all(client, result);
}

/* Members read all that they are sent, whether or not we read, so this cannot block them. */
static sps_code_t flush(sps_hz_client_t *client, sps_deadline_t deadline, sps_result_t *result)
{
    apr_size_t size = client->out.size;
    if (size == 0) {
        return SPS_OK;
    }
    /* Locks last until the deadline, so what is sent after it would have no protection. */
    if (sps_deadline_left_ms(deadline) == 0) {
        return sps_fail(result, SPS_E_TIMEOUT, "the Hazelcast member %s did not answer in time",
                        sps_net_name(client->net));
    }
    client->out.size = 0;
    client->last_sent = sps_deadline_in(0);
    return sps_net_write(client->net, client->out.data, size, deadline, result);
}

static sps_code_t outcome(sps_hz_client_t *client, sps_code_t code)
{
    if (code != SPS_OK) {
        sps_hz_cluster_avoid(client->cluster, client->member);
    }
    return code;
}

sps_code_t sps_hz_client_run(sps_hz_client_t *client, sps_deadline_t deadline, sps_result_t *result)
{
    sps_code_t code = SPS_OK;
    while (code == SPS_OK && client->awaited > 0) {
        code = flush(client, deadline, result);
        if (code == SPS_OK) {
            code = receive(client, deadline, result);
        }
    }
    return outcome(client, code);
}

/* The reply is not awaited: anything that arrives shows that the member lives. */
static sps_code_t heartbeat(sps_hz_client_t *client, sps_result_t *result)
{
    if (client->last_sent - client->last_heard > SILENCE_MAX) {
        return sps_fail(result, SPS_E_TIMEOUT, "the Hazelcast member %s answers no heartbeats",
                        sps_net_name(client->net));
    }
    if (sps_deadline_in(0) - client->last_sent < HEARTBEAT) {
        return SPS_OK;
    }
    sps_hz_request_t ping =
        sps_hz_request_begin(&client->out, PING, ++client->serial, SPS_HZ_NO_PARTITION);
    sps_hz_request_end(&ping);
    return flush(client, sps_deadline_in(client->cluster->config->timeout), result);
}

sps_code_t sps_hz_client_idle(sps_hz_client_t *client, sps_deadline_t until, apr_pool_t *pool,
                              sps_result_t *result)
{
    sps_code_t code;
    sps_hz_client_begin(client, pool);
    do {
        sps_deadline_t beat = client->last_sent + HEARTBEAT;
        code = receive(client, beat < until ? beat : until, result);
        if (code == SPS_OK || code == SPS_E_TIMEOUT) {
            code = heartbeat(client, result);
        }
    } while (code == SPS_OK && sps_deadline_left_ms(until) > 0);
    return outcome(client, code);
}
