/* HazelcastSessionSerializer's format: both ids, three times, and then names and objects up to the
 * end. An attribute that has not changed is copied as it was stored. */
#include "config.h"
#include "store/hazelcast/format.h"

#include <apr_strings.h>

#include "base/text.h"

/* NULL unless it is a C string in UTF-8. */
static const char *read_text(sps_hz_input_t *input, apr_pool_t *pool)
{
    sps_bytes_t text = sps_hz_read_string(input);
    if (text.data == NULL || memchr(text.data, '\0', text.size) != NULL ||
        sps_utf8_length((const char *)text.data, text.size) < 0) {
        return NULL;
    }
    return apr_pstrmemdup(pool, (const char *)text.data, text.size);
}

static sps_hz_time_t read_time(sps_hz_input_t *input)
{
    int64_t seconds = sps_hz_read_number(input, 8);
    return (sps_hz_time_t){seconds, (int32_t)sps_hz_read_number(input, 4)};
}

static void read_attributes(sps_hz_input_t *input, sps_hz_session_t *session)
{
    sps_jdk_builder_t builder = {.pool = session->pool};
    while (input->rest.size > 0) {
        sps_hz_attribute_t attribute = {.stored = input->rest};
        sps_result_t why;
        attribute.name = read_text(input, session->pool);
        if (sps_hz_object_read(input, &builder, &attribute, &why) != SPS_OK) {
            sps_fail(&session->damage, why.code,
                     "the session is left as it is, since its attribute '%.200s' cannot be read: "
                     "%.200s",
                     attribute.name != NULL ? attribute.name : "", why.message);
            return;
        }
        attribute.stored.size -= input->rest.size;
        attribute.removed = attribute.value == NULL && attribute.bytes.data == NULL;
        sps_hz_session_put(session, &attribute);
    }
}

sps_code_t sps_hz_serializer_read(sps_hz_input_t *input, sps_hz_session_t *session,
                                  sps_result_t *result)
{
    session->original_id = read_text(input, session->pool);
    session->id = read_text(input, session->pool);
    session->created = read_time(input);
    session->last_access = read_time(input);
    session->interval = read_time(input);
    if (input->failed || session->id == NULL || session->original_id == NULL) {
        return sps_fail(result, SPS_E_INVALID,
                        "the stored session has HazelcastSessionSerializer's type, but not its "
                        "format, or is little-endian");
    }
    read_attributes(input, session);
    return SPS_OK;
}

static void write_time(sps_buffer_t *out, sps_hz_time_t time)
{
    sps_hz_write_number(out, time.seconds, 8);
    sps_hz_write_number(out, time.nanos, 4);
}

/* Java reads an object by its type id, so Java serialization serves for values of every class. */
static sps_code_t write_attribute(const sps_hz_attribute_t *attribute, sps_buffer_t *out,
                                  sps_result_t *result)
{
    if (attribute->stored.data != NULL) {
        sps_buffer_add(out, attribute->stored.data, attribute->stored.size);
        return SPS_OK;
    }
    sps_hz_write_string(out, attribute->name);
    sps_hz_write_number(out, SPS_HZ_TYPE_SERIALIZABLE, 4);
    return sps_java_write(attribute->value, SPS_HZ_SESSION_MAX, out, result);
}

sps_code_t sps_hz_serializer_write(const sps_hz_session_t *session, sps_buffer_t *out,
                                   sps_result_t *result)
{
    sps_code_t code = SPS_OK;
    sps_hz_write_string(out, session->original_id);
    sps_hz_write_string(out, session->id);
    write_time(out, session->created);
    write_time(out, session->last_access);
    write_time(out, session->interval);
    for (int i = 0; i < session->attributes->nelts && code == SPS_OK; i++) {
        const sps_hz_attribute_t *attribute =
            APR_ARRAY_IDX(session->attributes, i, sps_hz_attribute_t *);
        if (!attribute->removed) {
            code = write_attribute(attribute, out, result);
        }
    }
    return code;
}
