/* The names of keys, and reading a session's hash. */
#include "config.h"
#include "store/redis/layout.h"

#include <apr_strings.h>

#include "codec/security.h"
#include "codec/value.h"
#include "store/common/rules.h"

const char *sps_redis_hash_key(const sps_redis_t *redis, const char *id, apr_pool_t *pool)
{
    return apr_pstrcat(pool, redis->prefix, "sessions:", id, NULL);
}

const char *sps_redis_expires_key(const sps_redis_t *redis, const char *id, apr_pool_t *pool)
{
    return apr_pstrcat(pool, redis->prefix, "sessions:expires:", id, NULL);
}

const char *sps_redis_created_channel(const sps_redis_t *redis, const char *id, apr_pool_t *pool)
{
    return apr_psprintf(pool, "%sevent:%d:created:%s", redis->prefix, redis->login.database, id);
}

const char *sps_redis_principal_attribute(const sps_redis_t *redis)
{
    return redis->layout == SPS_REDIS_WEBFLUX ? "PRINCIPAL_NAME_INDEX_NAME"
                                              : SPS_PRINCIPAL_ATTRIBUTE;
}

const char *sps_redis_index_key(const sps_redis_t *redis, const char *principal, apr_pool_t *pool)
{
    if (principal == NULL || redis->layout == SPS_REDIS_DEFAULT) {
        return NULL;
    }
    return apr_pstrcat(pool, redis->prefix,
                       redis->layout == SPS_REDIS_WEBFLUX ? "sessions:index:" : "index:",
                       sps_redis_principal_attribute(redis), ":", principal, NULL);
}

sps_bytes_t sps_redis_member(const sps_redis_t *redis, const char *text, apr_pool_t *pool)
{
    sps_bytes_t member = {0};
    sps_result_t ignored;

    (void)sps_value_encode_string(text, strlen(text), redis->config->serializer, &member, pool,
                                  &ignored);
    return member;
}

const char *sps_redis_pattern(const char *prefix, apr_pool_t *pool)
{
    sps_buffer_t pattern = {.pool = pool};

    for (; *prefix != '\0'; prefix++) {
        if (strchr("*?[]\\", *prefix) != NULL) {
            sps_buffer_add_byte(&pattern, '\\');
        }
        sps_buffer_add(&pattern, prefix, 1);
    }
    sps_buffer_add_byte(&pattern, '*');
    return sps_buffer_text(&pattern);
}

typedef struct times_t {
    sps_bytes_t created, last_access, interval;
} times_t;

static void sort_field(const sps_redis_reply_t *name, sps_bytes_t value, sps_record_t *record,
                       times_t *times)
{
    const apr_size_t prefix_size = sizeof SPS_REDIS_ATTRIBUTE - 1;

    if (strncmp(name->text, SPS_REDIS_ATTRIBUTE, prefix_size) == 0) {
        /* Java stores a removed attribute as an empty field. A name with a NUL would pass for
         * another. */
        if (value.size > 0 && strlen(name->text) == name->size) {
            APR_ARRAY_PUSH(record->attributes, sps_attribute_t) =
                (sps_attribute_t){name->text + prefix_size, value};
        }
    }
    else if (sps_redis_is(name, SPS_REDIS_CREATED)) {
        times->created = value;
    }
    else if (sps_redis_is(name, SPS_REDIS_LAST_ACCESS)) {
        times->last_access = value;
    }
    else if (sps_redis_is(name, SPS_REDIS_INTERVAL)) {
        times->interval = value;
    }
}

static bool read_number(sps_bytes_t value, int64_t *number, apr_pool_t *pool)
{
    sps_result_t ignored;

    return value.size > 0 && sps_value_read_integer(value, number, pool, &ignored) == SPS_OK;
}

sps_record_t *sps_redis_record(const char *id, const sps_redis_reply_t *fields, apr_pool_t *pool)
{
    int count = sps_redis_count(fields) / 2;
    times_t times = {0};
    int64_t interval = 0;

    if (count == 0) {
        return NULL;
    }
    sps_record_t *record = apr_palloc(pool, sizeof *record);
    *record = (sps_record_t){.id = apr_pstrdup(pool, id),
                             .attributes = apr_array_make(pool, count, sizeof(sps_attribute_t))};
    for (int i = 0; i < count; i++) {
        sort_field(sps_redis_item(fields, 2 * i),
                   sps_redis_bytes(sps_redis_item(fields, 2 * i + 1)), record, &times);
    }
    if (!read_number(times.created, &record->created, pool) ||
        !read_number(times.last_access, &record->last_access, pool) ||
        !read_number(times.interval, &interval, pool) || interval < INT32_MIN ||
        interval > INT32_MAX) {
        return NULL;
    }
    record->interval = (int32_t)interval;
    return record;
}

bool sps_redis_record_live(const sps_record_t *record, int64_t now)
{
    return record != NULL && record->interval != 0 &&
           sps_expiry(record->last_access, record->interval) > now;
}

const char *sps_redis_principal(sps_bytes_t name, sps_bytes_t context, apr_pool_t *pool)
{
    sps_result_t ignored;
    sps_login_t login;
    const char *text = NULL;

    if (name.size > 0 && sps_value_read_string(name, &text, pool, &ignored) == SPS_OK) {
        return text;
    }
    if (context.size > 0 && sps_security_read(context, &login, pool, &ignored) == SPS_OK) {
        return login.name;
    }
    return NULL;
}

const char *sps_redis_record_principal(const sps_redis_t *redis, const sps_record_t *record,
                                       apr_pool_t *pool)
{
    return sps_redis_principal(sps_record_attribute(record, sps_redis_principal_attribute(redis)),
                               sps_record_attribute(record, SPS_CONTEXT_ATTRIBUTE), pool);
}
