/* Prolonging and ending sessions. */
#include "config.h"
#include "store/redis/operations.h"

#include <apr_strings.h>

#include "codec/security.h"
#include "codec/value.h"
#include "store/redis/layout.h"
#include "store/redis/script.h"

static sps_redis_words_t add_operation(const sps_redis_operation_t *operation,
                                       apr_array_header_t *batch, const char *name, const char *id)
{
    const char *key = sps_redis_hash_key(operation->client->redis, id, operation->pool);
    sps_redis_words_t words = sps_redis_script(operation, batch, name, key);

    sps_redis_add_text(words, id);
    return words;
}

sps_code_t sps_redis_touch(sps_redis_operation_t *operation, sps_touch_t *const *items, int count)
{
    sps_serializer_t serializer = operation->client->redis->config->serializer;
    apr_array_header_t *batch = sps_redis_batch(operation);
    sps_code_t code = SPS_OK;
    sps_result_t answer;

    for (int i = 0; i < count; i++) {
        sps_redis_add_bytes(
            add_operation(operation, batch, "touch", items[i]->id),
            sps_value_encode_long(items[i]->last_access, serializer, operation->pool));
    }
    if (sps_redis_script_run(operation, batch) != SPS_OK) {
        return operation->result->code;
    }
    for (int i = 0; i < count; i++) {
        items[i]->code = sps_redis_script_answer(operation, sps_redis_reply(batch, i), &answer);
        if (sps_failed(answer.code)) {
            *operation->result = answer; /* an item has no room for the explanation */
            code = answer.code;
        }
    }
    return code;
}

sps_code_t sps_redis_remove(sps_redis_operation_t *operation, sps_delete_t *const *items, int count)
{
    const sps_redis_t *redis = operation->client->redis;
    const char *name_field = apr_pstrcat(operation->pool, SPS_REDIS_ATTRIBUTE,
                                         sps_redis_principal_attribute(redis), NULL);
    apr_array_header_t *batch = sps_redis_batch(operation);
    apr_array_header_t *delistings = sps_redis_batch(operation);

    operation->durable = true;
    for (int i = 0; i < count; i++) {
        sps_redis_words_t words = add_operation(operation, batch, "remove", items[i]->id);
        sps_redis_add_ending(words, redis);
        sps_redis_add_text(words, name_field);
        sps_redis_add_text(words, SPS_REDIS_ATTRIBUTE SPS_CONTEXT_ATTRIBUTE);
    }
    if (sps_redis_script_run(operation, batch) != SPS_OK) {
        return operation->result->code;
    }
    for (int i = 0; i < count; i++) {
        const sps_redis_reply_t *names = sps_redis_script_data(sps_redis_reply(batch, i));
        sps_delete_t *item = items[i];
        sps_redis_script_answer(operation, sps_redis_reply(batch, i), &item->result);
        item->principal =
            sps_redis_principal(sps_redis_bytes(sps_redis_item(names, 0)),
                                sps_redis_bytes(sps_redis_item(names, 1)), item->pool);
        item->principal = apr_pstrdup(item->pool, item->principal);
        sps_redis_delist(operation, delistings, item->principal, item->id);
    }
    /* Only we can decode whose it was. If this fails, the dead id is pruned later. */
    return sps_redis_run(operation, delistings);
}
