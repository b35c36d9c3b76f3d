/* Messages over a Unix socket. No call raises SIGPIPE, or waits past its deadline. Needs only APR.
 */
#ifndef SPS_CHANNEL_H
#define SPS_CHANNEL_H

#include <sys/socket.h>
#include <sys/uio.h>
#include <sys/un.h>

#include "daemon/wire.h"

#define SPS_CHANNEL_BUFFER 4096
#define SPS_CHANNEL_LATE "the session daemon gave no answer in time"

typedef struct sps_frame_header_t {
    uint32_t size; /* of the body */
    uint32_t type;
    uint32_t serial; /* an answer has that of its question */
} sps_frame_header_t;

typedef struct sps_frame_t {
    uint32_t type;
    uint32_t serial;
    sps_reader_t body;
} sps_frame_t;

typedef struct sps_channel_t {
    int fd;                 /* -1: closed */
    apr_size_t max_message; /* that is received; 0: any */

    /* What has come, and has not been taken. */
    unsigned char buffer[SPS_CHANNEL_BUFFER];
    apr_size_t start, end;
    sps_frame_header_t header;
    unsigned char *body; /* NULL until a header has come */
    apr_size_t filled;
} sps_channel_t;

#define SPS_CHANNEL_CLOSED {.fd = -1}

/* An address is a path, or "@" and a name in Linux's abstract namespace. Returns its size, or 0 if
 * it is too long. */
socklen_t sps_channel_address(const char *address, struct sockaddr_un *converted);

/* ---- Waiting. Any failure closes the channel. ---- */

sps_code_t sps_channel_open(sps_channel_t *channel, const char *address, sps_deadline_t deadline,
                            sps_result_t *result);
void sps_channel_close(sps_channel_t *channel);

/* After a failure, the other side has not had the whole message. */
sps_code_t sps_channel_send(sps_channel_t *channel, uint32_t type, const sps_writer_t *body,
                            sps_deadline_t deadline, sps_result_t *result);
sps_code_t sps_channel_send_numbered(sps_channel_t *channel, uint32_t type, uint32_t serial,
                                     const sps_writer_t *body, sps_deadline_t deadline,
                                     sps_result_t *result);

/* The frame's body is in `pool`. */
sps_code_t sps_channel_receive(sps_channel_t *channel, sps_frame_t *frame, apr_pool_t *pool,
                               sps_deadline_t deadline, sps_result_t *result);

/* ---- Without waiting. SPS_PENDING: not yet. A failure leaves the closing to the caller. ---- */

/* What is left to send of a message. */
typedef struct sps_parcel_t {
    struct iovec *parts;
    int count;
} sps_parcel_t;

/* Points into the writer's memory, and adds to its pool. */
sps_code_t sps_parcel_make(sps_parcel_t *parcel, uint32_t type, uint32_t serial,
                           const sps_writer_t *body, sps_result_t *result);
sps_code_t sps_parcel_push(sps_parcel_t *parcel, int fd, sps_result_t *result);

/* Reads once from the socket. Call only after sps_channel_take() has said SPS_PENDING. */
sps_code_t sps_channel_fill(sps_channel_t *channel, sps_result_t *result);

/* The next frame, if all of it has been read. Give the same `pool` until one comes. */
sps_code_t sps_channel_take(sps_channel_t *channel, sps_frame_t *frame, apr_pool_t *pool,
                            sps_result_t *result);

#endif
