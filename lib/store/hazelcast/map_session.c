/* The default format: org.springframework.session.MapSession in Java serialization. All attributes
 * are in one stream, and may share objects. */
#include "config.h"
#include "store/hazelcast/format.h"

#define MAP_SESSION "org.springframework.session.MapSession"
#define MAP_SESSION_UID 7160779239673823561

static bool read_time(const sps_java_node_t *root, const char *field, int kind, sps_hz_time_t *time)
{
    const sps_java_part_t *part = sps_java_part(sps_java_get(root, field).object, SPS_HZ_TIME);
    if (part == NULL) {
        return false;
    }
    sps_java_cursor_t cursor = {.list = part->custom};
    int64_t found = sps_java_next_primitive(&cursor, 'B');
    time->seconds = sps_java_next_primitive(&cursor, 'J');
    time->nanos = (int32_t)sps_java_next_primitive(&cursor, 'I');
    return found == kind && !cursor.failed;
}

static bool read_attributes(const sps_java_node_t *root, sps_hz_session_t *session)
{
    sps_jdk_collection_t map;
    if (!sps_jdk_collection(sps_java_get(root, "sessionAttrs").object, &map) || !map.is_map) {
        return false;
    }
    for (uint32_t i = 0; i + 1 < map.count; i += 2) {
        sps_hz_attribute_t attribute = {.key = sps_jdk_item(&map, i),
                                        .value = sps_jdk_item(&map, i + 1)};
        attribute.name = sps_java_text(attribute.key, session->pool);
        attribute.removed = attribute.value == NULL;
        sps_hz_session_put(session, &attribute);
    }
    return true;
}

static bool read_fields(const sps_java_node_t *root, sps_hz_session_t *session)
{
    session->id = sps_java_text(sps_java_get(root, "id").object, session->pool);
    session->original_id = sps_java_text(sps_java_get(root, "originalId").object, session->pool);
    return session->id != NULL && session->original_id != NULL &&
           read_time(root, "creationTime", SPS_HZ_INSTANT, &session->created) &&
           read_time(root, "lastAccessedTime", SPS_HZ_INSTANT, &session->last_access) &&
           read_time(root, "maxInactiveInterval", SPS_HZ_DURATION, &session->interval) &&
           read_attributes(root, session);
}

sps_code_t sps_hz_map_session_read(sps_bytes_t stream, sps_hz_session_t *session,
                                   sps_result_t *result)
{
    const sps_java_node_t *root;
    sps_result_t why;
    if (stream.size >= 2 && memcmp(stream.data, "\x1F\x8B", 2) == 0) {
        return sps_fail(result, SPS_E_UNSUPPORTED,
                        "the session is stored compressed, and is left as it is; switch "
                        "Hazelcast's enable-compression off");
    }
    if (sps_java_read(stream, &root, session->pool, &why) != SPS_OK) {
        return sps_fail(result, why.code, "cannot read the stored session: %.400s", why.message);
    }
    if (!sps_java_is_a(root, MAP_SESSION)) {
        return sps_fail(result, SPS_E_UNSUPPORTED,
                        "the session is stored as a %.200s, not a MapSession, and is left as it is",
                        root != NULL && root->type != NULL ? root->type->name : "plain value");
    }
    if (!read_fields(root, session)) {
        return sps_fail(result, SPS_E_INVALID, "the stored MapSession lacks some of its fields");
    }
    return SPS_OK;
}

static const sps_java_node_t *time_node(int kind, sps_hz_time_t time, apr_pool_t *pool)
{
    return sps_hz_time_new("BJI", (int64_t[]){kind, time.seconds, time.nanos}, pool);
}

static const sps_java_node_t *string_node(const char *text, apr_pool_t *pool)
{
    return sps_java_string_new(text, strlen(text), pool);
}

static const sps_java_node_t *attributes_node(const sps_hz_session_t *session)
{
    sps_hz_attribute_t **all = (sps_hz_attribute_t **)session->attributes->elts;
    sps_jdk_builder_t builder = {.pool = session->pool};
    apr_size_t count = 0;
    for (int i = 0; i < session->attributes->nelts; i++) {
        count += !all[i]->removed;
    }
    sps_java_node_t *map = sps_jdk_map_new(&builder, count);
    for (int i = 0; i < session->attributes->nelts; i++) {
        if (!all[i]->removed) {
            const char *name = all[i]->name;
            sps_jdk_add(&builder, map,
                        name != NULL ? string_node(name, builder.pool) : all[i]->key);
            sps_jdk_add(&builder, map, all[i]->value);
        }
    }
    return map;
}

sps_code_t sps_hz_map_session_write(const sps_hz_session_t *session, sps_buffer_t *out,
                                    sps_result_t *result)
{
    static const char *const fields[] = {"Ljava/time/Instant; creationTime",
                                         "Ljava/lang/String; id",
                                         "Ljava/time/Instant; lastAccessedTime",
                                         "Ljava/time/Duration; maxInactiveInterval",
                                         "Ljava/lang/String; originalId",
                                         "Ljava/util/Map; sessionAttrs",
                                         NULL};
    apr_pool_t *pool = session->pool;
    sps_java_node_t *root = sps_java_object_new(
        sps_java_class_new(MAP_SESSION, MAP_SESSION_UID, SPS_SC_SERIALIZABLE, NULL, fields, pool),
        pool);
    sps_java_set(root, "id", string_node(session->id, pool));
    sps_java_set(root, "originalId", string_node(session->original_id, pool));
    sps_java_set(root, "creationTime", time_node(SPS_HZ_INSTANT, session->created, pool));
    sps_java_set(root, "lastAccessedTime", time_node(SPS_HZ_INSTANT, session->last_access, pool));
    sps_java_set(root, "maxInactiveInterval", time_node(SPS_HZ_DURATION, session->interval, pool));
    sps_java_set(root, "sessionAttrs", attributes_node(session));
    return sps_java_write(root, SPS_HZ_SESSION_MAX, out, result);
}
