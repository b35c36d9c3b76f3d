/* The store contract's calls, each as spring_session_store.h describes it, and what they share. */
#ifndef SPS_REDIS_OPERATIONS_H
#define SPS_REDIS_OPERATIONS_H

#include "store/redis/client.h"

/* ---- read.c ---- */

sps_code_t sps_redis_load(sps_redis_operation_t *operation, sps_load_t *const *items, int count);
sps_code_t sps_redis_find(sps_redis_operation_t *operation, const char *principal,
                          apr_array_header_t *records);

/* Pushes an sps_record_t * for each id: NULL if its hash is missing or partial. Deleted and expired
 * sessions are there during their grace. */
sps_code_t sps_redis_fetch(sps_redis_operation_t *operation, const apr_array_header_t *ids,
                           apr_array_header_t *records);

/* The texts, of const char *, in a reply that lists a set's members. */
apr_array_header_t *sps_redis_members(const sps_redis_reply_t *members, apr_pool_t *pool);

/* The ids, of const char *, in a user's index: all, or at most `most` if that is positive. */
sps_code_t sps_redis_ids_of(sps_redis_operation_t *operation, const char *principal, int most,
                            apr_array_header_t **ids);

/* Pushes the live sessions among these ids of a user's index, and removes the others from it. */
sps_code_t sps_redis_read_indexed(sps_redis_operation_t *operation, const char *principal,
                                  const apr_array_header_t *ids, apr_array_header_t *records);

/* Warns if Java keeps this session in another layout than the one that we were told. */
sps_code_t sps_redis_check_layout(sps_redis_operation_t *operation, const char *id);

/* Adds the step that takes a session out of its user's index, if it has a user and an index. */
void sps_redis_delist(const sps_redis_operation_t *operation, apr_array_header_t *batch,
                      const char *principal, const char *id);

/* ---- principal.c ---- */

/* Sets the principal of each sps_record_t * whose user only the index can name. */
sps_code_t sps_redis_name_users(sps_redis_operation_t *operation,
                                const apr_array_header_t *records);

/* ---- list.c ---- */

sps_code_t sps_redis_list(sps_redis_operation_t *operation, sps_page_t *page,
                          apr_array_header_t *records);
sps_code_t sps_redis_list_users(sps_redis_operation_t *operation, sps_page_t *page,
                                apr_array_header_t *users);
sps_code_t sps_redis_count_sessions(sps_redis_operation_t *operation, sps_counts_t *counts);

/* ---- change.c ---- */

sps_code_t sps_redis_save(sps_redis_operation_t *operation, sps_save_t *const *items, int count);

/* Adds the script's call for a change. The fields to write go after the words returned. */
sps_redis_words_t sps_redis_add_change(const sps_redis_operation_t *operation,
                                       apr_array_header_t *batch, const sps_change_t *change,
                                       bool announce);
void sps_redis_add_attributes(sps_redis_words_t words, const apr_array_header_t *attributes);
void sps_redis_add_conditions(sps_redis_words_t words, const sps_change_t *change);

/* Fills in the item's result from the script's reply to its change. */
sps_code_t sps_redis_save_answer(const sps_redis_operation_t *operation,
                                 const sps_redis_reply_t *reply, sps_save_t *item);

/* Saves changes that the script can make in one call each, as one pipeline. */
sps_code_t sps_redis_save_together(sps_redis_operation_t *operation, sps_save_t *const *items,
                                   int count);

/* ---- cluster_save.c ---- */

sps_code_t sps_redis_cluster_save(sps_redis_operation_t *operation, sps_save_t *const *items,
                                  int count);

/* ---- lifetime.c ---- */

sps_code_t sps_redis_touch(sps_redis_operation_t *operation, sps_touch_t *const *items, int count);
sps_code_t sps_redis_remove(sps_redis_operation_t *operation, sps_delete_t *const *items,
                            int count);

/* ---- sweep.c ---- */

sps_code_t sps_redis_sweep(sps_redis_operation_t *operation, int64_t now, int limit,
                           apr_array_header_t *ended);

/* ---- events.c ---- */

/* Returns at about the call's deadline. */
sps_code_t sps_redis_listen(sps_redis_operation_t *operation, sps_event_fn *report, void *baton);

#endif
