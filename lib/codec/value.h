/* Attribute values: between stored bytes (a Java serialization stream, or Jackson's JSON) and
 * plain JSON. Every function is safe on hostile bytes and from any thread. */
#ifndef SPS_VALUE_H
#define SPS_VALUE_H

#include <jansson.h>

#include "base/buffer.h"

#define SPS_NESTING_MAX 200

/* Appends the value as compact, ASCII-only JSON, with no credentials in it. Fails, leaving `out` as
 * it was, with SPS_E_TOO_LARGE if that takes more than `limit` bytes or nests too deeply, and with
 * SPS_E_INVALID if the value cannot be decoded. */
sps_code_t sps_value_render(sps_bytes_t value, apr_size_t limit, sps_buffer_t *out,
                            sps_result_t *result);

/* The same for a value whose attribute is known. Under plain-json, nothing is taken for a type. */
sps_code_t sps_attribute_render(const char *name, sps_bytes_t value, sps_serializer_t serializer,
                                apr_size_t limit, sps_buffer_t *out, sps_result_t *result);

/* The value as UTF-8 text: whatever renders as a JSON string without its quotes and escapes, and
 * anything else as its JSON. The text is NUL-terminated, and may also hold NULs. */
sps_code_t sps_value_text(sps_bytes_t value, apr_size_t limit, sps_bytes_t *text, apr_pool_t *pool,
                          sps_result_t *result);
sps_code_t sps_attribute_text(const char *name, sps_bytes_t value, sps_serializer_t serializer,
                              apr_size_t limit, sps_bytes_t *text, apr_pool_t *pool,
                              sps_result_t *result);

/* Each fails with SPS_E_INVALID unless the value is of that kind. A string with a NUL fails too. */
sps_code_t sps_value_read_string(sps_bytes_t value, const char **text, apr_pool_t *pool,
                                 sps_result_t *result);
sps_code_t sps_value_read_integer(sps_bytes_t value, int64_t *number, apr_pool_t *pool,
                                  sps_result_t *result);

/* Encodes `json`, which is not null. If it is a number and so is `replaced` (the stored value, if
 * any), the Java type of that is kept where the number fits it. If it has the "@class" of an object
 * in `replaced`, it is an edit of that: see edit.h. */
sps_code_t sps_value_encode(const json_t *json, sps_bytes_t replaced, sps_serializer_t serializer,
                            sps_bytes_t *value, apr_pool_t *pool, sps_result_t *result);

/* Fails with SPS_E_INVALID unless the text is UTF-8. */
sps_code_t sps_value_encode_string(const char *text, apr_size_t size, sps_serializer_t serializer,
                                   sps_bytes_t *value, apr_pool_t *pool, sps_result_t *result);

/* A java.lang.Long and a java.lang.Integer, whatever the number's size. */
sps_bytes_t sps_value_encode_long(int64_t number, sps_serializer_t serializer, apr_pool_t *pool);
sps_bytes_t sps_value_encode_int(int32_t number, sps_serializer_t serializer, apr_pool_t *pool);

/* Appends UTF-8 text as a quoted, ASCII-only JSON string. What is not UTF-8 becomes U+FFFD. */
void sps_json_add_string(sps_buffer_t *out, const char *text, apr_size_t size);

#endif
