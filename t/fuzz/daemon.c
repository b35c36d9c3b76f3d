/* What arrives on the daemon's socket, and what comes back from it: frames, in pieces of any size.
 */
#include "config.h"
#include "support/fuzz.h"

#include <unistd.h>

#include "daemon/channel.h"
#include "daemon/protocol.h"

#define MESSAGE_MAX 65536

/* What was read well is written again at the same size, and is safe to copy. */
static void check_size(const sps_writer_t *writer, const sps_reader_t *body)
{
    apr_size_t size = writer->buffer.size;

    for (int i = 0; writer->insertions != NULL && i < writer->insertions->nelts; i++) {
        size += APR_ARRAY_IDX(writer->insertions, i, sps_insertion_t).bytes.size;
    }
    SPS_FUZZ_CHECK(size == body->left);
}

static void read_as_operation(const sps_frame_t *frame, apr_pool_t *pool)
{
    sps_writer_t writer = {.buffer.pool = pool};
    sps_reader_t reader = frame->body;
    sps_op_t op;

    sps_get_op(&reader, &op, pool);
    if (sps_reader_done(&reader)) {
        op = sps_op_copy(&op, pool);
        sps_put_op(&writer, &op);
        check_size(&writer, &frame->body);
    }
}

static void read_as_reply(const sps_frame_t *frame, apr_pool_t *pool)
{
    sps_writer_t writer = {.buffer.pool = pool};
    sps_reader_t reader = frame->body;
    sps_reply_t reply;

    sps_get_reply(&reader, (sps_op_kind_t)(frame->serial % SPS_OP_KINDS), &reply, pool);
    if (sps_reader_done(&reader) && reply.result.code == SPS_OK) {
        sps_put_reply(&writer, &reply);
        check_size(&writer, &frame->body);
    }
}

/* False once the channel has refused what came. */
static bool drain(sps_channel_t *channel, apr_pool_t *pool)
{
    sps_code_t code = SPS_OK;
    sps_result_t result;
    sps_frame_t frame;

    while (sps_channel_fill(channel, &result) == SPS_OK) {
        while ((code = sps_channel_take(channel, &frame, pool, &result)) == SPS_OK) {
            SPS_FUZZ_CHECK(frame.body.left <= MESSAGE_MAX);
            (frame.type == SPS_MESSAGE_REPLY ? read_as_reply : read_as_operation)(&frame, pool);
        }
        if (code != SPS_PENDING) {
            return false;
        }
    }
    return true;
}

/* The first byte sets the size of the pieces. */
void sps_fuzz(sps_bytes_t input, apr_pool_t *pool)
{
    sps_channel_t channel = {.max_message = MESSAGE_MAX};
    apr_size_t piece = input.size > 0 ? 1 + (apr_size_t)input.data[0] * 32 : 0;
    int ends[2];

    SPS_FUZZ_CHECK(socketpair(AF_UNIX, SOCK_STREAM, 0, ends) == 0);
    channel.fd = ends[0];
    for (apr_size_t at = 1; at < input.size; at += piece) {
        SPS_FUZZ_CHECK(
            write(ends[1], input.data + at, input.size - at < piece ? input.size - at : piece) > 0);
        if (!drain(&channel, pool)) {
            break;
        }
    }
    sps_channel_close(&channel);
    close(ends[1]);
}
