#include "config.h"
#include "base/buffer.h"

#define FIRST_CAPACITY 128

void sps_buffer_grow(sps_buffer_t *buffer, apr_size_t more)
{
    apr_size_t needed = buffer->size + more + 1;
    apr_size_t doubled = buffer->capacity > 0 ? buffer->capacity * 2 : FIRST_CAPACITY;
    apr_size_t capacity = needed > doubled ? needed : doubled;
    char *data = apr_palloc(buffer->pool, capacity);

    if (buffer->data != NULL) {
        memcpy(data, buffer->data, buffer->size);
    }
    buffer->data = data;
    buffer->capacity = capacity;
}

void sps_buffer_printf(sps_buffer_t *buffer, const char *format, ...)
{
    va_list args;

    va_start(args, format);
    int length = vsnprintf(NULL, 0, format, args);
    va_end(args);
    if (length <= 0) {
        return;
    }
    va_start(args, format);
    vsnprintf(sps_buffer_reserve(buffer, (apr_size_t)length), (apr_size_t)length + 1, format, args);
    va_end(args);
    buffer->size += (apr_size_t)length;
}
