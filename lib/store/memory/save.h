/* One save to the memory store: the merge, the per-user cap, and what happens when it is full. */
#ifndef SPS_MEMORY_SAVE_H
#define SPS_MEMORY_SAVE_H

#include "spring_session_store.h"
#include "store/memory/arena.h"

/* Answers the item. The caller holds the lock, and commits. */
void sps_memory_save(const sps_arena_t *arena, sps_save_t *item, int64_t now, apr_pool_t *pool);

#endif
