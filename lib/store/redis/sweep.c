/* The periodic work of the indexed layouts. Redis expires the keys by itself, but may
 * take long to notice; touching an expires key makes it do so, and publish the event. */
#include "config.h"
#include "store/redis/operations.h"

#include <stdlib.h>

#include <apr_strings.h>

#include "store/redis/layout.h"
#include "store/redis/scan.h"
#include "store/redis/script.h"

#define MINUTE_MS 60000
#define GRACE_MINUTES 5
#define EXPIRES_MEMBER "expires:"
#define INDEX_MARGIN_MS (INT64_C(30) * 24 * 60 * MINUTE_MS) /* as in session.lua */
#define SCAN_PAGE 200
#define INDEX_SAMPLE 100
#define CURSOR_TTL "86400"

static const char *number(int64_t value, apr_pool_t *pool)
{
    return apr_psprintf(pool, "%" APR_INT64_T_FMT, value);
}

/* Takes up to `limit` ids from the sets of the minutes that have passed. Spring looks at the last
 * one only; we look at all that may still exist, so that a missed run costs nothing. */
static sps_code_t pop_minutes(sps_redis_operation_t *operation, int64_t now, int limit,
                              apr_array_header_t *ids)
{
    for (int age = GRACE_MINUTES; age >= 0 && ids->nelts < limit; age--) {
        const char *key = apr_pstrcat(
            operation->pool, operation->client->redis->prefix,
            "expirations:", number((now / MINUTE_MS - age) * MINUTE_MS, operation->pool), NULL);
        const sps_redis_reply_t *popped = NULL;
        if (sps_redis_ask(operation, NULL,
                          SPS_WORDS("SPOP", key, number(limit - ids->nelts, operation->pool)),
                          REDIS_REPLY_ARRAY, &popped) != SPS_OK) {
            return operation->result->code;
        }
        const apr_array_header_t *members = sps_redis_members(popped, operation->pool);
        for (int i = 0; i < members->nelts; i++) {
            const char *member = APR_ARRAY_IDX(members, i, const char *);
            if (strncmp(member, EXPIRES_MEMBER, sizeof EXPIRES_MEMBER - 1) == 0) {
                APR_ARRAY_PUSH(ids, const char *) = member + sizeof EXPIRES_MEMBER - 1;
            }
        }
    }
    return SPS_OK;
}

/* The same from WebFlux's one sorted set. */
static sps_code_t pop_schedule(sps_redis_operation_t *operation, int64_t now, int limit,
                               apr_array_header_t *ids)
{
    const char *key = apr_pstrcat(operation->pool, operation->client->redis->prefix,
                                  "sessions:expirations", NULL);
    apr_array_header_t *batch = sps_redis_batch(operation);
    sps_redis_words_t words = sps_redis_script(operation, batch, "pop", key);
    sps_result_t answer;

    sps_redis_add_number(words, now);
    sps_redis_add_number(words, limit);
    if (sps_redis_run(operation, batch) != SPS_OK) {
        return operation->result->code;
    }
    if (sps_failed(sps_redis_script_answer(operation, sps_redis_reply(batch, 0), &answer))) {
        *operation->result = answer;
        return answer.code;
    }
    apr_array_cat(
        ids, sps_redis_members(sps_redis_script_data(sps_redis_reply(batch, 0)), operation->pool));
    return SPS_OK;
}

static sps_code_t expire(sps_redis_operation_t *operation, int64_t now,
                         const apr_array_header_t *ids, apr_array_header_t *ended)
{
    const sps_redis_t *redis = operation->client->redis;
    apr_array_header_t *records =
        apr_array_make(operation->pool, ids->nelts, sizeof(sps_record_t *));
    apr_array_header_t *batch = sps_redis_batch(operation);

    if (sps_redis_fetch(operation, ids, records) != SPS_OK) {
        return operation->result->code;
    }
    for (int i = 0; i < ids->nelts; i++) {
        const char *id = APR_ARRAY_IDX(ids, i, const char *);
        const sps_record_t *record = APR_ARRAY_IDX(records, i, sps_record_t *);
        sps_redis_command(batch,
                          SPS_WORDS("EXISTS", sps_redis_expires_key(redis, id, operation->pool)));
        if (record != NULL && record->interval != 0 && !sps_redis_record_live(record, now)) {
            const char *principal = sps_redis_record_principal(redis, record, operation->pool);
            sps_redis_delist(operation, batch, principal, id);
            APR_ARRAY_PUSH(ended, sps_ended_t) = (sps_ended_t){id, principal};
        }
    }
    return sps_redis_run(operation, batch);
}

/* Prunes a sample of a user's index, and makes it outlast the sessions in that. */
static sps_code_t tend_index(sps_redis_operation_t *operation, const char *principal)
{
    const char *index = sps_redis_index_key(operation->client->redis, principal, operation->pool);
    apr_array_header_t *live = apr_array_make(operation->pool, 4, sizeof(sps_record_t *));
    apr_array_header_t *batch = sps_redis_batch(operation);
    apr_array_header_t *ids = NULL;
    int64_t now = sps_now_ms();
    int64_t latest = now;

    if (sps_redis_ids_of(operation, principal, INDEX_SAMPLE, &ids) != SPS_OK ||
        sps_redis_read_indexed(operation, principal, ids, live) != SPS_OK) {
        return operation->result->code;
    }
    for (int i = 0; i < live->nelts; i++) {
        const sps_record_t *record = APR_ARRAY_IDX(live, i, sps_record_t *);
        int64_t expiry = sps_expiry(record->last_access, record->interval);
        latest = expiry > latest ? expiry : latest;
    }
    sps_redis_add_text(
        sps_redis_script(operation, batch, "prolong", index),
        latest == INT64_MAX ? "never" : number(latest - now + INDEX_MARGIN_MS, operation->pool));
    return sps_redis_run(operation, batch);
}

/* Goes through a node's indexes until `until`. The cursor is kept in Redis, so that the next sweep
 * goes on from there, whichever process makes it. */
static sps_code_t tend_node(sps_redis_operation_t *operation, sps_redis_node_t *node,
                            sps_deadline_t until)
{
    const sps_redis_t *redis = operation->client->redis;
    const char *stem = sps_redis_index_key(redis, "", operation->pool);
    const char *bookmark = apr_psprintf(operation->pool, "%ssweep:%s:%d", redis->prefix,
                                        node->host.name, node->host.port);
    const sps_redis_reply_t *reply = NULL;

    if (sps_redis_ask(operation, NULL, SPS_WORDS("GET", bookmark), 0, &reply) != SPS_OK) {
        return operation->result->code;
    }
    uint64_t cursor = strtoull(reply->text, NULL, 10);
    do {
        if (sps_redis_scan(operation, node, stem, SCAN_PAGE, &cursor, &reply) != SPS_OK) {
            return operation->result->code;
        }
        for (int i = 0; i < sps_redis_count(reply); i++) {
            if (tend_index(operation, sps_redis_ending(sps_redis_item(reply, i), stem)) != SPS_OK) {
                return operation->result->code;
            }
        }
    } while (cursor != 0 && sps_deadline_left_ms(until) > 0);
    const char *place = apr_psprintf(operation->pool, "%" APR_UINT64_T_FMT, cursor);
    return sps_redis_ask(operation, NULL,
                         cursor == 0 ? SPS_WORDS("DEL", bookmark)
                                     : SPS_WORDS("SET", bookmark, place, "EX", CURSOR_TTL),
                         0, &reply);
}

/* Ids leak into indexes whenever nobody hears that their sessions ended. */
static sps_code_t tend_indexes(sps_redis_operation_t *operation)
{
    const apr_array_header_t *nodes = operation->client->nodes;
    apr_interval_time_t share = (operation->deadline - sps_deadline_in(0)) / 10 / nodes->nelts;

    for (int i = 0; i < nodes->nelts && !operation->client->proxied; i++) {
        sps_redis_node_t *node = APR_ARRAY_IDX(nodes, i, sps_redis_node_t *);
        if (node->master && tend_node(operation, node, sps_deadline_in(share)) != SPS_OK) {
            return operation->result->code;
        }
    }
    return SPS_OK;
}

sps_code_t sps_redis_sweep(sps_redis_operation_t *operation, int64_t now, int limit,
                           apr_array_header_t *ended)
{
    sps_redis_layout_t layout = operation->client->redis->layout;

    if (layout == SPS_REDIS_DEFAULT) {
        return SPS_OK;
    }
    /* Stale entries take up room in a round, so one round may not reach the limit. */
    for (int room = limit, first = ended->nelts; room > 0; room = limit - (ended->nelts - first)) {
        apr_array_header_t *ids = apr_array_make(operation->pool, 16, sizeof(const char *));
        sps_code_t code = layout == SPS_REDIS_WEBFLUX ? pop_schedule(operation, now, room, ids)
                                                      : pop_minutes(operation, now, room, ids);
        if (code != SPS_OK || expire(operation, now, ids, ended) != SPS_OK) {
            return operation->result->code;
        }
        if (ids->nelts < room) {
            return tend_indexes(operation);
        }
    }
    return SPS_OK;
}
