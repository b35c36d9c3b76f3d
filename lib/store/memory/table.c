/* The sessions' chains and their two indexes. */
#include "config.h"
#include "store/memory/table.h"

#include <string.h>

#include <apr_strings.h>

_Static_assert(sizeof(sps_entry_t) <= SPS_BLOCK_SIZE, "an entry lies within its first block");

/* FNV-1a. Ids are random, and only a login chooses a user's name. */
static uint32_t bucket_of(const sps_arena_t *arena, const char *key)
{
    uint32_t hash = 2166136261U;

    for (; *key != '\0'; key++) {
        hash = (hash ^ (unsigned char)*key) * 16777619U;
    }
    return hash % arena->bucket_count;
}

static sps_links_t *links_of(const sps_arena_t *arena, sps_block_t session, sps_index_t index)
{
    return &sps_table_entry(arena, session)->links[index];
}

static void link_in(const sps_arena_t *arena, sps_block_t session, sps_index_t index,
                    const char *key)
{
    uint32_t bucket = bucket_of(arena, key);
    sps_block_t *head = &arena->buckets[index][bucket];

    *links_of(arena, session, index) = (sps_links_t){.bucket = bucket, .next = *head};
    if (*head != 0) {
        sps_arena_set(arena, &links_of(arena, *head, index)->previous, session);
    }
    sps_arena_set(arena, head, session);
}

static void link_out(const sps_arena_t *arena, sps_block_t session, sps_index_t index)
{
    sps_links_t links = *links_of(arena, session, index);
    sps_block_t *head = &arena->buckets[index][links.bucket % arena->bucket_count];

    sps_arena_set(arena, links.previous != 0 ? &links_of(arena, links.previous, index)->next : head,
                  links.next);
    if (links.next != 0) {
        sps_arena_set(arena, &links_of(arena, links.next, index)->previous, links.previous);
    }
}

sps_block_t sps_table_find(const sps_arena_t *arena, const char *id)
{
    sps_block_t session = arena->buckets[SPS_BY_ID][bucket_of(arena, id)];

    while (session != 0 &&
           strncmp(sps_table_entry(arena, session)->id, id, SPS_ID_LENGTH + 1) != 0) {
        session = links_of(arena, session, SPS_BY_ID)->next;
    }
    return session;
}

/* A copy of the first bytes that follow the entry, with a NUL after them. */
static char *read_body(const sps_arena_t *arena, sps_block_t session, apr_size_t size,
                       apr_pool_t *pool)
{
    sps_cursor_t cursor = {arena, session, sizeof(sps_entry_t)};
    char *body = apr_palloc(pool, size + 1);

    sps_cursor_read(&cursor, body, size);
    body[size] = '\0';
    return body;
}

static const char *read_user(const sps_arena_t *arena, sps_block_t session, apr_pool_t *pool)
{
    uint32_t size = sps_table_entry(arena, session)->user_size;
    return size > 0 ? read_body(arena, session, size, pool) : NULL;
}

apr_array_header_t *sps_table_find_user(const sps_arena_t *arena, const char *user,
                                        apr_pool_t *pool)
{
    apr_array_header_t *found = apr_array_make(pool, 4, sizeof(sps_block_t));

    for (sps_block_t session = arena->buckets[SPS_BY_USER][bucket_of(arena, user)]; session != 0;
         session = links_of(arena, session, SPS_BY_USER)->next) {
        const char *stored = read_user(arena, session, pool);
        if (stored != NULL && strcmp(stored, user) == 0) {
            APR_ARRAY_PUSH(found, sps_block_t) = session;
        }
    }
    return found;
}

/* Each is its name, a NUL, the size of its value in 32 bits, and the value. */
static void parse_attributes(const char *body, apr_size_t at, apr_size_t end,
                             apr_array_header_t *attributes)
{
    uint32_t size = 0;

    for (; at < end; at += size) {
        const char *name = body + at;
        at += strlen(name) + 1 + sizeof size;
        if (at > end) {
            return;
        }
        memcpy(&size, body + at - sizeof size, sizeof size);
        if (size > end - at) {
            return;
        }
        APR_ARRAY_PUSH(attributes, sps_attribute_t) =
            (sps_attribute_t){name, {(const unsigned char *)body + at, size}};
    }
}

sps_record_t *sps_table_read(const sps_arena_t *arena, sps_block_t session, apr_pool_t *pool)
{
    const sps_entry_t entry = *sps_table_entry(arena, session);
    const char *body = read_body(arena, session, entry.body_size, pool);
    sps_record_t *record = apr_palloc(pool, sizeof *record);

    *record = (sps_record_t){.id = apr_pstrndup(pool, entry.id, SPS_ID_LENGTH),
                             .created = entry.created,
                             .last_access = entry.last_access,
                             .interval = entry.interval,
                             .principal = entry.user_size > 0 ? body : NULL,
                             .attributes = apr_array_make(pool, 8, sizeof(sps_attribute_t))};
    parse_attributes(body, entry.user_size, entry.body_size, record->attributes);
    return record;
}

void sps_table_read_user(const sps_arena_t *arena, const char *user, apr_array_header_t *records,
                         apr_pool_t *pool)
{
    const apr_array_header_t *found = sps_table_find_user(arena, user, pool);

    for (int i = 0; i < found->nelts; i++) {
        APR_ARRAY_PUSH(records, sps_record_t *) =
            sps_table_read(arena, APR_ARRAY_IDX(found, i, sps_block_t), pool);
    }
}

static apr_size_t user_size(const sps_record_t *record)
{
    return record->principal != NULL ? strlen(record->principal) + 1 : 0;
}

static uint64_t body_size(const sps_record_t *record)
{
    uint64_t size = user_size(record);

    for (int i = 0; i < record->attributes->nelts; i++) {
        const sps_attribute_t *attribute = &APR_ARRAY_IDX(record->attributes, i, sps_attribute_t);
        size += strlen(attribute->name) + 1 + sizeof(uint32_t) + attribute->value.size;
    }
    return size;
}

uint64_t sps_table_measure(const sps_record_t *record)
{
    return (sizeof(sps_entry_t) + body_size(record) + SPS_BLOCK_SIZE - 1) / SPS_BLOCK_SIZE;
}

static void write_body(sps_cursor_t *cursor, const sps_record_t *record)
{
    sps_cursor_write(cursor, record->principal, user_size(record));
    for (int i = 0; i < record->attributes->nelts; i++) {
        const sps_attribute_t *attribute = &APR_ARRAY_IDX(record->attributes, i, sps_attribute_t);
        uint32_t size = (uint32_t)attribute->value.size;
        sps_cursor_write(cursor, attribute->name, strlen(attribute->name) + 1);
        sps_cursor_write(cursor, &size, sizeof size);
        sps_cursor_write(cursor, attribute->value.data, size);
    }
}

/* For the words that are not journalled, and so must change in one step. */
static void store_whole(int64_t *word, int64_t value)
{
    __atomic_store_n(word, value, __ATOMIC_RELAXED);
}

void sps_table_add(const sps_arena_t *arena, const sps_record_t *record)
{
    sps_chain_t chain = sps_arena_take(arena, (uint32_t)sps_table_measure(record));
    sps_entry_t *entry = sps_table_entry(arena, chain.first);
    sps_cursor_t cursor = {arena, chain.first, sizeof *entry};

    *entry = (sps_entry_t){.created = record->created,
                           .last_access = record->last_access,
                           .interval = record->interval,
                           .chain = chain,
                           .user_size = (uint32_t)user_size(record),
                           .body_size = (uint32_t)body_size(record)};
    apr_cpystrn(entry->id, record->id, sizeof entry->id);
    write_body(&cursor, record);

    /* A bound that is too low is still a bound, so this needs no undoing. */
    int64_t *earliest = &arena->earliest[bucket_of(arena, record->id) / SPS_SLICE_BUCKETS];
    int64_t expiry = sps_expiry(record->last_access, record->interval);
    if (expiry < *earliest) {
        store_whole(earliest, expiry);
    }
    link_in(arena, chain.first, SPS_BY_ID, record->id);
    if (record->principal != NULL) {
        link_in(arena, chain.first, SPS_BY_USER, record->principal);
    }
}

void sps_table_touch(const sps_arena_t *arena, sps_block_t session, int64_t last_access)
{
    sps_entry_t *entry = sps_table_entry(arena, session);

    if (last_access > entry->last_access) {
        store_whole(&entry->last_access, last_access);
    }
}

void sps_table_remove(const sps_arena_t *arena, sps_block_t session)
{
    const sps_entry_t *entry = sps_table_entry(arena, session);

    link_out(arena, session, SPS_BY_ID);
    if (entry->user_size > 0) {
        link_out(arena, session, SPS_BY_USER);
    }
    sps_arena_free(arena, entry->chain);
}

sps_ended_t sps_table_end(const sps_arena_t *arena, sps_block_t session, apr_pool_t *pool)
{
    sps_ended_t ended = {apr_pstrndup(pool, sps_table_entry(arena, session)->id, SPS_ID_LENGTH),
                         read_user(arena, session, pool)};

    sps_table_remove(arena, session);
    return ended;
}

static const sps_block_t *buckets_of(const sps_arena_t *arena, uint32_t slice)
{
    return arena->buckets[SPS_BY_ID] + (apr_size_t)slice * SPS_SLICE_BUCKETS;
}

void sps_table_sweep(const sps_arena_t *arena, uint32_t slice, sps_sweep_t *sweep)
{
    int64_t earliest = INT64_MAX;

    if (arena->earliest[slice] > sweep->now) {
        return;
    }
    for (int bucket = 0; bucket < SPS_SLICE_BUCKETS; bucket++) {
        for (sps_block_t session = buckets_of(arena, slice)[bucket], next = 0; session != 0;
             session = next) {
            int64_t expiry = sps_table_expiry(arena, session);
            next = links_of(arena, session, SPS_BY_ID)->next;
            if (expiry <= sweep->now && expiry != INT64_MAX && sweep->limit > 0) {
                APR_ARRAY_PUSH(sweep->ended, sps_ended_t) =
                    sps_table_end(arena, session, sweep->pool);
                sps_arena_commit(arena);
                sweep->limit--;
            }
            else if (expiry < earliest) {
                earliest = expiry;
            }
        }
    }
    store_whole(&arena->earliest[slice], earliest);
}

static bool is_logged_in(const sps_arena_t *arena, sps_block_t session)
{
    uint32_t size = sps_table_entry(arena, session)->user_size;
    char name[sizeof SPS_ANONYMOUS_NAME];

    if (size != sizeof name) {
        return size > 0;
    }
    sps_cursor_read(&(sps_cursor_t){arena, session, sizeof(sps_entry_t)}, name, sizeof name);
    return memcmp(name, SPS_ANONYMOUS_NAME, sizeof name) != 0;
}

void sps_table_count(const sps_arena_t *arena, uint32_t slice, int64_t now, sps_counts_t *counts)
{
    for (int bucket = 0; bucket < SPS_SLICE_BUCKETS; bucket++) {
        for (sps_block_t session = buckets_of(arena, slice)[bucket]; session != 0;
             session = links_of(arena, session, SPS_BY_ID)->next) {
            bool live = sps_table_expiry(arena, session) > now;
            counts->live += live;
            counts->logged_in += live && is_logged_in(arena, session);
            counts->expired += !live;
        }
    }
}
