/* The two formats of a session, under session.h. */
#ifndef SPS_HZ_FORMAT_H
#define SPS_HZ_FORMAT_H

#include "codec/jdk.h"
#include "store/hazelcast/data.h"
#include "store/hazelcast/session.h"

/* Of a stored value, and of all its attributes once shared references are spelled out. */
#define SPS_HZ_SESSION_MAX ((apr_size_t)64 << 20)

typedef struct sps_hz_attribute_t {
    const char *name;           /* NULL if it is no C string; such a one is only carried along */
    const sps_java_node_t *key; /* the name as read, in a MapSession */
    const sps_java_node_t *value;
    sps_bytes_t bytes;  /* the value as the store's users see it, if that is at hand */
    sps_bytes_t stored; /* name and value as HazelcastSessionSerializer wrote them */
    bool removed;
} sps_hz_attribute_t;

/* NULL if there is none, or if `name` is NULL. */
sps_hz_attribute_t *sps_hz_session_get(const sps_hz_session_t *session, const char *name);

/* Takes the place of any attribute of that name. */
void sps_hz_session_put(sps_hz_session_t *session, const sps_hz_attribute_t *attribute);

/* Each reader fills in an empty session, and each writer appends what follows the type id. */

sps_code_t sps_hz_map_session_read(sps_bytes_t stream, sps_hz_session_t *session,
                                   sps_result_t *result);
sps_code_t sps_hz_map_session_write(const sps_hz_session_t *session, sps_buffer_t *out,
                                    sps_result_t *result);

sps_code_t sps_hz_serializer_read(sps_hz_input_t *input, sps_hz_session_t *session,
                                  sps_result_t *result);
sps_code_t sps_hz_serializer_write(const sps_hz_session_t *session, sps_buffer_t *out,
                                   sps_result_t *result);

/* Reads an object as Hazelcast's own serializers wrote it, into the attribute's `value`. A
 * collection becomes the ArrayList, LinkedHashSet or LinkedHashMap with its contents. What has no
 * such form keeps its stored bytes, which no reader of values will decode. */
sps_code_t sps_hz_object_read(sps_hz_input_t *input, sps_jdk_builder_t *builder,
                              sps_hz_attribute_t *attribute, sps_result_t *result);

#define SPS_HZ_TIME "java.time.Ser"
#define SPS_HZ_TIME_UID 0x955D84BA1B2248B2

/* The kinds of java.time.Ser, the form in which Java serializes all of java.time. */
enum {
    SPS_HZ_DURATION = 1,
    SPS_HZ_INSTANT = 2,
    SPS_HZ_LOCAL_DATE = 3,
    SPS_HZ_LOCAL_TIME = 4,
    SPS_HZ_LOCAL_DATE_TIME = 5,
    SPS_HZ_OFFSET_DATE_TIME = 10
};

/* One of those: `numbers` starts with the kind, and `types` with B. */
const sps_java_node_t *sps_hz_time_new(const char *types, const int64_t *numbers, apr_pool_t *pool);

#endif
