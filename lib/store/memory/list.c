/* A page is a run of an index's buckets. The lock is taken for one bucket at a time. */
#include "config.h"
#include "store/memory/list.h"

#include <apr_strings.h>

#include "store/common/rules.h"
#include "store/memory/table.h"

typedef struct walk_t {
    const sps_arena_t *arena;
    sps_page_t *page;
    apr_array_header_t *found;
    apr_pool_t *pool;
} walk_t;

typedef void visit_fn(const walk_t *walk, sps_block_t session);

static const char *id_of(const walk_t *walk, sps_block_t session)
{
    return apr_pstrndup(walk->pool, sps_table_entry(walk->arena, session)->id, SPS_ID_LENGTH);
}

static void add_session(const walk_t *walk, sps_block_t session)
{
    if (sps_page_wants(walk->page, id_of(walk, session))) {
        APR_ARRAY_PUSH(walk->found, sps_record_t *) =
            sps_table_read(walk->arena, session, walk->pool);
    }
}

/* All the sessions of a user are in one bucket, so that user is among the last that were found. */
static void add_to_user(const walk_t *walk, const sps_record_t *record, apr_pool_t *scratch)
{
    sps_user_t user = {0};

    for (int i = walk->found->nelts - 1; i >= 0; i--) {
        sps_user_t *known = &APR_ARRAY_IDX(walk->found, i, sps_user_t);
        if (strcmp(known->name, record->principal) == 0) {
            sps_user_add_session(known, record, walk->page->now, scratch);
            return;
        }
    }
    sps_user_add_session(&user, record, walk->page->now, scratch);
    if (user.sessions > 0) {
        user.name = apr_pstrdup(walk->pool, record->principal);
        APR_ARRAY_PUSH(walk->found, sps_user_t) = user;
    }
}

static void add_user(const walk_t *walk, sps_block_t session)
{
    apr_pool_t *scratch = NULL;

    apr_pool_create(&scratch, walk->pool);
    const sps_record_t *record = sps_table_read(walk->arena, session, scratch);
    if (record->principal != NULL && sps_page_wants(walk->page, record->principal)) {
        add_to_user(walk, record, scratch);
    }
    apr_pool_destroy(scratch);
}

static sps_code_t walk_index(const walk_t *walk, sps_index_t index, visit_fn *visit,
                             sps_deadline_t deadline, sps_result_t *result)
{
    const sps_arena_t *arena = walk->arena;
    sps_deadline_t until = sps_page_time_up(deadline);
    uint64_t bucket = 0;

    if (sps_page_read_place(walk->page, &bucket, 1, result) < 0 || bucket >= arena->bucket_count) {
        return sps_fail_place(result);
    }
    do {
        if (sps_arena_lock(arena, deadline, result) != SPS_OK) {
            return result->code;
        }
        for (sps_block_t session = arena->buckets[index][bucket]; session != 0;
             session = sps_table_entry(arena, session)->links[index].next) {
            visit(walk, session);
        }
        sps_arena_unlock(arena);
    } while (++bucket < arena->bucket_count && walk->found->nelts < walk->page->limit &&
             sps_deadline_left_ms(until) > 0);
    walk->page->next = NULL;
    if (bucket < arena->bucket_count) {
        sps_page_set_next(walk->page, &bucket, 1, walk->pool);
    }
    return SPS_OK;
}

static sps_code_t list_of_user(const walk_t *walk, sps_deadline_t deadline, sps_result_t *result)
{
    const sps_arena_t *arena = walk->arena;

    if (sps_arena_lock(arena, deadline, result) != SPS_OK) {
        return result->code;
    }
    const apr_array_header_t *all = sps_table_find_user(arena, walk->page->principal, walk->pool);
    apr_array_header_t *ids = apr_array_make(walk->pool, all->nelts, sizeof(const char *));
    for (int i = 0; i < all->nelts; i++) {
        APR_ARRAY_PUSH(ids, const char *) = id_of(walk, APR_ARRAY_IDX(all, i, sps_block_t));
    }
    sps_page_keep_ids(walk->page, ids);
    for (int i = 0; i < ids->nelts; i++) {
        add_session(walk, sps_table_find(arena, APR_ARRAY_IDX(ids, i, const char *)));
    }
    sps_arena_unlock(arena);
    return SPS_OK;
}

sps_code_t sps_memory_list(void *connection, sps_page_t *page, apr_array_header_t *records,
                           apr_pool_t *pool, sps_deadline_t deadline, sps_result_t *result)
{
    const walk_t walk = {connection, page, records, pool};

    return page->principal != NULL ? list_of_user(&walk, deadline, result)
                                   : walk_index(&walk, SPS_BY_ID, add_session, deadline, result);
}

sps_code_t sps_memory_list_users(void *connection, sps_page_t *page, apr_array_header_t *users,
                                 apr_pool_t *pool, sps_deadline_t deadline, sps_result_t *result)
{
    return walk_index(&(walk_t){connection, page, users, pool}, SPS_BY_USER, add_user, deadline,
                      result);
}
