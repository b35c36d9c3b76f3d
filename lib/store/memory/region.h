/* Where an arena's memory comes from: an anonymous mapping, or a private file.
 *
 * Whoever has a file mapped holds a shared lock on it. A server that finds no such lock knows that
 * the contents are left over from an earlier run, perhaps from before a power cut, and starts it
 * afresh. */
#ifndef SPS_MEMORY_REGION_H
#define SPS_MEMORY_REGION_H

#include <apr_pools.h>

#include "store/memory/arena.h"

/* For a server. The mapping lasts as long as the process, and its children inherit it. `path` may
 * be NULL. A file that another server is using is shared with it, at the size that it has. */
sps_code_t sps_region_create(const char *path, apr_size_t size, sps_arena_t *arena,
                             sps_result_t *result);

/* For the command: maps the file of a running server until `pool` is destroyed. */
sps_code_t sps_region_attach(const char *path, sps_arena_t *arena, apr_pool_t *pool,
                             sps_result_t *result);

#endif
