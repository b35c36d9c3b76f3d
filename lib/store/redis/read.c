/* Reading sessions, by id and by user. */
#include "config.h"
#include "store/redis/operations.h"

#include <apr_strings.h>

#include "base/log_tag.h"
#include "codec/value.h"
#include "store/redis/layout.h"
#include "store/redis/script.h"

static sps_redis_command_t *add_fetch(const sps_redis_operation_t *operation,
                                      apr_array_header_t *batch, const char *id)
{
    const char *key = sps_redis_hash_key(operation->client->redis, id, operation->pool);

    return sps_redis_command(batch, SPS_WORDS("HGETALL", key));
}

/* A key of another type is no session. */
static sps_code_t check_fetch(const sps_redis_reply_t *reply, sps_result_t *result)
{
    return sps_redis_is_error(reply, "WRONGTYPE")
               ? SPS_OK
               : sps_redis_expect(reply, REDIS_REPLY_ARRAY, result);
}

sps_code_t sps_redis_load(sps_redis_operation_t *operation, sps_load_t *const *items, int count)
{
    apr_array_header_t *batch = sps_redis_batch(operation);
    apr_array_header_t *live = apr_array_make(operation->pool, count, sizeof(sps_record_t *));
    int64_t now = sps_now_ms();

    for (int i = 0; i < count; i++) {
        add_fetch(operation, batch, items[i]->id)->reply_pool = items[i]->pool;
    }
    if (sps_redis_run(operation, batch) != SPS_OK) {
        return operation->result->code;
    }
    for (int i = 0; i < count; i++) {
        sps_record_t *record =
            sps_redis_record(items[i]->id, sps_redis_reply(batch, i), items[i]->pool);
        /* A deleted session must not seem live to a node whose clock is behind. */
        items[i]->record = record != NULL && record->interval != 0 ? record : NULL;
        if (sps_redis_record_live(record, now)) {
            APR_ARRAY_PUSH(live, sps_record_t *) = record;
        }
    }
    if (sps_redis_name_users(operation, live) != SPS_OK) {
        return operation->result->code;
    }
    for (int i = 0; i < count; i++) {
        if (check_fetch(sps_redis_reply(batch, i), &items[i]->result) == SPS_OK) {
            sps_answer(&items[i]->result, items[i]->record != NULL ? SPS_OK : SPS_ABSENT);
        }
    }
    return SPS_OK;
}

sps_code_t sps_redis_fetch(sps_redis_operation_t *operation, const apr_array_header_t *ids,
                           apr_array_header_t *records)
{
    apr_array_header_t *batch = sps_redis_batch(operation);

    for (int i = 0; i < ids->nelts; i++) {
        add_fetch(operation, batch, APR_ARRAY_IDX(ids, i, const char *));
    }
    if (sps_redis_run(operation, batch) != SPS_OK) {
        return operation->result->code;
    }
    for (int i = 0; i < ids->nelts; i++) {
        if (check_fetch(sps_redis_reply(batch, i), operation->result) != SPS_OK) {
            return operation->result->code;
        }
        APR_ARRAY_PUSH(records, sps_record_t *) = sps_redis_record(
            APR_ARRAY_IDX(ids, i, const char *), sps_redis_reply(batch, i), operation->pool);
    }
    return SPS_OK;
}

apr_array_header_t *sps_redis_members(const sps_redis_reply_t *members, apr_pool_t *pool)
{
    apr_array_header_t *texts = apr_array_make(pool, sps_redis_count(members), sizeof(char *));
    sps_result_t ignored;

    for (int i = 0; i < sps_redis_count(members); i++) {
        const char *text = NULL;
        if (sps_value_read_string(sps_redis_bytes(sps_redis_item(members, i)), &text, pool,
                                  &ignored) == SPS_OK) {
            APR_ARRAY_PUSH(texts, const char *) = text;
        }
    }
    return texts;
}

void sps_redis_delist(const sps_redis_operation_t *operation, apr_array_header_t *batch,
                      const char *principal, const char *id)
{
    const char *index = sps_redis_index_key(operation->client->redis, principal, operation->pool);

    if (index != NULL) {
        sps_redis_add_text(sps_redis_script(operation, batch, "delist", index), id);
    }
}

sps_code_t sps_redis_ids_of(sps_redis_operation_t *operation, const char *principal, int most,
                            apr_array_header_t **ids)
{
    const char *index = sps_redis_index_key(operation->client->redis, principal, operation->pool);
    const sps_redis_reply_t *members = NULL;

    sps_code_t code =
        sps_redis_ask(operation, NULL,
                      most > 0 ? SPS_WORDS("SRANDMEMBER", index, apr_itoa(operation->pool, most))
                               : SPS_WORDS("SMEMBERS", index),
                      REDIS_REPLY_ARRAY, &members);
    if (code == SPS_OK) {
        *ids = sps_redis_members(members, operation->pool);
    }
    return code;
}

/* An id is listed only after its hash is written, so no race is lost. A server that refuses the
 * removal has still answered the question. */
sps_code_t sps_redis_read_indexed(sps_redis_operation_t *operation, const char *principal,
                                  const apr_array_header_t *ids, apr_array_header_t *records)
{
    apr_array_header_t *fetched =
        apr_array_make(operation->pool, ids->nelts, sizeof(sps_record_t *));
    apr_array_header_t *removals = sps_redis_batch(operation);
    const char *name = apr_pstrdup(operation->pool, principal);
    int64_t now = sps_now_ms();

    if (sps_redis_fetch(operation, ids, fetched) != SPS_OK) {
        return operation->result->code;
    }
    for (int i = 0; i < ids->nelts; i++) {
        sps_record_t *record = APR_ARRAY_IDX(fetched, i, sps_record_t *);
        if (sps_redis_record_live(record, now)) {
            record->principal = name;
            APR_ARRAY_PUSH(records, sps_record_t *) = record;
        }
        else {
            sps_redis_delist(operation, removals, principal, APR_ARRAY_IDX(ids, i, const char *));
        }
    }
    return sps_redis_run(operation, removals);
}

sps_code_t sps_redis_find(sps_redis_operation_t *operation, const char *principal,
                          apr_array_header_t *records)
{
    apr_array_header_t *ids = NULL;

    sps_code_t code = sps_redis_ids_of(operation, principal, 0, &ids);
    return code != SPS_OK ? code : sps_redis_read_indexed(operation, principal, ids, records);
}

/* Each indexed layout has a key beside the hash that tells it. */
sps_code_t sps_redis_check_layout(sps_redis_operation_t *operation, const char *id)
{
    sps_redis_t *redis = operation->client->redis;
    apr_array_header_t *batch = sps_redis_batch(operation);
    const char *note = apr_pstrcat(operation->pool, id, ":idx", NULL);

    if (redis->layout == SPS_REDIS_WEBFLUX) {
        return SPS_OK;
    }
    sps_redis_command(batch,
                      SPS_WORDS("EXISTS", sps_redis_expires_key(redis, id, operation->pool)));
    sps_redis_command(batch, SPS_WORDS("EXISTS", sps_redis_hash_key(redis, note, operation->pool)));
    if (sps_redis_run(operation, batch) != SPS_OK) {
        return operation->result->code;
    }
    bool webflux = sps_redis_reply(batch, 1)->integer == 1;
    bool differs =
        webflux || (redis->layout == SPS_REDIS_DEFAULT && sps_redis_reply(batch, 0)->integer == 1);
    if (differs && sps_redis_warns(redis, SPS_REDIS_WARNED_OF_LAYOUT)) {
        sps_log(&redis->config->log, SPS_LOG_WARNING,
                SPS_LOGNO(0707) "Java keeps the sessions in %s in %s, which is not the layout set "
                                "here. So a login or a change of id here leaves a session out of "
                                "its user's index, where a revocation misses it. Set "
                                "SpringSessionRedisRepository indexed%s",
                redis->config->url.shown,
                webflux ? "WebFlux's indexed layout" : "the indexed layout, as Spring Boot 2 does",
                webflux ? ", and add index=webflux to the URL" : "");
    }
    return SPS_OK;
}
