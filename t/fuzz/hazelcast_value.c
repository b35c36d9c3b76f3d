/* A session in Hazelcast's map, in either format. */
#include "config.h"
#include "support/fuzz.h"

#include "codec/value.h"
#include "store/hazelcast/session.h"

#define ADDED "added by the fuzzer"

static sps_record_t *record_of(sps_bytes_t data, sps_hz_session_t **session, apr_pool_t *pool)
{
    sps_record_t *record;
    sps_result_t result;
    if (sps_hz_session_read(data, session, pool, &result) != SPS_OK) {
        return NULL;
    }
    SPS_FUZZ_CHECK(sps_hz_session_ttl(*session, sps_now_ms()) >= 0);
    return sps_hz_session_record(*session, &record, pool, &result) == SPS_OK ? record : NULL;
}

static bool add_attribute(sps_hz_session_t *session, sps_bytes_t *data, apr_pool_t *pool)
{
    sps_change_t change = {.last_access = INT64_MIN,
                           .attributes = apr_array_make(pool, 1, sizeof(sps_attribute_t))};
    sps_result_t result;
    APR_ARRAY_PUSH(change.attributes, sps_attribute_t) =
        (sps_attribute_t){ADDED, sps_value_encode_int(1, SPS_SERIALIZER_JAVA, pool)};
    SPS_FUZZ_CHECK(sps_hz_session_apply(session, &change, INT64_MIN, &result) == SPS_OK);
    return sps_hz_session_write(session, data, &result) == SPS_OK;
}

static void check_kept(const sps_record_t *before, const sps_record_t *after)
{
    SPS_FUZZ_CHECK(strcmp(before->id, after->id) == 0 && before->created == after->created &&
                   before->last_access == after->last_access &&
                   before->interval == after->interval);
    SPS_FUZZ_CHECK(after->attributes->nelts == before->attributes->nelts + 1);
    for (int i = 0; i < before->attributes->nelts; i++) {
        const sps_attribute_t *old = &APR_ARRAY_IDX(before->attributes, i, sps_attribute_t);
        const sps_attribute_t *kept = &APR_ARRAY_IDX(after->attributes, i, sps_attribute_t);
        SPS_FUZZ_CHECK(strcmp(old->name, kept->name) == 0 && old->value.size == kept->value.size &&
                       memcmp(old->value.data, kept->value.data, old->value.size) == 0);
    }
}

/* A save leaves every other attribute as it was. */
void sps_fuzz(sps_bytes_t input, apr_pool_t *pool)
{
    sps_hz_session_t *session;
    sps_bytes_t saved;
    const sps_record_t *before = record_of(input, &session, pool);
    if (before == NULL || apr_hash_get(session->by_name, ADDED, APR_HASH_KEY_STRING) != NULL ||
        !add_attribute(session, &saved, pool)) {
        return;
    }
    const sps_record_t *after = record_of(saved, &session, pool);
    SPS_FUZZ_CHECK(after != NULL);
    check_kept(before, after);
}
