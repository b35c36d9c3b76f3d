/* The serializers, behind sps_value_encode(). */
#ifndef SPS_ENCODE_H
#define SPS_ENCODE_H

#include "codec/jdk.h"
#include "codec/json.h"
#include "codec/value.h"

/* Whether a JSON number is exactly a value of the Java type, which is one of BSIJ, and which. */
bool sps_encode_fits_integer(const json_t *number, char type, int64_t *integer);

/* The same for F and D. */
bool sps_encode_fits_real(const json_t *number, char type, double *real);

/* `json` nests no more than SPS_NESTING_MAX levels. */
sps_code_t sps_encode_java(const json_t *json, sps_bytes_t replaced, sps_buffer_t *out,
                           sps_result_t *result);
void sps_encode_json(const json_t *json, sps_bytes_t replaced, sps_buffer_t *out);
void sps_encode_plain_json(const json_t *json, sps_buffer_t *out);

/* A number as the class of a stored one. NULL, or false, if that is no number or this does not fit
 * it. */
const sps_java_node_t *sps_encode_java_number(sps_jdk_builder_t *builder, const json_t *number,
                                              const sps_java_node_t *old);
bool sps_encode_json_number(sps_buffer_t *out, const json_t *number, const sps_json_node_t *stored);

/* A string as Jackson reads it. The text is UTF-8. */
void sps_encode_json_string(sps_buffer_t *out, const char *text, apr_size_t size);

#endif
