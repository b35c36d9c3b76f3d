/* A change, as a call of the script. */
#include "config.h"
#include "store/redis/operations.h"

#include <apr_strings.h>

#include "codec/value.h"
#include "store/common/rules.h"
#include "store/redis/layout.h"
#include "store/redis/scan.h"
#include "store/redis/script.h"

/* Spring publishes a new session's fields as one serialized map. Other objects cannot be moved from
 * their streams into that one, so of the attributes it holds the strings. */
static sps_bytes_t created_message(const sps_change_t *change, sps_serializer_t serializer,
                                   apr_pool_t *pool)
{
    json_t *fields =
        json_pack("{sIsIsi}", SPS_REDIS_CREATED, (json_int_t)change->created, SPS_REDIS_LAST_ACCESS,
                  (json_int_t)change->last_access, SPS_REDIS_INTERVAL, (int)change->interval);
    sps_bytes_t message = {0};
    sps_result_t ignored;

    for (int i = 0; i < change->attributes->nelts; i++) {
        const sps_attribute_t *attribute = &APR_ARRAY_IDX(change->attributes, i, sps_attribute_t);
        const char *text = NULL;
        if (attribute->value.size > 0 &&
            sps_value_read_string(attribute->value, &text, pool, &ignored) == SPS_OK) {
            json_object_set_new(fields,
                                apr_pstrcat(pool, SPS_REDIS_ATTRIBUTE, attribute->name, NULL),
                                json_string(text));
        }
    }
    if (fields != NULL) {
        (void)sps_value_encode(fields, (sps_bytes_t){0}, serializer, &message, pool, &ignored);
    }
    json_decref(fields);
    return message;
}

static void add_flag(sps_redis_words_t words, bool flag)
{
    sps_redis_add_text(words, flag ? "yes" : "");
}

static void add_index(sps_redis_words_t words, const sps_redis_client_t *client,
                      const sps_change_t *change, apr_pool_t *pool)
{
    const sps_redis_t *redis = client->redis;
    const char *index = sps_redis_index_key(redis, change->principal, pool);
    sps_bytes_t note = {0};

    if (index != NULL && redis->layout == SPS_REDIS_WEBFLUX) {
        note = sps_redis_member(redis, index, pool);
    }
    add_flag(words, change->set_principal || change->new_id != NULL);
    sps_redis_add_text(words, sps_redis_index_key(redis, change->old_principal, pool));
    sps_redis_add_text(words, index);
    sps_redis_add_bytes(words, note);
    /* A script sees all of a user's sessions only where they are on one server. */
    bool capped = index != NULL && !sps_redis_is_sharded(client);
    sps_redis_add_number(words, capped ? change->max_sessions : 0);
    add_flag(words, change->cap_policy == SPS_CAP_REFUSE);
}

sps_redis_words_t sps_redis_add_change(const sps_redis_operation_t *operation,
                                       apr_array_header_t *batch, const sps_change_t *change,
                                       bool announce)
{
    const sps_redis_t *redis = operation->client->redis;
    sps_serializer_t serializer = redis->config->serializer;
    apr_pool_t *pool = operation->pool;
    const char *key =
        sps_redis_hash_key(redis, change->id != NULL ? change->id : change->new_id, pool);
    sps_redis_words_t words = sps_redis_script(operation, batch, "save", key);
    sps_bytes_t interval = {0};
    sps_bytes_t message = {0};

    if (change->set_interval) {
        interval = sps_value_encode_int(change->interval, serializer, pool);
    }
    if (announce && redis->layout != SPS_REDIS_DEFAULT) {
        message = created_message(change, serializer, pool);
    }
    sps_redis_add_text(words, change->id);
    sps_redis_add_text(words, change->new_id);
    sps_redis_add_bytes(words, sps_value_encode_long(change->last_access, serializer, pool));
    sps_redis_add_bytes(words, interval);
    add_index(words, operation->client, change, pool);
    sps_redis_add_ending(words, redis);
    sps_redis_add_text(words, message.data != NULL
                                  ? sps_redis_created_channel(redis, change->new_id, pool)
                                  : NULL);
    sps_redis_add_bytes(words, message);
    sps_redis_add_conditions(words, change);
    if (change->id == NULL) {
        sps_redis_add_text(words, SPS_REDIS_CREATED);
        sps_redis_add_bytes(words, sps_value_encode_long(change->created, serializer, pool));
    }
    return words;
}

void sps_redis_add_attributes(sps_redis_words_t words, const apr_array_header_t *attributes)
{
    for (int i = 0; i < attributes->nelts; i++) {
        const sps_attribute_t *attribute = &APR_ARRAY_IDX(attributes, i, sps_attribute_t);
        sps_redis_add_text(
            words, apr_pstrcat(words.texts->pool, SPS_REDIS_ATTRIBUTE, attribute->name, NULL));
        sps_redis_add_bytes(words, attribute->value);
    }
}

void sps_redis_add_conditions(sps_redis_words_t words, const sps_change_t *change)
{
    sps_redis_add_number(words, change->expected != NULL ? change->expected->nelts : 0);
    if (change->expected != NULL) {
        sps_redis_add_attributes(words, change->expected);
    }
}

static void list_evicted(sps_save_t *item, const sps_redis_reply_t *ids)
{
    for (int i = 0; i < sps_redis_count(ids); i++) {
        APR_ARRAY_PUSH(item->evicted, sps_ended_t) =
            (sps_ended_t){apr_pstrdup(item->pool, sps_redis_item(ids, i)->text),
                          apr_pstrdup(item->pool, item->change->principal)};
    }
}

sps_code_t sps_redis_save_answer(const sps_redis_operation_t *operation,
                                 const sps_redis_reply_t *reply, sps_save_t *item)
{
    const sps_redis_reply_t *status = sps_redis_item(reply, 0);
    const sps_change_t *change = item->change;

    if (sps_redis_is(status, "changed")) {
        return sps_fail_changed(sps_redis_ending(sps_redis_script_data(reply), SPS_REDIS_ATTRIBUTE),
                                &item->result);
    }
    if (sps_redis_is(status, "taken") && change->new_id != NULL) {
        return sps_fail_taken(change->new_id, &item->result);
    }
    if (sps_redis_is(status, "refused") && sps_cap_applies(change)) {
        return sps_fail_capped(change, &item->result);
    }
    return sps_redis_is(status, "crowded")
               ? sps_answer(&item->result, SPS_PENDING)
               : sps_redis_script_answer(operation, reply, &item->result);
}

sps_code_t sps_redis_save_together(sps_redis_operation_t *operation, sps_save_t *const *items,
                                   int count)
{
    apr_array_header_t *batch = sps_redis_batch(operation);

    for (int i = 0; i < count; i++) {
        const sps_change_t *change = items[i]->change;
        sps_redis_add_attributes(sps_redis_add_change(operation, batch, change, change->id == NULL),
                                 change->attributes);
    }
    if (sps_redis_script_run(operation, batch) != SPS_OK) {
        return operation->result->code;
    }
    for (int i = 0; i < count; i++) {
        const sps_redis_reply_t *reply = sps_redis_reply(batch, i);
        if (!sps_failed(sps_redis_save_answer(operation, reply, items[i]))) {
            list_evicted(items[i], sps_redis_script_data(reply));
        }
    }
    return SPS_OK;
}
