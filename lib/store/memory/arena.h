/* The memory store's shared memory: its layout, its lock, its undo journal and its blocks.
 *
 * Space is handed out as chains of equal blocks, so it never fragments. The links lie apart from
 * the blocks and the free list is itself a chain, so taking or freeing a chain of any length
 * changes three words at most.
 *
 * Every word of structure is changed through sps_arena_set(), which first notes the old value. When
 * a process dies with the lock, the next holder puts those back. The contents of blocks need no
 * journal, provided that a transaction writes only to blocks that it took, and takes none after it
 * has freed some. */
#ifndef SPS_MEMORY_ARENA_H
#define SPS_MEMORY_ARENA_H

#include <pthread.h>

#include "spring_session_base.h"

#define SPS_ARENA_SIZE_MIN ((apr_size_t)64 << 10)
#define SPS_ARENA_SIZE_MAX (UINT64_C(16) << 30) /* the journal numbers words in 32 bits */
#define SPS_ARENA_MAGIC "mod_spring_session memory"
#define SPS_ARENA_VERSION 1
#define SPS_BLOCK_SIZE 128
#define SPS_JOURNAL_SIZE 512
#define SPS_SLICE_BUCKETS 256

/* A block's number. 0 is none. */
typedef uint32_t sps_block_t;

typedef enum sps_index_t {
    SPS_BY_ID,
    SPS_BY_USER,
    SPS_INDEXES
} sps_index_t;

typedef struct sps_undo_t {
    uint32_t word;
    uint32_t value;
} sps_undo_t;

typedef struct sps_arena_header_t {
    char magic[28];
    uint32_t version; /* written last, and so 0 while the rest is being made */
    pthread_mutex_t mutex;
    sps_block_t free;
    uint32_t free_count;
    uint32_t journal_length;
    sps_undo_t journal[SPS_JOURNAL_SIZE];
} sps_arena_header_t;

/* One process's view. It all follows from the size, and is not read from the shared memory. */
typedef struct sps_arena_t {
    sps_arena_header_t *header;
    apr_size_t size;
    uint32_t slice_count;
    uint32_t bucket_count;
    uint32_t block_count;
    int64_t *earliest; /* per slice of the id index: no session there expires before this */
    sps_block_t *buckets[SPS_INDEXES];
    sps_block_t *next;
    unsigned char *blocks;
} sps_arena_t;

typedef struct sps_chain_t {
    sps_block_t first;
    sps_block_t last;
    uint32_t count;
} sps_chain_t;

/* A place in a chain. Start one as {arena, first block, offset within that block}. */
typedef struct sps_cursor_t {
    const sps_arena_t *arena;
    sps_block_t block;
    apr_size_t offset;
} sps_cursor_t;

void sps_arena_view(sps_arena_t *arena, void *memory, apr_size_t size);

/* The memory must be all zeros after the magic. Returns an errno. */
int sps_arena_format(const sps_arena_t *arena);

sps_code_t sps_arena_lock(const sps_arena_t *arena, sps_deadline_t deadline, sps_result_t *result);

/* Commits too. */
void sps_arena_unlock(const sps_arena_t *arena);

/* ---- With the lock held ---- */

void sps_arena_set(const sps_arena_t *arena, uint32_t *word, uint32_t value);
void sps_arena_commit(const sps_arena_t *arena);

/* Undoes what was not committed. May itself be cut short and run again. */
void sps_arena_roll_back(const sps_arena_t *arena);

/* At least `count` blocks must be free. */
sps_chain_t sps_arena_take(const sps_arena_t *arena, uint32_t count);
void sps_arena_free(const sps_arena_t *arena, sps_chain_t chain);

void sps_cursor_read(sps_cursor_t *cursor, void *bytes, apr_size_t size);
void sps_cursor_write(sps_cursor_t *cursor, const void *bytes, apr_size_t size);

/* A number out of range becomes the spare block 0: the command, often run as root, reads memory
 * that httpd's children can write. */
static inline sps_block_t sps_arena_checked(const sps_arena_t *arena, sps_block_t block)
{
    return block <= arena->block_count ? block : 0;
}

static inline void *sps_arena_block(const sps_arena_t *arena, sps_block_t block)
{
    return arena->blocks + (apr_size_t)sps_arena_checked(arena, block) * SPS_BLOCK_SIZE;
}

#endif
