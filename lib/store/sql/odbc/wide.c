/* Between UTF-8 and ODBC's UTF-16. */
#include "config.h"
#include "store/sql/odbc/odbc.h"

#include "base/buffer.h"
#include "base/text.h"

_Static_assert(sizeof(SQLWCHAR) == 2, "the driver manager must use UTF-16");

#define REPLACEMENT 0xFFFD

SQLWCHAR *sps_odbc_widen(const char *text, SQLLEN *size, apr_pool_t *pool)
{
    const unsigned char *at = (const unsigned char *)text;
    const unsigned char *end = at + strlen(text);
    SQLWCHAR *wide = apr_palloc(pool, sizeof *wide * (apr_size_t)(end - at + 1));
    SQLWCHAR *out = wide;

    while (at < end) {
        int32_t point = sps_utf8_next(&at, end);
        if (point > 0xFFFF) {
            *out++ = (SQLWCHAR)(0xD800 + ((point - 0x10000) >> 10));
            point = 0xDC00 + (point & 0x3FF);
        }
        *out++ = (SQLWCHAR)(point < 0 ? REPLACEMENT : point);
    }
    *out = 0;
    if (size != NULL) {
        *size = (out - wide) * (SQLLEN)sizeof *wide;
    }
    return wide;
}

static void add_point(sps_buffer_t *out, unsigned point)
{
    static const unsigned leads[] = {0x00, 0xC0, 0xE0, 0xF0};
    int following = (point >= 0x80) + (point >= 0x800) + (point >= 0x10000);

    sps_buffer_add_byte(out, leads[following] | point >> 6 * following);
    while (following-- > 0) {
        sps_buffer_add_byte(out, 0x80 | (point >> 6 * following & 0x3F));
    }
}

sps_sql_value_t sps_odbc_narrow(const SQLWCHAR *text, apr_size_t length, apr_pool_t *pool)
{
    sps_buffer_t out = {.pool = pool};

    for (apr_size_t i = 0; i < length; i++) {
        unsigned point = text[i];
        if ((point & 0xFC00) == 0xD800 && i + 1 < length && (text[i + 1] & 0xFC00) == 0xDC00) {
            point = 0x10000 + ((point & 0x3FF) << 10) + (text[++i] & 0x3FFU);
        }
        add_point(&out, (point & 0x1FF800) == 0xD800 ? REPLACEMENT : point);
    }
    return (sps_sql_value_t){.data = sps_buffer_text(&out), .size = out.size};
}
