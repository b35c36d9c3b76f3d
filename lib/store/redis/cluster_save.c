/* The saves that span a cluster's slots: a new id, and the cap on a user's sessions. */
#include "config.h"
#include "store/redis/operations.h"

#include <stdlib.h>

#include <apr_strings.h>

#include "store/redis/layout.h"
#include "store/redis/script.h"

#define LOCK_PAUSE apr_time_from_msec(2)
#define LOCK_MARGIN_MS 1000

static const char *final_id(const sps_change_t *change)
{
    return change->new_id != NULL ? change->new_id : change->id;
}

static bool rotates(const sps_change_t *change)
{
    return change->id != NULL && change->new_id != NULL;
}

static bool is_capped(const sps_redis_call_t *call, const sps_change_t *change)
{
    return change->max_sessions > 0 && change->principal != NULL &&
           call->client->redis->layout != SPS_REDIS_DEFAULT;
}

/* Creates the new id from the fields taken from the old one, with the change on top. */
static sps_code_t put(sps_redis_call_t *call, sps_save_t *item, const sps_record_t *taken)
{
    apr_array_header_t *batch = sps_redis_batch(call);
    sps_change_t change = *item->change;

    change.id = NULL;
    change.created = taken->created;
    change.interval = change.set_interval ? change.interval : taken->interval;
    change.set_interval = true;
    if (taken->last_access > change.last_access) {
        change.last_access = taken->last_access;
    }
    sps_redis_words_t words = sps_redis_add_change(call, batch, &change, false);
    sps_redis_add_attributes(words, taken->attributes);
    sps_redis_add_attributes(words, change.attributes);
    if (sps_redis_script_run(call, batch) != SPS_OK) {
        return call->result->code;
    }
    sps_redis_script_answer(call, sps_redis_reply(batch, 0), &item->result);
    return SPS_OK;
}

/* The old hash is read and deleted in one step, so a rotation has one winner, and a racing write
 * either comes along or is told that the session is gone. A failure after that is like a reply that
 * was lost: the old id is dead, and the client never learns the new one. So first we see whether
 * the new id's node would take a write, with one that changes nothing. */
static sps_code_t rotate(sps_redis_call_t *call, sps_save_t *item)
{
    const sps_redis_t *redis = call->client->redis;
    const sps_change_t *change = item->change;
    const char *new_key = sps_redis_hash_key(redis, change->new_id, call->pool);
    const sps_redis_reply_t *reply = NULL;

    if (sps_redis_ask(call, NULL, SPS_WORDS("SETRANGE", new_key, "0", ""), 0, &reply) != SPS_OK) {
        return call->result->code;
    }
    if (sps_redis_check(reply, &item->result) != SPS_OK) {
        return SPS_OK;
    }

    apr_array_header_t *batch = sps_redis_batch(call);
    sps_redis_words_t words =
        sps_redis_script(call, batch, "take", sps_redis_hash_key(redis, change->id, call->pool));
    sps_redis_add_text(words, change->id);
    sps_redis_add_text(words, sps_redis_index_key(redis, change->old_principal, call->pool));
    if (sps_redis_run(call, batch) != SPS_OK) {
        return call->result->code;
    }
    reply = sps_redis_reply(batch, 0);
    sps_record_t *taken = sps_redis_record(change->id, sps_redis_script_data(reply), call->pool);
    if (taken != NULL) {
        sps_code_t code = put(call, item, taken);
        return code != SPS_OK ? code : sps_redis_script_follow(call, batch);
    }
    if (sps_redis_script_answer(call, reply, &item->result) == SPS_OK) {
        sps_answer(&item->result, SPS_ABSENT);
    }
    return SPS_OK;
}

static sps_code_t save_alone(sps_redis_call_t *call, sps_save_t *item)
{
    return rotates(item->change) ? rotate(call, item) : sps_redis_save_together(call, &item, 1);
}

static int by_last_access(const void *one, const void *other)
{
    int64_t first = (*(sps_record_t *const *)one)->last_access;
    int64_t second = (*(sps_record_t *const *)other)->last_access;

    return (first > second) - (first < second);
}

/* Pushes an sps_delete_t * for each session that must end for this one to fit. */
static sps_code_t find_surplus(sps_redis_call_t *call, const sps_change_t *change,
                               apr_array_header_t *surplus)
{
    apr_array_header_t *found = apr_array_make(call->pool, 4, sizeof(sps_record_t *));
    int others = 0;

    if (sps_redis_find(call, change->principal, found) != SPS_OK) {
        return call->result->code;
    }
    sps_record_t **records = (sps_record_t **)found->elts;
    for (int i = 0; i < found->nelts; i++) {
        if (change->id == NULL || strcmp(records[i]->id, change->id) != 0) {
            records[others++] = records[i];
        }
    }
    qsort((void *)records, others, sizeof(sps_record_t *), by_last_access);
    for (int i = 0; i < others + 1 - change->max_sessions; i++) {
        sps_delete_t *victim = apr_palloc(call->pool, sizeof *victim);
        *victim = (sps_delete_t){.pool = call->pool, .id = records[i]->id};
        APR_ARRAY_PUSH(surplus, sps_delete_t *) = victim;
    }
    return SPS_OK;
}

static sps_code_t evict(sps_redis_call_t *call, sps_save_t *item, const apr_array_header_t *surplus)
{
    if (sps_redis_remove(call, (sps_delete_t **)surplus->elts, surplus->nelts) != SPS_OK) {
        return call->result->code;
    }
    for (int i = 0; i < surplus->nelts; i++) {
        const sps_delete_t *victim = APR_ARRAY_IDX(surplus, i, sps_delete_t *);
        if (victim->result.code == SPS_OK) {
            APR_ARRAY_PUSH(item->evicted, sps_ended_t) =
                (sps_ended_t){apr_pstrdup(item->pool, victim->id),
                              apr_pstrdup(item->pool, item->change->principal)};
        }
        else if (sps_failed(victim->result.code)) {
            item->result = victim->result;
        }
    }
    return SPS_OK;
}

static sps_code_t save_under_cap(sps_redis_call_t *call, sps_save_t *item)
{
    apr_array_header_t *surplus = apr_array_make(call->pool, 1, sizeof(sps_delete_t *));

    if (find_surplus(call, item->change, surplus) != SPS_OK) {
        return call->result->code;
    }
    if (surplus->nelts > 0 && item->change->cap_policy == SPS_CAP_REFUSE) {
        sps_fail(&item->result, SPS_E_REFUSED, SPS_REDIS_REFUSAL);
        return SPS_OK;
    }
    if (save_alone(call, item) != SPS_OK) {
        return call->result->code;
    }
    return item->result.code == SPS_OK ? evict(call, item, surplus) : SPS_OK;
}

/* One user's logins take turns, since no script can see all of that user's sessions. The lock
 * outlives the call's deadline, after which its holder sends nothing more. While another holds it,
 * the item stays pending, and the repository offers it again. */
static sps_code_t save_capped(sps_redis_call_t *call, sps_save_t *item)
{
    const char *key = apr_pstrcat(call->pool, call->client->redis->prefix,
                                  "login:", item->change->principal, NULL);
    const char *token = final_id(item->change);
    const char *lease =
        apr_ltoa(call->pool, (long)sps_deadline_left_ms(call->deadline) + LOCK_MARGIN_MS);
    const sps_redis_reply_t *locked = NULL;
    apr_array_header_t *batch = sps_redis_batch(call);

    if (sps_redis_ask(call, NULL, SPS_WORDS("SET", key, token, "NX", "PX", lease), 0, &locked) !=
        SPS_OK) {
        return call->result->code;
    }
    if (locked->type == REDIS_REPLY_NIL) {
        apr_sleep(LOCK_PAUSE);
        return SPS_OK;
    }
    if (sps_redis_check(locked, &item->result) != SPS_OK) {
        return SPS_OK;
    }
    if (save_under_cap(call, item) != SPS_OK) {
        item->result = *call->result; /* it may have been saved, but the cap is not certain */
        return call->result->code;
    }
    sps_redis_add_text(sps_redis_script(call, batch, "unlock", key), token);
    return sps_redis_run(call, batch);
}

/* How many of the first items can share a pipeline. A redirection could reorder two changes to one
 * session, so those never do. */
static int count_together(const sps_redis_call_t *call, sps_save_t *const *items, int count)
{
    for (int i = 0; i < count; i++) {
        if (rotates(items[i]->change) || is_capped(call, items[i]->change)) {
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

sps_code_t sps_redis_cluster_save(sps_redis_call_t *call, sps_save_t *const *items, int count)
{
    sps_code_t code = SPS_OK;

    for (int done = 0; done < count && code == SPS_OK;) {
        int together = count_together(call, items + done, count - done);
        if (together > 0) {
            code = sps_redis_save_together(call, items + done, together);
            done += together;
        }
        else {
            sps_save_t *item = items[done++];
            code = is_capped(call, item->change) ? save_capped(call, item) : rotate(call, item);
        }
    }
    return code;
}
