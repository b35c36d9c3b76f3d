/* Reads the mark that Spring Security's expireNow() leaves. */
#include "config.h"
#include "codec/expired.h"

#include "codec/value.h"

static bool reads_as(sps_bytes_t value, const char *expected, apr_pool_t *pool)
{
    sps_bytes_t text = {0};
    sps_result_t ignored;

    return sps_value_text(value, sizeof "false", &text, pool, &ignored) == SPS_OK &&
           strcmp((const char *)text.data, expected) == 0;
}

bool sps_expired_mark_set(sps_bytes_t value, apr_pool_t *pool)
{
    return value.data != NULL && reads_as(value, "true", pool);
}

bool sps_expired_mark_clear(sps_bytes_t value, apr_pool_t *pool)
{
    return value.data == NULL || reads_as(value, "false", pool);
}

bool sps_record_live(const sps_record_t *record, int64_t now, apr_pool_t *pool)
{
    for (int i = 0; i < record->attributes->nelts; i++) {
        const sps_attribute_t *attribute = &APR_ARRAY_IDX(record->attributes, i, sps_attribute_t);
        if (strcmp(attribute->name, SPS_EXPIRED_ATTRIBUTE) == 0 &&
            sps_expired_mark_set(attribute->value, pool)) {
            return false;
        }
    }
    return sps_expiry(record->last_access, record->interval) > now;
}
