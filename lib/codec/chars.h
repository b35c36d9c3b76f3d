/* Text in the three encodings that values hold, read a character at a time and never copied. */
#ifndef SPS_CHARS_H
#define SPS_CHARS_H

#include "base/buffer.h"

typedef enum sps_encoding_t {
    SPS_ENCODING_UTF8, /* what is not UTF-8 reads as U+FFFD */
    SPS_ENCODING_JAVA, /* modified UTF-8 */
    SPS_ENCODING_JSON  /* what stands between the quotes of a JSON string */
} sps_encoding_t;

typedef struct sps_chars_t {
    const unsigned char *at;
    const unsigned char *end;
    sps_encoding_t encoding;
} sps_chars_t;

static inline sps_chars_t sps_chars(sps_bytes_t bytes, sps_encoding_t encoding)
{
    return (sps_chars_t){bytes.data, bytes.data + bytes.size, encoding};
}

static inline sps_chars_t sps_chars_of(const char *text, sps_encoding_t encoding)
{
    return sps_chars((sps_bytes_t){(const unsigned char *)text, strlen(text)}, encoding);
}

/* Takes the next character, of which there must be one. Half a surrogate pair is returned as it
 * is, and what is malformed as -1. */
int32_t sps_chars_next(sps_chars_t *chars);

/* How many of the next bytes are the same in every encoding and style. */
apr_size_t sps_chars_plain_run(sps_chars_t chars);

bool sps_chars_equal(sps_chars_t one, sps_chars_t other);
bool sps_chars_start_with(sps_chars_t chars, const char *ascii);

/* As a C string in UTF-8; NULL if that would change it (a NUL, half a surrogate pair). */
const char *sps_chars_text(sps_chars_t chars, apr_pool_t *pool);

typedef enum sps_style_t {
    SPS_STYLE_PLAIN,      /* UTF-8 */
    SPS_STYLE_JSON,       /* quoted and escaped, in UTF-8 */
    SPS_STYLE_JSON_ASCII, /* quoted and escaped, in printable ASCII */
} sps_style_t;

/* Appends the text, with U+FFFD for half a surrogate pair, which many JSON parsers refuse. Stops
 * with SPS_E_INVALID at what is malformed, and with SPS_E_TOO_LARGE if `out` would be longer than
 * `most`. */
sps_code_t sps_chars_add(sps_buffer_t *out, sps_chars_t chars, sps_style_t style, apr_size_t most);

/* Appends UTF-8 text in modified UTF-8. */
void sps_chars_add_java(sps_buffer_t *out, sps_chars_t chars);

/* Appends one UTF-16 code unit in modified UTF-8. */
void sps_chars_add_java_unit(sps_buffer_t *out, int32_t unit);

#endif
