/* Messages of Hazelcast's binary client protocol, version 2. No input or output happens here, and
 * the readers are safe on hostile bytes.
 *
 * A message is a list of frames. The first has the type, the correlation id and the parameters of
 * fixed size, little-endian; each other parameter is a frame, or a bracketed list of frames. */
#ifndef SPS_HZ_WIRE_H
#define SPS_HZ_WIRE_H

#include <apr_tables.h>

#include "base/buffer.h"

#define SPS_HZ_MESSAGE_MAX ((apr_size_t)256 << 20)

/* ---- Requests: begin, the fixed parameters, then the others, end. ---- */

typedef struct sps_hz_request_t {
    sps_buffer_t *out;
    apr_size_t frame; /* where the open frame starts */
} sps_hz_request_t;

sps_hz_request_t sps_hz_request_begin(sps_buffer_t *out, int32_t type, int64_t correlation,
                                      int32_t partition);
void sps_hz_request_fixed(sps_hz_request_t *request, int64_t value, int size);
void sps_hz_request_bytes(sps_hz_request_t *request, sps_bytes_t bytes); /* no data is null */
void sps_hz_request_text(sps_hz_request_t *request, const char *text);   /* so is NULL */
void sps_hz_request_empty_list(sps_hz_request_t *request);
void sps_hz_request_end(sps_hz_request_t *request);

/* ---- Replies and events ---- */

typedef struct sps_hz_message_t {
    int32_t type;
    int64_t correlation;
    bool event;
    sps_bytes_t fixed;  /* the parameters of fixed size */
    sps_bytes_t frames; /* those not taken yet */
} sps_hz_message_t;

/* Looks for the end of the message that starts `input`: SPS_OK with its size in *size, or
 * SPS_PENDING. Start with *size at 0, and keep it while more input arrives. */
sps_code_t sps_hz_message_scan(sps_bytes_t input, apr_size_t *size, sps_result_t *result);

/* The rest return false if the message does not have what is asked for. */

bool sps_hz_message_open(sps_bytes_t whole, sps_hz_message_t *message);
bool sps_hz_message_fixed(const sps_hz_message_t *message, int offset, int size, int64_t *value);

/* Takes the next parameter. A null one has no data. */
bool sps_hz_message_bytes(sps_hz_message_t *message, sps_bytes_t *bytes);

/* Takes a list, and pushes an sps_bytes_t for each element. */
bool sps_hz_message_list(sps_hz_message_t *message, apr_array_header_t *elements);

/* Java's exception, in a reply of type SPS_HZ_ERROR. Session ids in the text are cut short. */
typedef struct sps_hz_error_t {
    int32_t code;
    const char *text; /* the class and message of the exception, and of its deepest cause */
} sps_hz_error_t;

#define SPS_HZ_ERROR 0

bool sps_hz_message_error(sps_hz_message_t *message, sps_hz_error_t *error, apr_pool_t *pool);

#endif
