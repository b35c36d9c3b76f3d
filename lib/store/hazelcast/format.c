/* What the readers of both formats share. */
#include "config.h"
#include "store/hazelcast/format.h"

sps_hz_attribute_t *sps_hz_session_get(const sps_hz_session_t *session, const char *name)
{
    return name != NULL ? apr_hash_get(session->by_name, name, APR_HASH_KEY_STRING) : NULL;
}

void sps_hz_session_put(sps_hz_session_t *session, const sps_hz_attribute_t *attribute)
{
    sps_hz_attribute_t *place = sps_hz_session_get(session, attribute->name);
    if (place == NULL) {
        place = apr_palloc(session->pool, sizeof *place);
        APR_ARRAY_PUSH(session->attributes, sps_hz_attribute_t *) = place;
    }
    *place = *attribute;
    if (attribute->name != NULL) {
        apr_hash_set(session->by_name, attribute->name, APR_HASH_KEY_STRING, place);
    }
}

static const sps_java_class_t *time_class(apr_pool_t *pool)
{
    return sps_java_class_new(SPS_HZ_TIME, SPS_HZ_TIME_UID,
                              SPS_SC_EXTERNALIZABLE | SPS_SC_BLOCK_DATA, NULL, NULL, pool);
}

const sps_java_node_t *sps_hz_time_new(const char *types, const int64_t *numbers, apr_pool_t *pool)
{
    sps_java_node_t *time = sps_java_object_new(time_class(pool), pool);
    sps_java_list_add(&time->parts[0].custom, sps_java_block_new(types, numbers, pool), pool);
    return time;
}
