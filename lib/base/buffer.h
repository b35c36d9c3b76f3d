/* A growing run of bytes in a pool. */
#ifndef SPS_BUFFER_H
#define SPS_BUFFER_H

#include <string.h>

#include <apr_pools.h>

#include "spring_session_base.h"

/* Start one as `sps_buffer_t buffer = {.pool = pool}`. Lower `size` to take bytes back. */
typedef struct sps_buffer_t {
    apr_pool_t *pool;
    char *data;
    apr_size_t size;
    apr_size_t capacity;
} sps_buffer_t;

void sps_buffer_grow(sps_buffer_t *buffer, apr_size_t more);

/* Makes room for `more` bytes and a NUL, and returns where they go. `size` is the caller's to add
 * to. */
static inline char *sps_buffer_reserve(sps_buffer_t *buffer, apr_size_t more)
{
    if (buffer->data == NULL || buffer->capacity - buffer->size <= more) {
        sps_buffer_grow(buffer, more);
    }
    return buffer->data + buffer->size;
}

static inline void sps_buffer_add(sps_buffer_t *buffer, const void *bytes, apr_size_t size)
{
    if (size > 0) {
        memcpy(sps_buffer_reserve(buffer, size), bytes, size);
        buffer->size += size;
    }
}

static inline void sps_buffer_add_byte(sps_buffer_t *buffer, unsigned byte)
{
    *sps_buffer_reserve(buffer, 1) = (char)byte;
    buffer->size++;
}

static inline void sps_buffer_add_text(sps_buffer_t *buffer, const char *text)
{
    sps_buffer_add(buffer, text, strlen(text));
}

SPS_PRINTF(2, 3) void sps_buffer_printf(sps_buffer_t *buffer, const char *format, ...);

/* The contents, NUL-terminated. */
static inline char *sps_buffer_text(sps_buffer_t *buffer)
{
    *sps_buffer_reserve(buffer, 0) = '\0';
    return buffer->data;
}

static inline sps_bytes_t sps_buffer_bytes(sps_buffer_t *buffer)
{
    return (sps_bytes_t){(const unsigned char *)sps_buffer_text(buffer), buffer->size};
}

#endif
