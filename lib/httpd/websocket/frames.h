/* Follows what a WebSocket server sends (RFC 6455), only to know where a frame of ours fits in. */
#ifndef SPS_FRAMES_H
#define SPS_FRAMES_H

#include "spring_session_base.h"

#define SPS_FRAME_HEAD_MAX 14

typedef enum sps_frames_state_t {
    SPS_FRAMES_UNKNOWN,  /* not a WebSocket */
    SPS_FRAMES_RESPONSE, /* within the response to the handshake */
    SPS_FRAMES_OPEN
} sps_frames_state_t;

/* Start with the state, and zeros. */
typedef struct sps_frames_t {
    sps_frames_state_t state;
    unsigned char head[SPS_FRAME_HEAD_MAX]; /* of the response or the frame, so far */
    apr_size_t head_size;
    uint32_t last_four; /* bytes of the response */
    uint64_t payload_left;
} sps_frames_t;

void sps_frames_follow(sps_frames_t *frames, const char *data, apr_size_t size);

static inline bool sps_frames_between(const sps_frames_t *frames)
{
    return frames->state == SPS_FRAMES_OPEN && frames->head_size == 0 && frames->payload_left == 0;
}

#endif
