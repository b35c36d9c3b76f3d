/* A save in the memory store: a new copy of the session takes the old one's place. */
#include "config.h"
#include "store/memory/save.h"

#include <limits.h>
#include <string.h>

#include <apr_hash.h>

#include "store/common/rules.h"
#include "store/memory/table.h"

/* A save needs room for the new copy beside the old. This share of the blocks is kept for saves
 * that do not grow, so that a full store still lets its users rotate ids and remove attributes. */
#define RESERVE_SHARE 16
#define SESSION_BLOCKS_MAX (UINT32_MAX / SPS_BLOCK_SIZE)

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

/* The session as it will be. `stored` is NULL for a new one. */
static sps_record_t apply(const sps_record_t *stored, const sps_change_t *change, apr_pool_t *pool)
{
    sps_record_t record = {.created = change->created, .last_access = change->last_access};

    if (stored != NULL) {
        record = *stored;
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
    if (change->set_principal || stored == NULL) {
        record.principal = change->principal;
    }
    record.attributes = merge(record.attributes, change->attributes, pool);
    return record;
}

/* Pushes an sps_record_t * for each session that the cap ends. */
static sps_code_t find_surplus(const sps_arena_t *arena, sps_save_t *item, int64_t now,
                               apr_array_header_t *surplus)
{
    if (!sps_cap_applies(item->change)) {
        return SPS_OK;
    }
    sps_table_read_user(arena, item->change->principal, surplus, surplus->pool);
    return sps_cap_keep_surplus(item->change, surplus, now, &item->result);
}

static void evict(const sps_arena_t *arena, const apr_array_header_t *surplus, sps_save_t *item)
{
    for (int i = 0; i < surplus->nelts; i++) {
        /* Only when a cap is lowered by dozens do the evictions outgrow one transaction. */
        if (arena->header->journal_length > SPS_JOURNAL_SIZE / 2) {
            sps_arena_commit(arena);
        }
        sps_block_t session = sps_table_find(arena, APR_ARRAY_IDX(surplus, i, sps_record_t *)->id);
        APR_ARRAY_PUSH(item->evicted, sps_ended_t) = sps_table_end(arena, session, item->pool);
    }
}

static sps_code_t make_room(const sps_arena_t *arena, sps_block_t old, uint64_t blocks,
                            sps_save_t *item, int64_t now)
{
    const uint32_t *free_count = &arena->header->free_count;
    uint32_t reserve = arena->block_count / RESERVE_SHARE;
    uint32_t returned = old != 0 ? sps_table_entry(arena, old)->chain.count : 0;
    uint64_t wanted = blocks + (blocks > returned && reserve > returned ? reserve - returned : 0);
    sps_sweep_t sweep = {now, INT_MAX, item->expired, item->pool};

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

/* Removes an expired session that has the new id. */
static sps_code_t free_new_id(const sps_arena_t *arena, sps_save_t *item, int64_t now)
{
    const char *id = item->change->new_id;

    if (strlen(id) > SPS_ID_LENGTH) {
        return sps_fail(&item->result, SPS_E_TOO_LARGE,
                        "the memory store holds only ids of up to %d characters", SPS_ID_LENGTH);
    }
    if (sps_table_find_live(arena, id, now) != 0) {
        return sps_fail_taken(id, &item->result);
    }
    sps_block_t expired = sps_table_find(arena, id);
    if (expired != 0) {
        APR_ARRAY_PUSH(item->expired, sps_ended_t) = sps_table_end(arena, expired, item->pool);
        sps_arena_commit(arena);
    }
    return SPS_OK;
}

void sps_memory_save(const sps_arena_t *arena, sps_save_t *item, int64_t now, apr_pool_t *pool)
{
    const sps_change_t *change = item->change;
    sps_block_t old = change->id != NULL ? sps_table_find_live(arena, change->id, now) : 0;
    const sps_record_t *stored = old != 0 ? sps_table_read(arena, old, pool) : NULL;
    apr_array_header_t *surplus = apr_array_make(pool, 0, sizeof(sps_record_t *));

    if (change->id != NULL && old == 0) {
        sps_answer(&item->result, SPS_ABSENT);
        return;
    }
    sps_record_t record = apply(stored, change, pool);
    if (sps_conditions_check(change, stored, &item->result) != SPS_OK ||
        (change->new_id != NULL && free_new_id(arena, item, now) != SPS_OK) ||
        find_surplus(arena, item, now, surplus) != SPS_OK ||
        make_room(arena, old, sps_table_measure(&record), item, now) != SPS_OK) {
        return;
    }
    sps_table_add(arena, &record);
    if (old != 0) {
        sps_table_remove(arena, old);
    }
    evict(arena, surplus, item);
    sps_answer(&item->result, SPS_OK);
}
