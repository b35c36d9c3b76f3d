/* The fields of each message, in order. */
#include "config.h"
#include "daemon/apps/protocol.h"

#include <apr_base64.h>

const char *sps_briefing_encode(const sps_briefing_t *briefing, apr_pool_t *pool)
{
    sps_writer_t writer = {.buffer.pool = pool};

    sps_put_int(&writer, SPS_APPS_VERSION);
    sps_put_text(&writer, briefing->problem);
    sps_put_text(&writer, briefing->socket);
    sps_put_int(&writer, briefing->timeout);
    sps_put_bytes(&writer, briefing->ticket);
    sps_put_text(&writer, briefing->cookie_name);
    sps_put_text(&writer, briefing->id);
    sps_put_text(&writer, briefing->next_id);

    int size = (int)writer.buffer.size;
    char *text = apr_palloc(pool, (apr_size_t)apr_base64_encode_len(size));
    apr_base64_encode(text, writer.buffer.data, size);
    return text;
}

bool sps_briefing_decode(const char *text, sps_briefing_t *briefing, apr_pool_t *pool)
{
    unsigned char *bytes = apr_palloc(pool, (apr_size_t)apr_base64_decode_len(text));
    sps_reader_t reader = {.at = bytes, .left = (apr_size_t)apr_base64_decode_binary(bytes, text)};

    sps_get_int_in(&reader, SPS_APPS_VERSION, SPS_APPS_VERSION);
    briefing->problem = sps_get_text(&reader);
    briefing->socket = sps_get_name(&reader);
    briefing->timeout = sps_get_int(&reader);
    briefing->ticket = sps_get_bytes(&reader);
    briefing->cookie_name = sps_get_name(&reader);
    briefing->id = sps_get_text(&reader);
    briefing->next_id = sps_get_text(&reader);
    return sps_reader_done(&reader);
}

void sps_call_put(sps_writer_t *writer, const sps_call_t *call)
{
    sps_put_int(writer, call->deadline);
    sps_put_bytes(writer, call->ticket);
    sps_put_text(writer, call->name);
    sps_put_text(writer, call->id);
    sps_put_text(writer, call->next_id);
    sps_put_text(writer, call->chosen);
    sps_put_text(writer, call->format);
    sps_put_int(writer, call->idle_time);
    sps_put_int(writer, call->lease_time);
    sps_put_text(writer, call->lease);
    sps_put_int(writer, call->keeps_lease);
    sps_put_bytes(writer, call->before);
    sps_put_bytes(writer, call->after);
}

bool sps_call_get(sps_reader_t *reader, sps_call_t *call)
{
    call->deadline = sps_get_int(reader);
    call->ticket = sps_get_bytes(reader);
    call->name = sps_get_text(reader);
    call->id = sps_get_text(reader);
    call->next_id = sps_get_text(reader);
    call->chosen = sps_get_text(reader);
    call->format = sps_get_name(reader);
    call->idle_time = sps_get_int(reader);
    call->lease_time = sps_get_int_in(reader, 0, SPS_LONGEST_LEASE);
    call->lease = sps_get_text(reader);
    call->keeps_lease = sps_get_int(reader) != 0;
    call->before = sps_get_bytes(reader);
    call->after = sps_get_bytes(reader);
    return sps_reader_done(reader) && (call->name == NULL || call->id != NULL);
}

void sps_call_reply_put(sps_writer_t *writer, const sps_call_reply_t *reply)
{
    sps_put_result(writer, &reply->result);
    sps_put_text(writer, reply->id);
    sps_put_text(writer, reply->lease);
    sps_put_bytes(writer, reply->data);
}

bool sps_call_reply_get(sps_reader_t *reader, sps_call_reply_t *reply)
{
    sps_get_result(reader, &reply->result);
    reply->id = sps_get_text(reader);
    reply->lease = sps_get_text(reader);
    reply->data = sps_get_bytes(reader);
    return sps_reader_done(reader);
}
