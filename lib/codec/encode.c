/* From JSON, text and numbers to stored bytes. */
#include "config.h"
#include "codec/encode.h"

#include "base/text.h"
#include "codec/edit.h"
#include "codec/jdk.h"
#include "codec/number.h"

static bool nests_within(json_t *json, int levels)
{
    if (!json_is_array(json) && !json_is_object(json)) {
        return true;
    }
    bool fits = levels > 0;
    for (size_t i = 0; fits && i < json_array_size(json); i++) {
        fits = nests_within(json_array_get(json, i), levels - 1);
    }
    for (void *at = json_object_iter(json); fits && at; at = json_object_iter_next(json, at)) {
        fits = nests_within(json_object_iter_value(at), levels - 1);
    }
    return fits;
}

sps_code_t sps_value_encode(const json_t *json, sps_bytes_t replaced, sps_serializer_t serializer,
                            sps_bytes_t *value, apr_pool_t *pool, sps_result_t *result)
{
    sps_buffer_t out = {.pool = pool};

    if (json_is_string(json)) {
        return sps_value_encode_string(json_string_value(json), json_string_length(json),
                                       serializer, value, pool, result);
    }
    if (!nests_within((json_t *)json, SPS_NESTING_MAX)) {
        return sps_fail(result, SPS_E_TOO_LARGE, "the value nests more than %d levels deep",
                        SPS_NESTING_MAX);
    }
    if (serializer != SPS_SERIALIZER_PLAIN_JSON &&
        sps_edit(json, replaced, value, pool, result) != SPS_ABSENT) {
        return result->code;
    }
    if (serializer == SPS_SERIALIZER_PLAIN_JSON) {
        sps_encode_plain_json(json, &out);
    }
    else if (serializer == SPS_SERIALIZER_JSON) {
        sps_encode_json(json, replaced, &out);
    }
    else if (sps_encode_java(json, replaced, &out, result) != SPS_OK) {
        return result->code;
    }
    *value = sps_buffer_bytes(&out);
    return sps_answer(result, SPS_OK);
}

sps_code_t sps_value_encode_string(const char *text, apr_size_t size, sps_serializer_t serializer,
                                   sps_bytes_t *value, apr_pool_t *pool, sps_result_t *result)
{
    enum {
        FRAMING = 16
    };
    sps_buffer_t out = {.pool = pool};

    if (sps_utf8_length(text, size) < 0) {
        return sps_fail(result, SPS_E_INVALID, "the text is not UTF-8");
    }
    sps_buffer_reserve(&out, size + FRAMING);
    if (serializer != SPS_SERIALIZER_JAVA) {
        sps_encode_json_string(&out, text, size);
    }
    else {
        sps_buffer_add(&out, SPS_JAVA_MAGIC, SPS_JAVA_MAGIC_SIZE);
        sps_java_add_string(&out, sps_java_string_new(text, size, pool)->bytes);
    }
    *value = sps_buffer_bytes(&out);
    return sps_answer(result, SPS_OK);
}

static sps_bytes_t encode_integer(char type, int64_t number, sps_serializer_t serializer,
                                  apr_pool_t *pool)
{
    sps_buffer_t out = {.pool = pool};
    sps_jdk_builder_t builder = {.pool = pool};
    sps_result_t cannot_fail;

    if (serializer != SPS_SERIALIZER_JAVA) {
        sps_number_add_integer(&out, number);
    }
    else {
        sps_java_write(sps_jdk_box_new(&builder, type, number), APR_SIZE_MAX, &out, &cannot_fail);
    }
    return sps_buffer_bytes(&out);
}

sps_bytes_t sps_value_encode_long(int64_t number, sps_serializer_t serializer, apr_pool_t *pool)
{
    return encode_integer('J', number, serializer, pool);
}

sps_bytes_t sps_value_encode_int(int32_t number, sps_serializer_t serializer, apr_pool_t *pool)
{
    return encode_integer('I', number, serializer, pool);
}
