#include "config.h"
#include "store/memory/save.h"

#include <limits.h>
#include <stdlib.h>
#include <string.h>

#include <apr_hash.h>

#include "store/memory/table.h"

/* A save needs room for the new copy beside the old. This share of the blocks is kept for saves
 * that do not grow, so that a full store still lets its users rotate ids and remove attributes. */
#define RESERVE_SHARE 16
#define SESSION_BLOCKS_MAX (UINT32_MAX / SPS_BLOCK_SIZE)

typedef struct rival_t {
    sps_block_t session;
    int64_t last_access;
} rival_t;

static apr_array_header_t *merge(const apr_array_header_t *stored,
                                 const apr_array_header_t *changed, apr_pool_t *pool)
{
    int stored_count = stored != NULL ? stored->nelts : 0;
    apr_array_header_t *merged =
        apr_array_make(pool, stored_count + changed->nelts, sizeof(sps_attribute_t));
    apr_hash_t *names = apr_hash_make(pool);

    for (int i = 0; i < changed->nelts; i++) {
        const sps_attribute_t *attribute = &APR_ARRAY_IDX(changed, i, sps_attribute_t);
        apr_hash_set(names, attribute->name, APR_HASH_KEY_STRING, attribute);
        if (attribute->value.data != NULL) {
            APR_ARRAY_PUSH(merged, sps_attribute_t) = *attribute;
        }
    }
    for (int i = 0; i < stored_count; i++) {
        const sps_attribute_t *attribute = &APR_ARRAY_IDX(stored, i, sps_attribute_t);
        if (apr_hash_get(names, attribute->name, APR_HASH_KEY_STRING) == NULL) {
            APR_ARRAY_PUSH(merged, sps_attribute_t) = *attribute;
        }
    }
    return merged;
}

/* The session as it will be. `old` is 0 for a new one. */
static sps_record_t apply(const sps_arena_t *arena, sps_block_t old, const sps_change_t *change,
                          apr_pool_t *pool)
{
    sps_record_t record = {.created = change->created, .last_access = change->last_access};

    if (old != 0) {
        record = *sps_table_read(arena, old, pool);
    }
    if (change->new_id != NULL) {
        record.id = change->new_id;
    }
    if (change->last_access > record.last_access) {
        record.last_access = change->last_access;
    }
    if (change->set_interval) {
        record.interval = change->interval;
    }
    if (change->set_principal || old == 0) {
        record.principal = change->principal;
    }
    record.attributes = merge(record.attributes, change->attributes, pool);
    return record;
}

static int most_recent_first(const void *a, const void *b)
{
    int64_t first = ((const rival_t *)a)->last_access;
    int64_t second = ((const rival_t *)b)->last_access;
    return (first < second) - (first > second);
}

/* The user's other live sessions, if there is a cap. */
static apr_array_header_t *find_rivals(const sps_arena_t *arena, sps_block_t old,
                                       const sps_change_t *change, int64_t now, apr_pool_t *pool)
{
    apr_array_header_t *rivals = apr_array_make(pool, 1, sizeof(rival_t));

    if (change->max_sessions <= 0 || change->principal == NULL) {
        return rivals;
    }
    const apr_array_header_t *all = sps_table_find_user(arena, change->principal, pool);
    for (int i = 0; i < all->nelts; i++) {
        sps_block_t session = APR_ARRAY_IDX(all, i, sps_block_t);
        if (session != old && sps_table_expiry(arena, session) > now) {
            APR_ARRAY_PUSH(rivals, rival_t) =
                (rival_t){session, sps_table_entry(arena, session)->last_access};
        }
    }
    qsort(rivals->elts, (size_t)rivals->nelts, sizeof(rival_t), most_recent_first);
    return rivals;
}

static void evict(const sps_arena_t *arena, const apr_array_header_t *rivals, sps_save_t *item)
{
    for (int i = rivals->nelts - 1; i >= 0 && i >= item->change->max_sessions - 1; i--) {
        /* Only when a cap is lowered by dozens do the evictions outgrow one transaction. */
        if (arena->header->journal_length > SPS_JOURNAL_SIZE / 2) {
            sps_arena_commit(arena);
        }
        APR_ARRAY_PUSH(item->evicted, sps_ended_t) =
            sps_table_end(arena, APR_ARRAY_IDX(rivals, i, rival_t).session, item->pool);
    }
}

static sps_code_t make_room(const sps_arena_t *arena, sps_block_t old, uint64_t blocks,
                            sps_save_t *item, int64_t now)
{
    const uint32_t *free_count = &arena->header->free_count;
    uint32_t reserve = arena->block_count / RESERVE_SHARE;
    uint32_t returned = old != 0 ? sps_table_entry(arena, old)->chain.count : 0;
    uint64_t wanted = blocks + (blocks > returned && reserve > returned ? reserve - returned : 0);
    sps_sweep_t sweep = {now, INT_MAX, old, item->expired, item->pool};

    if (wanted + returned > arena->block_count || blocks > SESSION_BLOCKS_MAX) {
        return sps_fail(&item->result, SPS_E_TOO_LARGE,
                        "a session of %" APR_UINT64_T_FMT " KB is too large for a memory store of "
                        "%zu KB; raise size= in its URL",
                        blocks * SPS_BLOCK_SIZE >> 10, arena->size >> 10);
    }
    for (uint32_t slice = 0; slice < arena->slice_count && *free_count < wanted; slice++) {
        sps_table_sweep(arena, slice, &sweep);
    }
    if (*free_count < wanted) {
        return sps_fail(&item->result, SPS_E_STORE,
                        "the memory store is full: its %zu KB hold only live sessions; raise size= "
                        "in its URL, or shorten SpringSessionTimeout",
                        arena->size >> 10);
    }
    return SPS_OK;
}

static bool usable_id(const sps_arena_t *arena, const char *id)
{
    return strlen(id) <= SPS_ID_LENGTH && sps_table_find(arena, id) == 0;
}

void sps_memory_save(const sps_arena_t *arena, sps_save_t *item, int64_t now, apr_pool_t *pool)
{
    const sps_change_t *change = item->change;
    sps_block_t old = change->id != NULL ? sps_table_find(arena, change->id) : 0;

    if (change->id != NULL && old == 0) {
        sps_answer(&item->result, SPS_ABSENT);
        return;
    }
    if (change->new_id != NULL && !usable_id(arena, change->new_id)) {
        sps_fail(&item->result, SPS_E_STORE, "the new session id is taken, or too long");
        return;
    }
    const apr_array_header_t *rivals = find_rivals(arena, old, change, now, pool);
    if (rivals->nelts > 0 && rivals->nelts >= change->max_sessions &&
        change->cap_policy == SPS_CAP_REFUSE) {
        sps_fail(&item->result, SPS_E_REFUSED, "'%s' already has %d sessions, and may have %d",
                 change->principal, rivals->nelts, change->max_sessions);
        return;
    }
    sps_record_t record = apply(arena, old, change, pool);
    if (make_room(arena, old, sps_table_measure(&record), item, now) != SPS_OK) {
        return;
    }
    sps_table_add(arena, &record);
    if (old != 0) {
        sps_table_remove(arena, old);
    }
    evict(arena, rivals, item);
    sps_answer(&item->result, SPS_OK);
}
