/* The saves that span a cluster's slots, or the servers behind a proxy: a new id, and the cap on a
 * user's sessions. */
#include "config.h"
#include "store/redis/operations.h"

#include <limits.h>

#include <apr_strings.h>

#include "store/common/rules.h"
#include "store/redis/layout.h"
#include "store/redis/script.h"

#define LOCK_MARGIN_MS 1000

static const char *final_id(const sps_change_t *change)
{
    return change->new_id != NULL ? change->new_id : change->id;
}

static bool rotates(const sps_change_t *change)
{
    return change->id != NULL && change->new_id != NULL;
}

static bool is_capped(const sps_redis_operation_t *operation, const sps_change_t *change)
{
    return sps_cap_applies(change) && operation->client->redis->layout != SPS_REDIS_DEFAULT;
}

/* Creates the new id from the fields taken from the old one, with the change on top. */
static sps_code_t put(sps_redis_operation_t *operation, sps_save_t *item, const sps_record_t *taken)
{
    apr_array_header_t *batch = sps_redis_batch(operation);
    sps_change_t change = *item->change;

    change.id = NULL;
    change.expected = NULL;
    change.created = taken->created;
    change.interval = change.set_interval ? change.interval : taken->interval;
    change.set_interval = true;
    if (taken->last_access > change.last_access) {
        change.last_access = taken->last_access;
    }
    sps_redis_words_t words = sps_redis_add_change(operation, batch, &change, false);
    sps_redis_add_attributes(words, taken->attributes);
    sps_redis_add_attributes(words, change.attributes);
    if (sps_redis_script_run(operation, batch) != SPS_OK) {
        return operation->result->code;
    }
    sps_redis_save_answer(operation, sps_redis_reply(batch, 0), item);
    return SPS_OK;
}

/* The old hash is read and deleted in one step, so a rotation has one winner, and a racing write
 * either comes along or is told that the session is gone. A failure after that is like a reply that
 * was lost: the old id is dead, and the client never learns the new one. So first we see whether
 * the new id's node would take a write, with one that changes nothing. */
static sps_code_t rotate(sps_redis_operation_t *operation, sps_save_t *item)
{
    const sps_redis_t *redis = operation->client->redis;
    const sps_change_t *change = item->change;
    const char *new_key = sps_redis_hash_key(redis, change->new_id, operation->pool);
    const sps_redis_reply_t *reply = NULL;

    if (sps_redis_ask(operation, NULL, SPS_WORDS("SETRANGE", new_key, "0", ""), 0, &reply) !=
        SPS_OK) {
        return operation->result->code;
    }
    if (sps_redis_check(reply, &item->result) != SPS_OK) {
        return SPS_OK;
    }

    apr_array_header_t *batch = sps_redis_batch(operation);
    sps_redis_words_t words = sps_redis_script(
        operation, batch, "take", sps_redis_hash_key(redis, change->id, operation->pool));
    sps_redis_add_text(words, change->id);
    sps_redis_add_text(words, sps_redis_index_key(redis, change->old_principal, operation->pool));
    sps_redis_add_conditions(words, change);
    if (sps_redis_run(operation, batch) != SPS_OK) {
        return operation->result->code;
    }
    reply = sps_redis_reply(batch, 0);
    sps_record_t *taken =
        sps_redis_record(change->id, sps_redis_script_data(reply), operation->pool);
    if (taken != NULL) {
        sps_code_t code = put(operation, item, taken);
        return code != SPS_OK ? code : sps_redis_script_follow(operation, batch);
    }
    if (sps_redis_save_answer(operation, reply, item) == SPS_OK) {
        sps_answer(&item->result, SPS_ABSENT);
    }
    return SPS_OK;
}

static sps_code_t save_alone(sps_redis_operation_t *operation, sps_save_t *item)
{
    return rotates(item->change) ? rotate(operation, item)
                                 : sps_redis_save_together(operation, &item, 1);
}

static sps_code_t evict(sps_redis_operation_t *operation, sps_save_t *item,
                        const apr_array_header_t *surplus)
{
    sps_delete_t **victims = apr_palloc(operation->pool, surplus->nelts * sizeof *victims);

    for (int i = 0; i < surplus->nelts; i++) {
        victims[i] = apr_palloc(operation->pool, sizeof **victims);
        *victims[i] = (sps_delete_t){.pool = operation->pool,
                                     .id = APR_ARRAY_IDX(surplus, i, sps_record_t *)->id};
    }
    if (sps_redis_remove(operation, victims, surplus->nelts) != SPS_OK) {
        return operation->result->code;
    }
    for (int i = 0; i < surplus->nelts; i++) {
        if (victims[i]->result.code == SPS_OK) {
            APR_ARRAY_PUSH(item->evicted, sps_ended_t) =
                (sps_ended_t){apr_pstrdup(item->pool, victims[i]->id),
                              apr_pstrdup(item->pool, item->change->principal)};
        }
        else if (sps_failed(victims[i]->result.code)) {
            item->result = victims[i]->result;
        }
    }
    return SPS_OK;
}

/* While the user has far more sessions than the cap, this ends some and leaves the item pending. */
static sps_code_t save_under_cap(sps_redis_operation_t *operation, sps_save_t *item)
{
    const sps_change_t *change = item->change;
    apr_array_header_t *surplus = apr_array_make(operation->pool, 4, sizeof(sps_record_t *));
    int most = change->max_sessions < INT_MAX - SPS_CAP_STEP ? change->max_sessions + SPS_CAP_STEP
                                                             : INT_MAX;
    apr_array_header_t *ids = NULL;

    if (sps_redis_ids_of(operation, change->principal, most, &ids) != SPS_OK ||
        sps_redis_read_indexed(operation, change->principal, ids, surplus) != SPS_OK) {
        return operation->result->code;
    }
    if (sps_cap_keep_surplus(change, surplus, sps_now_ms(), &item->result) != SPS_OK) {
        return SPS_OK;
    }
    if (ids->nelts >= most) {
        return evict(operation, item, surplus);
    }
    if (save_alone(operation, item) != SPS_OK) {
        return operation->result->code;
    }
    return item->result.code == SPS_OK ? evict(operation, item, surplus) : SPS_OK;
}

/* One user's logins take turns, since no script can see all of that user's sessions. The lock
 * outlives the call's deadline, after which its holder sends nothing more. While another holds it,
 * the item stays pending, and the repository offers it again. */
static sps_code_t save_capped(sps_redis_operation_t *operation, sps_save_t *item)
{
    const char *key = apr_pstrcat(operation->pool, operation->client->redis->prefix,
                                  "login:", item->change->principal, NULL);
    const char *token = final_id(item->change);
    const char *lease =
        apr_ltoa(operation->pool, (long)sps_deadline_left_ms(operation->deadline) + LOCK_MARGIN_MS);
    const sps_redis_reply_t *locked = NULL;
    apr_array_header_t *batch = sps_redis_batch(operation);

    if (sps_redis_ask(operation, NULL, SPS_WORDS("SET", key, token, "NX", "PX", lease), 0,
                      &locked) != SPS_OK) {
        return operation->result->code;
    }
    if (locked->type == REDIS_REPLY_NIL) {
        return SPS_OK;
    }
    if (sps_redis_check(locked, &item->result) != SPS_OK) {
        return SPS_OK;
    }
    if (save_under_cap(operation, item) != SPS_OK) {
        item->result = *operation->result; /* it may have been saved, but the cap is not certain */
        return operation->result->code;
    }
    sps_redis_add_text(sps_redis_script(operation, batch, "unlock", key), token);
    return sps_redis_run(operation, batch);
}

/* How many of the first items can share a pipeline. A redirection could reorder two changes to one
 * session, so those never do. */
static int count_together(const sps_redis_operation_t *operation, sps_save_t *const *items,
                          int count)
{
    for (int i = 0; i < count; i++) {
        if (rotates(items[i]->change) || is_capped(operation, items[i]->change)) {
            return i;
        }
        for (int j = 0; j < i; j++) {
            if (strcmp(final_id(items[i]->change), final_id(items[j]->change)) == 0) {
                return i;
            }
        }
    }
    return count;
}

sps_code_t sps_redis_cluster_save(sps_redis_operation_t *operation, sps_save_t *const *items,
                                  int count)
{
    sps_code_t code = SPS_OK;

    for (int done = 0; done < count && code == SPS_OK;) {
        int together = count_together(operation, items + done, count - done);
        if (together > 0) {
            code = sps_redis_save_together(operation, items + done, together);
            done += together;
        }
        else {
            sps_save_t *item = items[done++];
            code = is_capped(operation, item->change) ? save_capped(operation, item)
                                                      : rotate(operation, item);
        }
    }
    return code;
}
