#include "config.h"
#include "codec/chars.h"

#include <apr_lib.h>

#include "base/text.h"

#define REPLACEMENT 0xFFFD

static const char escape_letters[] = "\"\\bfnrt/";
static const char escaped_chars[] = "\"\\\b\f\n\r\t/";

static bool is_surrogate(int32_t code)
{
    return code >= 0xD800 && code <= 0xDFFF;
}

static int32_t high_surrogate(int32_t code)
{
    return 0xD800 + ((code - 0x10000) >> 10);
}

static int32_t low_surrogate(int32_t code)
{
    return 0xDC00 + (code & 0x3FF);
}

/* Like Java's own reader, this takes overlong forms. */
static int32_t next_java_unit(sps_chars_t *chars)
{
    int32_t code = *chars->at++;

    if (code < 0x80) {
        return code;
    }
    int following = code >= 0xE0 ? 2 : 1;
    if (code < 0xC0 || code >= 0xF0 || chars->end - chars->at < following) {
        return -1;
    }
    code &= 0x3F >> following;
    while (following-- > 0) {
        if ((*chars->at & 0xC0) != 0x80) {
            return -1;
        }
        code = code << 6 | (*chars->at++ & 0x3F);
    }
    return code;
}

static int32_t next_hex_unit(sps_chars_t *chars)
{
    int32_t code = 0;

    for (int i = 0; i < 4; i++) {
        if (chars->at == chars->end || !apr_isxdigit(*chars->at)) {
            return -1;
        }
        int digit = *chars->at++;
        code = code * 16 + (digit <= '9' ? digit - '0' : (digit | 0x20) - 'a' + 10);
    }
    return code;
}

static int32_t next_json_unit(sps_chars_t *chars)
{
    if (*chars->at != '\\') {
        int32_t code = sps_utf8_next(&chars->at, chars->end);
        return code < 0x20 ? -1 : code;
    }
    if (++chars->at == chars->end) {
        return -1;
    }
    int letter = *chars->at++;
    if (letter == 'u') {
        return next_hex_unit(chars);
    }
    const char *found = memchr(escape_letters, letter, sizeof escape_letters - 1);
    return found != NULL ? escaped_chars[found - escape_letters] : -1;
}

static int32_t next_unit(sps_chars_t *chars)
{
    return chars->encoding == SPS_ENCODING_JAVA ? next_java_unit(chars) : next_json_unit(chars);
}

int32_t sps_chars_next(sps_chars_t *chars)
{
    if (chars->encoding == SPS_ENCODING_UTF8) {
        int32_t code = sps_utf8_next(&chars->at, chars->end);
        return code < 0 ? REPLACEMENT : code;
    }
    int32_t high = next_unit(chars);
    if (high < 0xD800 || high > 0xDBFF || chars->at == chars->end) {
        return high;
    }
    sps_chars_t rest = *chars;
    int32_t low = next_unit(&rest);
    if (low < 0xDC00 || low > 0xDFFF) {
        return high;
    }
    *chars = rest;
    return 0x10000 + ((high - 0xD800) << 10) + (low - 0xDC00);
}

/* Moves both past the characters that they begin with in common. */
static void skip_common(sps_chars_t *one, sps_chars_t *other)
{
    while (one->at < one->end && other->at < other->end) {
        sps_chars_t rest = *one;
        sps_chars_t other_rest = *other;
        int32_t code = sps_chars_next(&rest);
        if (code < 0 || code != sps_chars_next(&other_rest)) {
            return;
        }
        *one = rest;
        *other = other_rest;
    }
}

bool sps_chars_equal(sps_chars_t one, sps_chars_t other)
{
    skip_common(&one, &other);
    return one.at == one.end && other.at == other.end;
}

bool sps_chars_start_with(sps_chars_t chars, const char *ascii)
{
    for (; *ascii != '\0'; ascii++) {
        if (chars.at == chars.end) {
            return false;
        }
        bool plain = *chars.at < 0x80 && *chars.at != '\\';
        if ((plain ? *chars.at++ : sps_chars_next(&chars)) != *ascii) {
            return false;
        }
    }
    return true;
}

/* Returns how many bytes it took, at most 4. */
static apr_size_t put_utf8(char *to, int32_t code)
{
    static const unsigned char leads[] = {0x00, 0xC0, 0xE0, 0xF0};
    int following = (code >= 0x80) + (code >= 0x800) + (code >= 0x10000);

    *to++ = (char)(leads[following] | code >> (6 * following));
    for (int i = following - 1; i >= 0; i--) {
        *to++ = (char)(0x80 | (code >> (6 * i) & 0x3F));
    }
    return (apr_size_t)following + 1;
}

static void add_utf8(sps_buffer_t *out, int32_t code)
{
    out->size += put_utf8(sps_buffer_reserve(out, 4), code);
}

const char *sps_chars_text(sps_chars_t chars, apr_pool_t *pool)
{
    /* No encoding is shorter than UTF-8, except where a stray byte becomes U+FFFD. */
    apr_size_t growth = chars.encoding == SPS_ENCODING_UTF8 ? 3 : 1;
    char *text = apr_palloc(pool, (apr_size_t)(chars.end - chars.at) * growth + 1);
    char *to = text;

    while (chars.at < chars.end) {
        int32_t code = sps_chars_next(&chars);
        if (code <= 0 || is_surrogate(code)) {
            return NULL;
        }
        to += put_utf8(to, code);
    }
    *to = '\0';
    return text;
}

static void add_hex_escape(sps_buffer_t *out, int32_t unit)
{
    static const char hex[] = "0123456789abcdef";
    const char escape[] = {
        '\\', 'u', hex[unit >> 12], hex[unit >> 8 & 15], hex[unit >> 4 & 15], hex[unit & 15]};

    sps_buffer_add(out, escape, sizeof escape);
}

static void add_styled(sps_buffer_t *out, int32_t code, sps_style_t style)
{
    bool is_special = code < 0x20 || code == '"' || code == '\\';

    if (style == SPS_STYLE_PLAIN || (!is_special && (style == SPS_STYLE_JSON || code < 0x7F))) {
        add_utf8(out, code);
        return;
    }
    const char *found = is_special ? memchr(escaped_chars, code, sizeof escaped_chars - 1) : NULL;
    if (found != NULL) {
        sps_buffer_add_byte(out, '\\');
        sps_buffer_add_byte(out, (unsigned char)escape_letters[found - escaped_chars]);
    }
    else if (code < 0x10000) {
        add_hex_escape(out, code);
    }
    else {
        add_hex_escape(out, high_surrogate(code));
        add_hex_escape(out, low_surrogate(code));
    }
}

/* The compiler's own vectors, which it builds from whatever the processor has. */
typedef signed char lanes_t __attribute__((vector_size(16)));

/* Whether any of sixteen bytes is a control, not ASCII, DEL, a quote or a backslash. */
static bool any_special(const unsigned char *at)
{
    lanes_t bytes;
    uint64_t halves[2];

    memcpy(&bytes, at, sizeof bytes);
    lanes_t special = (bytes < 0x20) | (bytes == 0x7F) | (bytes == '"') | (bytes == '\\');
    memcpy(halves, &special, sizeof halves);
    return (halves[0] | halves[1]) != 0;
}

apr_size_t sps_chars_plain_run(sps_chars_t chars)
{
    const unsigned char *at = chars.at;
    const unsigned char *end = chars.end;

    while ((apr_size_t)(end - at) >= sizeof(lanes_t) && !any_special(at)) {
        at += sizeof(lanes_t);
    }
    while (at < end && *at >= 0x20 && *at < 0x7F && *at != '"' && *at != '\\') {
        at++;
    }
    return (apr_size_t)(at - chars.at);
}

sps_code_t sps_chars_add(sps_buffer_t *out, sps_chars_t chars, sps_style_t style, apr_size_t most)
{
    if (style != SPS_STYLE_PLAIN) {
        sps_buffer_add_byte(out, '"');
    }
    while (chars.at < chars.end) {
        apr_size_t run = sps_chars_plain_run(chars);
        if (out->size + run > most) {
            return SPS_E_TOO_LARGE;
        }
        sps_buffer_add(out, chars.at, run);
        chars.at += run;
        if (chars.at < chars.end) {
            int32_t code = sps_chars_next(&chars);
            if (code < 0) {
                return SPS_E_INVALID;
            }
            add_styled(out, is_surrogate(code) ? REPLACEMENT : code, style);
        }
    }
    if (style != SPS_STYLE_PLAIN) {
        sps_buffer_add_byte(out, '"');
    }
    return out->size > most ? SPS_E_TOO_LARGE : SPS_OK;
}

void sps_chars_add_java_unit(sps_buffer_t *out, int32_t unit)
{
    if (unit == 0) {
        sps_buffer_add_text(out, "\xC0\x80");
    }
    else {
        add_utf8(out, unit);
    }
}

void sps_chars_add_java(sps_buffer_t *out, sps_chars_t chars)
{
    while (chars.at < chars.end) {
        int32_t code = sps_chars_next(&chars);
        if (code >= 0x10000) {
            sps_chars_add_java_unit(out, high_surrogate(code));
            code = low_surrogate(code);
        }
        sps_chars_add_java_unit(out, code);
    }
}
