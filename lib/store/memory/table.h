/* Sessions in an arena, hashed by id and by user. Every call needs the arena's lock.
 *
 * A session is one chain: an entry, then its user's name, then its attributes. It is known by its
 * first block. Nothing in it changes but its last access and its links; a save replaces it. */
#ifndef SPS_MEMORY_TABLE_H
#define SPS_MEMORY_TABLE_H

#include "spring_session_store.h"
#include "store/memory/arena.h"

typedef struct sps_links_t {
    uint32_t bucket;
    sps_block_t previous;
    sps_block_t next;
} sps_links_t;

typedef struct sps_entry_t {
    int64_t created;
    int64_t last_access;
    int32_t interval;
    sps_chain_t chain;
    sps_links_t links[SPS_INDEXES];
    uint32_t user_size; /* with its NUL; 0 if there is no user */
    uint32_t body_size; /* all that follows the entry */
    char id[SPS_ID_LENGTH + 1];
} sps_entry_t;

static inline sps_entry_t *sps_table_entry(const sps_arena_t *arena, sps_block_t session)
{
    return sps_arena_block(arena, session);
}

static inline int64_t sps_table_expiry(const sps_arena_t *arena, sps_block_t session)
{
    const sps_entry_t *entry = sps_table_entry(arena, session);
    return sps_expiry(entry->last_access, entry->interval);
}

sps_block_t sps_table_find(const sps_arena_t *arena, const char *id);

static inline sps_block_t sps_table_find_live(const sps_arena_t *arena, const char *id, int64_t now)
{
    sps_block_t session = sps_table_find(arena, id);
    return session != 0 && sps_table_expiry(arena, session) > now ? session : 0;
}

/* Of sps_block_t, expired ones included. */
apr_array_header_t *sps_table_find_user(const sps_arena_t *arena, const char *user,
                                        apr_pool_t *pool);

sps_record_t *sps_table_read(const sps_arena_t *arena, sps_block_t session, apr_pool_t *pool);

/* Pushes an sps_record_t * for each of the user's sessions, expired ones included. */
void sps_table_read_user(const sps_arena_t *arena, const char *user, apr_array_header_t *records,
                         apr_pool_t *pool);

/* How many blocks the record takes. */
uint64_t sps_table_measure(const sps_record_t *record);

/* There must be room, and the id must fit. */
void sps_table_add(const sps_arena_t *arena, const sps_record_t *record);

void sps_table_touch(const sps_arena_t *arena, sps_block_t session, int64_t last_access);
void sps_table_remove(const sps_arena_t *arena, sps_block_t session);

/* Removes a session and tells which it was. */
sps_ended_t sps_table_end(const sps_arena_t *arena, sps_block_t session, apr_pool_t *pool);

typedef struct sps_sweep_t {
    int64_t now;
    int limit;                 /* goes down by one for each that is removed */
    apr_array_header_t *ended; /* of sps_ended_t */
    apr_pool_t *pool;
} sps_sweep_t;

/* Removes the expired sessions of one slice, and commits. Costs nothing where none has expired. */
void sps_table_sweep(const sps_arena_t *arena, uint32_t slice, sps_sweep_t *sweep);

/* Adds one slice's sessions to the counts. */
void sps_table_count(const sps_arena_t *arena, uint32_t slice, int64_t now, sps_counts_t *counts);

#endif
