#include "config.h"
#include "httpd/websocket/frames.h"

#include <string.h>

#define SWITCHING "HTTP/1.1 101"
#define BLANK_LINE 0x0D0A0D0AU
#define MASKED 0x80
#define LENGTH_IN_16_BITS 126
#define LENGTH_IN_64_BITS 127

static void follow_response(sps_frames_t *frames, unsigned char byte)
{
    if (frames->head_size < SPS_FRAME_HEAD_MAX) {
        frames->head[frames->head_size++] = byte;
    }
    frames->last_four = frames->last_four << 8 | byte;
    if (frames->last_four == BLANK_LINE) {
        bool switched = memcmp(frames->head, SWITCHING, strlen(SWITCHING)) == 0;
        frames->state = switched ? SPS_FRAMES_OPEN : SPS_FRAMES_UNKNOWN;
        frames->head_size = 0;
    }
}

static void follow_head(sps_frames_t *frames, unsigned char byte)
{
    frames->head[frames->head_size++] = byte;
    if (frames->head_size < 2) {
        return;
    }
    unsigned length = frames->head[1] & ~MASKED;
    apr_size_t length_size = length == LENGTH_IN_64_BITS ? 8 : length == LENGTH_IN_16_BITS ? 2 : 0;
    if (frames->head_size < 2 + length_size + (frames->head[1] & MASKED ? 4 : 0)) {
        return;
    }
    frames->payload_left = length_size == 0 ? length : 0;
    for (apr_size_t i = 0; i < length_size; i++) {
        frames->payload_left = frames->payload_left << 8 | frames->head[2 + i];
    }
    frames->head_size = 0;
}

void sps_frames_follow(sps_frames_t *frames, const char *data, apr_size_t size)
{
    for (apr_size_t at = 0; at < size && frames->state != SPS_FRAMES_UNKNOWN;) {
        if (frames->payload_left > 0) {
            apr_size_t skipped =
                frames->payload_left < size - at ? (apr_size_t)frames->payload_left : size - at;
            frames->payload_left -= skipped;
            at += skipped;
        }
        else if (frames->state == SPS_FRAMES_RESPONSE) {
            follow_response(frames, (unsigned char)data[at++]);
        }
        else {
            follow_head(frames, (unsigned char)data[at++]);
        }
    }
}
