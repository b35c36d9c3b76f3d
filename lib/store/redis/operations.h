/* The store contract's calls, each as spring_session_store.h describes it, and what they share. */
#ifndef SPS_REDIS_OPERATIONS_H
#define SPS_REDIS_OPERATIONS_H

#include "store/redis/client.h"

/* ---- read.c ---- */

sps_code_t sps_redis_load(sps_redis_call_t *call, sps_load_t *const *items, int count);
sps_code_t sps_redis_find(sps_redis_call_t *call, const char *principal,
                          apr_array_header_t *records);

/* Pushes an sps_record_t * for each id: NULL if its hash is missing or partial. Deleted and expired
 * sessions are there during their grace. */
sps_code_t sps_redis_fetch(sps_redis_call_t *call, const apr_array_header_t *ids,
                           apr_array_header_t *records);

/* The texts, of const char *, in a reply that lists a set's members. */
apr_array_header_t *sps_redis_members(const sps_redis_reply_t *members, apr_pool_t *pool);

/* Pushes the live sessions among these members of an index, and removes the others from it. */
sps_code_t sps_redis_prune(sps_redis_call_t *call, const char *index,
                           const sps_redis_reply_t *members, apr_array_header_t *records);

/* Adds the step that takes a session out of its user's index, if it has a user and an index. */
void sps_redis_delist(const sps_redis_call_t *call, apr_array_header_t *batch,
                      const char *principal, const char *id);

/* ---- save.c ---- */

sps_code_t sps_redis_save(sps_redis_call_t *call, sps_save_t *const *items, int count);

/* Adds the script's call for a change. The fields to write go after the words returned. */
sps_redis_words_t sps_redis_add_change(const sps_redis_call_t *call, apr_array_header_t *batch,
                                       const sps_change_t *change, bool announce);
void sps_redis_add_attributes(sps_redis_words_t words, const apr_array_header_t *attributes);

/* Saves changes that the script can make in one call each, as one pipeline. */
sps_code_t sps_redis_save_together(sps_redis_call_t *call, sps_save_t *const *items, int count);

/* ---- cluster_save.c ---- */

sps_code_t sps_redis_cluster_save(sps_redis_call_t *call, sps_save_t *const *items, int count);

/* ---- lifetime.c ---- */

sps_code_t sps_redis_touch(sps_redis_call_t *call, sps_touch_t *const *items, int count);
sps_code_t sps_redis_remove(sps_redis_call_t *call, sps_delete_t *const *items, int count);

/* ---- sweep.c ---- */

sps_code_t sps_redis_sweep(sps_redis_call_t *call, int64_t now, int limit,
                           apr_array_header_t *ended);
sps_code_t sps_redis_count_sessions(sps_redis_call_t *call, sps_counts_t *counts);

/* ---- events.c ---- */

/* Returns at about the call's deadline. */
sps_code_t sps_redis_listen(sps_redis_call_t *call, sps_event_fn *report, void *baton);

#endif
