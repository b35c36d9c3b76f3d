/* Going through the names of keys, which Redis hands out in steps. */
#ifndef SPS_REDIS_SCAN_H
#define SPS_REDIS_SCAN_H

#include <apr_hash.h>

#include "store/redis/client.h"

/* The most keys that one step looks at. */
#define SPS_REDIS_SCAN_STEP 1000

/* Looks at about `count` of the node's keys, and gives those that start with `prefix`. Moves the
 * cursor on, which is 0 at the start and after the last step. */
sps_code_t sps_redis_scan(sps_redis_operation_t *operation, sps_redis_node_t *node,
                          const char *prefix, int count, uint64_t *cursor,
                          const sps_redis_reply_t **keys);

/* The same through a set's members. */
sps_code_t sps_redis_scan_set(sps_redis_operation_t *operation, const char *key, int count,
                              uint64_t *cursor, const sps_redis_reply_t **members);

/* What follows `prefix` in all the keys that start with it, as the keys of a hash table. That means
 * reading every key's name, so it is NULL if the database is large, or is behind a proxy. */
sps_code_t sps_redis_scan_all(sps_redis_operation_t *operation, const char *prefix,
                              apr_hash_t **endings);

/* What follows `prefix` in a key that a scan gave; "" if it does not start with that. */
const char *sps_redis_ending(const sps_redis_reply_t *key, const char *prefix);

#endif
