/* The steps of a call to the daemon, for callers who wait and for those who do not. */
#include "config.h"
#include "daemon/call.h"

#include "daemon/protocol.h"

sps_code_t sps_call_send(const sps_endpoint_t *endpoint, sps_channel_t *channel, uint32_t type,
                         const sps_writer_t *body, sps_deadline_t deadline, sps_result_t *result)
{
    if (channel->fd >= 0) {
        sps_code_t code = sps_channel_send(channel, type, body, deadline, result);
        if (code != SPS_E_UNAVAILABLE) {
            return code;
        }
    }
    if (sps_endpoint_connect(endpoint, channel, deadline, body->buffer.pool, result) != SPS_OK) {
        return result->code;
    }
    return sps_channel_send(channel, type, body, deadline, result);
}

/* The daemon gives up a little sooner, so that its word on the cause arrives in time. */
sps_writer_t sps_call_write(const sps_target_t *target, const sps_op_t *op, sps_deadline_t deadline,
                            apr_pool_t *pool)
{
    sps_writer_t writer = {.buffer.pool = pool};
    sps_op_t hurried = *op;

    hurried.deadline = deadline - target->config.given->timeout / 20;
    sps_put_int(&writer, target->config.number);
    sps_put_op(&writer, &hurried);
    return writer;
}

bool sps_call_read(sps_frame_t *frame, sps_op_kind_t kind, sps_reply_t *reply, apr_pool_t *pool)
{
    sps_get_reply(&frame->body, kind, reply, pool);
    if (frame->type == SPS_MESSAGE_REPLY && sps_reader_done(&frame->body)) {
        return true;
    }
    *reply = (sps_reply_t){0};
    sps_fail(&reply->result, SPS_E_UNAVAILABLE, "the session daemon's answer is malformed");
    return false;
}
