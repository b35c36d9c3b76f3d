#include "config.h"
#include "base/text.h"

#include <apr_lib.h>

#include "base/buffer.h"

int32_t sps_utf8_next(const unsigned char **at, const unsigned char *end)
{
    static const int32_t smallest[] = {0, 0x80, 0x800, 0x10000};
    const unsigned char *next = *at;
    int32_t code = *next++;

    *at = next;
    if (code < 0x80) {
        return code;
    }
    int following = (code >= 0xC0) + (code >= 0xE0) + (code >= 0xF0);
    if (following == 0 || code > 0xF4 || end - next < following) {
        return -1;
    }
    code &= 0x3F >> following;
    for (int i = 0; i < following; i++, next++) {
        if ((*next & 0xC0) != 0x80) {
            return -1;
        }
        code = code << 6 | (*next & 0x3F);
    }
    if (code < smallest[following] || code > 0x10FFFF || (code >= 0xD800 && code <= 0xDFFF)) {
        return -1;
    }
    *at = next;
    return code;
}

apr_ssize_t sps_utf8_length(const char *text, apr_size_t size)
{
    const unsigned char *at = (const unsigned char *)text;
    const unsigned char *end = at + size;
    apr_ssize_t length = 0;

    for (; at < end; length++) {
        if (sps_utf8_next(&at, end) < 0) {
            return -1;
        }
    }
    return length;
}

static int fold(char c)
{
    return c == '_' ? '-' : apr_tolower(c);
}

bool sps_keyword_equals(const char *typed, const char *keyword)
{
    while (*typed != '\0' && fold(*typed) == fold(*keyword)) {
        typed++;
        keyword++;
    }
    return *typed == '\0' && *keyword == '\0';
}

static bool steers_terminal(int32_t code)
{
    return code < 0x20 || (code >= 0x7F && code < 0xA0) || (code >= 0x2028 && code <= 0x202E) ||
           (code >= 0x2066 && code <= 0x2069);
}

const char *sps_text_printable(const char *text, apr_pool_t *pool)
{
    const unsigned char *at = (const unsigned char *)text;
    const unsigned char *end = at + strlen(text);
    sps_buffer_t out = {.pool = pool};

    while (at < end) {
        const unsigned char *start = at;
        int32_t code = sps_utf8_next(&at, end);
        if (code < 0) {
            sps_buffer_printf(&out, "\\x%02x", *start);
        }
        else if (steers_terminal(code)) {
            sps_buffer_printf(&out, "\\u%04x", (unsigned)code);
        }
        else {
            sps_buffer_add(&out, start, (apr_size_t)(at - start));
        }
    }
    return sps_buffer_text(&out);
}

bool sps_text_same(const char *a, const char *b)
{
    return a == b || (a != NULL && b != NULL && strcmp(a, b) == 0);
}
