#include "config.h"
#include "store/hazelcast/wire.h"

#include <apr_strings.h>

#include "store/net/quote.h"

#define FRAME_HEADER 6     /* the length, which counts the header too, and the flags */
#define REPLY_HEADER 13    /* type, correlation id, number of backups */
#define EVENT_HEADER 16    /* type, correlation id, partition */
#define ERROR_TEXT_MAX 200 /* of one exception's message */

enum {
    FRAME_EVENT = 1 << 9,
    FRAME_NULL = 1 << 10,
    FRAME_CLOSE = 1 << 11,
    FRAME_OPEN = 1 << 12,
    FRAME_FINAL = 1 << 13,
    FRAME_UNFRAGMENTED = 3 << 14
};

typedef struct frame_t {
    unsigned flags;
    sps_bytes_t content;
} frame_t;

static uint64_t get_number(const unsigned char *bytes, int size)
{
    uint64_t value = 0;
    for (int i = size - 1; i >= 0; i--) {
        value = value << 8 | bytes[i];
    }
    return value;
}

static void put_number(char *bytes, uint64_t value, int size)
{
    for (int i = 0; i < size; i++) {
        bytes[i] = (char)(value >> 8 * i);
    }
}

void sps_hz_request_fixed(sps_hz_request_t *request, int64_t value, int size)
{
    put_number(sps_buffer_reserve(request->out, size), value, size);
    request->out->size += size;
}

static void frame_start(sps_hz_request_t *request, unsigned flags)
{
    request->frame = request->out->size;
    sps_hz_request_fixed(request, 0, 4);
    sps_hz_request_fixed(request, flags, 2);
}

static void frame_finish(sps_hz_request_t *request)
{
    put_number(request->out->data + request->frame, request->out->size - request->frame, 4);
}

static void frame_next(sps_hz_request_t *request, unsigned flags)
{
    frame_finish(request);
    frame_start(request, flags);
}

sps_hz_request_t sps_hz_request_begin(sps_buffer_t *out, int32_t type, int64_t correlation,
                                      int32_t partition)
{
    sps_hz_request_t request = {.out = out};
    frame_start(&request, FRAME_UNFRAGMENTED);
    sps_hz_request_fixed(&request, type, 4);
    sps_hz_request_fixed(&request, correlation, 8);
    sps_hz_request_fixed(&request, partition, 4);
    return request;
}

void sps_hz_request_bytes(sps_hz_request_t *request, sps_bytes_t bytes)
{
    if (bytes.data == NULL) {
        frame_next(request, FRAME_NULL);
        return;
    }
    frame_next(request, 0);
    sps_buffer_add(request->out, bytes.data, bytes.size);
}

void sps_hz_request_text(sps_hz_request_t *request, const char *text)
{
    sps_bytes_t bytes = {(const unsigned char *)text, text == NULL ? 0 : strlen(text)};
    sps_hz_request_bytes(request, bytes);
}

void sps_hz_request_empty_list(sps_hz_request_t *request)
{
    frame_next(request, FRAME_OPEN);
    frame_next(request, FRAME_CLOSE);
}

void sps_hz_request_end(sps_hz_request_t *request)
{
    char *flags = request->out->data + request->frame + 4;
    put_number(flags, get_number((unsigned char *)flags, 2) | FRAME_FINAL, 2);
    frame_finish(request);
}

sps_code_t sps_hz_message_scan(sps_bytes_t input, apr_size_t *size, sps_result_t *result)
{
    while (input.size - *size >= FRAME_HEADER) {
        uint64_t length = get_number(input.data + *size, 4);
        uint64_t flags = get_number(input.data + *size + 4, 2);
        if (length < FRAME_HEADER ||
            (*size == 0 && (flags & FRAME_UNFRAGMENTED) != FRAME_UNFRAGMENTED)) {
            return sps_fail(result, SPS_E_INVALID, "it is not Hazelcast's client protocol");
        }
        if (length > SPS_HZ_MESSAGE_MAX - *size) {
            return sps_fail(result, SPS_E_TOO_LARGE, "it is over %zu MiB",
                            SPS_HZ_MESSAGE_MAX >> 20);
        }
        if (length > input.size - *size) {
            break;
        }
        *size += length;
        if (flags & FRAME_FINAL) {
            return SPS_OK;
        }
    }
    return SPS_PENDING;
}

static bool frame_take(sps_bytes_t *frames, frame_t *frame)
{
    if (frames->size < FRAME_HEADER) {
        return false;
    }
    uint64_t length = get_number(frames->data, 4);
    if (length < FRAME_HEADER || length > frames->size) {
        return false;
    }
    frame->flags = get_number(frames->data + 4, 2);
    frame->content = (sps_bytes_t){frames->data + FRAME_HEADER, length - FRAME_HEADER};
    frames->data += length;
    frames->size -= length;
    return true;
}

/* Takes the next frame only if it is that bracket. */
static bool bracket_take(sps_bytes_t *frames, unsigned bracket)
{
    sps_bytes_t rest = *frames;
    frame_t frame;
    if (!frame_take(&rest, &frame) || !(frame.flags & bracket)) {
        return false;
    }
    *frames = rest;
    return true;
}

/* Takes all up to the end of the open structure: later versions add fields there. */
static bool structure_finish(sps_bytes_t *frames)
{
    frame_t frame;
    for (int depth = 1; depth > 0;) {
        if (!frame_take(frames, &frame)) {
            return false;
        }
        depth += ((frame.flags & FRAME_OPEN) != 0) - ((frame.flags & FRAME_CLOSE) != 0);
    }
    return true;
}

bool sps_hz_message_open(sps_bytes_t whole, sps_hz_message_t *message)
{
    frame_t first;
    if (!frame_take(&whole, &first)) {
        return false;
    }
    message->event = first.flags & FRAME_EVENT;
    apr_size_t header = message->event ? EVENT_HEADER : REPLY_HEADER;
    if (first.content.size < header) {
        return false;
    }
    message->type = (int32_t)get_number(first.content.data, 4);
    message->correlation = (int64_t)get_number(first.content.data + 4, 8);
    message->fixed = (sps_bytes_t){first.content.data + header, first.content.size - header};
    message->frames = whole;
    return true;
}

bool sps_hz_message_fixed(const sps_hz_message_t *message, int offset, int size, int64_t *value)
{
    if (message->fixed.size < (apr_size_t)offset + size) {
        return false;
    }
    *value = (int64_t)get_number(message->fixed.data + offset, size);
    return true;
}

bool sps_hz_message_bytes(sps_hz_message_t *message, sps_bytes_t *bytes)
{
    frame_t frame;
    if (!frame_take(&message->frames, &frame) || frame.flags & (FRAME_OPEN | FRAME_CLOSE)) {
        return false;
    }
    *bytes = frame.flags & FRAME_NULL ? (sps_bytes_t){NULL, 0} : frame.content;
    return true;
}

bool sps_hz_message_list(sps_hz_message_t *message, apr_array_header_t *elements)
{
    if (!bracket_take(&message->frames, FRAME_OPEN)) {
        return false;
    }
    while (!bracket_take(&message->frames, FRAME_CLOSE)) {
        if (!sps_hz_message_bytes(message, apr_array_push(elements))) {
            return false;
        }
    }
    return true;
}

static const char *exception_text(sps_bytes_t class_name, sps_bytes_t said, apr_pool_t *pool)
{
    const char *name = apr_pstrmemdup(pool, (const char *)class_name.data, class_name.size);
    const char *package_end = strrchr(name, '.');
    name = package_end != NULL ? package_end + 1 : name;
    if (said.data == NULL) {
        return name;
    }
    char *text = apr_pstrmemdup(pool, (const char *)said.data, said.size);
    sps_quote_hide_ids(text);
    return apr_psprintf(pool, "%s: %.*s", name, ERROR_TEXT_MAX, text);
}

static bool exception_take(sps_hz_message_t *message, sps_hz_error_t *error, apr_pool_t *pool)
{
    sps_bytes_t fixed, class_name, said;
    if (!bracket_take(&message->frames, FRAME_OPEN) || !sps_hz_message_bytes(message, &fixed) ||
        !sps_hz_message_bytes(message, &class_name) || !sps_hz_message_bytes(message, &said) ||
        fixed.size < 4 || class_name.data == NULL || !structure_finish(&message->frames)) {
        return false;
    }
    error->code = (int32_t)get_number(fixed.data, 4);
    error->text = exception_text(class_name, said, pool);
    return true;
}

bool sps_hz_message_error(sps_hz_message_t *message, sps_hz_error_t *error, apr_pool_t *pool)
{
    sps_hz_error_t cause = {0, NULL};
    if (!bracket_take(&message->frames, FRAME_OPEN) || !exception_take(message, error, pool)) {
        return false;
    }
    while (!bracket_take(&message->frames, FRAME_CLOSE)) {
        if (!exception_take(message, &cause, pool)) {
            return false;
        }
    }
    if (cause.text != NULL && strstr(error->text, cause.text) == NULL) {
        error->text = apr_pstrcat(pool, error->text, "; caused by ", cause.text, NULL);
    }
    return true;
}
