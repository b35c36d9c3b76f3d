/* Walking through all sessions or all users, a page at a time; and counting. */
#include "config.h"
#include "store/redis/operations.h"

#include <apr_strings.h>

#include "store/common/rules.h"
#include "store/redis/layout.h"
#include "store/redis/scan.h"
#include "store/redis/topology.h"

#define FETCH_STEP 250

/* A place in the walk. A cursor means something only to the server that gave it. */
enum {
    PLACE_SLOT, /* the lowest of that server's */
    PLACE_SERVER,
    PLACE_CURSOR,
    PLACE_NUMBERS
};

/* Pushes what the keys with these endings, of const char *, stand for. */
typedef sps_code_t visit_fn(sps_redis_operation_t *operation, const sps_page_t *page,
                            const apr_array_header_t *endings, apr_array_header_t *found);

static sps_redis_node_t *node_at(const sps_redis_operation_t *operation, uint64_t *place)
{
    sps_redis_node_t *node = sps_redis_slot_owner(operation->client, (unsigned)place[PLACE_SLOT]);
    unsigned server = sps_redis_cluster_slot(apr_psprintf(operation->pool, "%s:%d", node->host.name,
                                                          node->host.port)); /* as a checksum */

    if (place[PLACE_SERVER] != server) {
        place[PLACE_SERVER] = server;
        place[PLACE_CURSOR] = 0; /* after a failover, the new master is walked from its start */
    }
    return node;
}

/* Moves the place on; its slot is SPS_REDIS_SLOTS at the end. */
static sps_code_t take_step(sps_redis_operation_t *operation, const char *stem, const char *prefix,
                            int count, uint64_t *place, apr_array_header_t *endings)
{
    const sps_redis_reply_t *keys = NULL;

    if (sps_redis_scan(operation, node_at(operation, place),
                       apr_pstrcat(operation->pool, stem, prefix, NULL), count,
                       &place[PLACE_CURSOR], &keys) != SPS_OK) {
        return operation->result->code;
    }
    for (int i = 0; i < sps_redis_count(keys); i++) {
        APR_ARRAY_PUSH(endings, const char *) = sps_redis_ending(sps_redis_item(keys, i), stem);
    }
    if (place[PLACE_CURSOR] == 0) {
        place[PLACE_SLOT] = sps_redis_next_shard(operation->client, (unsigned)place[PLACE_SLOT]);
    }
    return SPS_OK;
}

static sps_code_t walk(sps_redis_operation_t *operation, sps_page_t *page, const char *stem,
                       visit_fn *visit, apr_array_header_t *found)
{
    sps_deadline_t until = sps_page_time_up(operation->deadline);
    apr_array_header_t *endings = apr_array_make(operation->pool, 16, sizeof(const char *));
    uint64_t place[PLACE_NUMBERS] = {0};
    int numbers = sps_page_read_place(page, place, PLACE_NUMBERS, operation->result);
    int count = page->limit > 0 ? page->limit : 1;

    if ((numbers != 0 && numbers != PLACE_NUMBERS) || place[PLACE_SLOT] >= SPS_REDIS_SLOTS) {
        return sps_fail_place(operation->result);
    }
    do {
        int before = endings->nelts;
        count = count < SPS_REDIS_SCAN_STEP ? count : SPS_REDIS_SCAN_STEP;
        if (take_step(operation, stem, page->prefix, count, place, endings) != SPS_OK) {
            return operation->result->code;
        }
        count *= endings->nelts == before ? 2 : 1; /* a search takes longer steps */
    } while (place[PLACE_SLOT] < SPS_REDIS_SLOTS && endings->nelts < page->limit &&
             sps_deadline_left_ms(until) > 0);
    page->next = NULL;
    if (place[PLACE_SLOT] < SPS_REDIS_SLOTS) {
        sps_page_set_next(page, place, PLACE_NUMBERS, operation->pool);
    }
    return visit(operation, page, endings, found);
}

static sps_code_t add_sessions(sps_redis_operation_t *operation, const sps_page_t *page,
                               const apr_array_header_t *endings, apr_array_header_t *records)
{
    apr_array_header_t *ids = apr_array_make(operation->pool, endings->nelts, sizeof(const char *));
    apr_array_header_t *fetched = apr_array_make(operation->pool, endings->nelts, sizeof(void *));

    for (int i = 0; i < endings->nelts; i++) {
        const char *ending = APR_ARRAY_IDX(endings, i, const char *);
        if (strchr(ending, ':') == NULL) { /* or it is one of the keys around a session */
            APR_ARRAY_PUSH(ids, const char *) = ending;
        }
    }
    if (sps_redis_fetch(operation, ids, fetched) != SPS_OK) {
        return operation->result->code;
    }
    for (int i = 0; i < fetched->nelts; i++) {
        sps_record_t *record = APR_ARRAY_IDX(fetched, i, sps_record_t *);
        if (sps_redis_record_live(record, page->now)) {
            APR_ARRAY_PUSH(records, sps_record_t *) = record;
        }
    }
    return sps_redis_name_users(operation, records);
}

static sps_code_t list_of_user(sps_redis_operation_t *operation, sps_page_t *page,
                               apr_array_header_t *records)
{
    const char *index =
        sps_redis_index_key(operation->client->redis, page->principal, operation->pool);
    apr_array_header_t *ids = apr_array_make(operation->pool, 16, sizeof(const char *));
    const sps_redis_reply_t *members = NULL;
    uint64_t cursor = 0;

    if (index == NULL) {
        return sps_fail(operation->result, SPS_E_UNSUPPORTED, SPS_REDIS_NO_INDEX);
    }
    if (sps_page_read_place(page, &cursor, 1, operation->result) < 0 ||
        sps_redis_scan_set(operation, index, page->limit > 0 ? page->limit : 1, &cursor,
                           &members) != SPS_OK) {
        return operation->result->code;
    }
    page->next = NULL;
    if (cursor != 0) {
        sps_page_set_next(page, &cursor, 1, operation->pool);
    }
    const apr_array_header_t *all = sps_redis_members(members, operation->pool);
    for (int i = 0; i < all->nelts; i++) {
        if (sps_page_wants(page, APR_ARRAY_IDX(all, i, const char *))) {
            APR_ARRAY_PUSH(ids, const char *) = APR_ARRAY_IDX(all, i, const char *);
        }
    }
    return sps_redis_read_indexed(operation, page->principal, ids, records);
}

sps_code_t sps_redis_list(sps_redis_operation_t *operation, sps_page_t *page,
                          apr_array_header_t *records)
{
    if (page->principal != NULL) {
        return list_of_user(operation, page, records);
    }
    return walk(operation, page, sps_redis_hash_key(operation->client->redis, "", operation->pool),
                add_sessions, records);
}

/* Takes the last of the ids off the array, and counts their sessions. */
static sps_code_t count_some(sps_redis_operation_t *operation, apr_array_header_t *ids, int64_t now,
                             sps_user_t *user)
{
    apr_array_header_t *some = apr_array_make(operation->pool, 4, sizeof(const char *));
    apr_array_header_t *records = apr_array_make(operation->pool, 4, sizeof(sps_record_t *));

    while (ids->nelts > 0 && some->nelts < FETCH_STEP) {
        APR_ARRAY_PUSH(some, const char *) = *(const char **)apr_array_pop(ids);
    }
    sps_code_t code = sps_redis_read_indexed(operation, user->name, some, records);
    for (int i = 0; i < records->nelts; i++) {
        sps_user_add_session(user, APR_ARRAY_IDX(records, i, sps_record_t *), now, operation->pool);
    }
    return code;
}

static sps_code_t count_user(sps_redis_operation_t *operation, int64_t now, sps_user_t *user)
{
    apr_array_header_t *ids = NULL;
    sps_redis_operation_t step = *operation;

    sps_code_t code = sps_redis_ids_of(operation, user->name, 0, &ids);
    apr_pool_create(&step.pool, operation->pool);
    while (code == SPS_OK && ids->nelts > 0) {
        code = count_some(&step, ids, now, user);
        apr_pool_clear(step.pool);
    }
    apr_pool_destroy(step.pool);
    return code;
}

static sps_code_t add_users(sps_redis_operation_t *operation, const sps_page_t *page,
                            const apr_array_header_t *names, apr_array_header_t *users)
{
    for (int i = 0; i < names->nelts; i++) {
        sps_user_t user = {.name = APR_ARRAY_IDX(names, i, const char *)};
        if (count_user(operation, page->now, &user) != SPS_OK) {
            return operation->result->code;
        }
        if (user.sessions > 0) {
            APR_ARRAY_PUSH(users, sps_user_t) = user;
        }
    }
    return SPS_OK;
}

sps_code_t sps_redis_list_users(sps_redis_operation_t *operation, sps_page_t *page,
                                apr_array_header_t *users)
{
    return walk(operation, page, sps_redis_index_key(operation->client->redis, "", operation->pool),
                add_users, users);
}

sps_code_t sps_redis_count_sessions(sps_redis_operation_t *operation, sps_counts_t *counts)
{
    const sps_redis_t *redis = operation->client->redis;
    const char *prefix = redis->layout == SPS_REDIS_DEFAULT
                             ? sps_redis_hash_key(redis, "", operation->pool)
                             : sps_redis_expires_key(redis, "", operation->pool);
    apr_hash_t *ids = NULL;

    sps_code_t code = sps_redis_scan_all(operation, prefix, &ids);
    *counts = (sps_counts_t){
        .live = ids != NULL ? (int64_t)apr_hash_count(ids) : -1, .logged_in = -1, .expired = -1};
    return code;
}
