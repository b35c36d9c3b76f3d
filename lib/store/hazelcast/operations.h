/* The calls of the store contract. `connection` is an sps_hz_client_t. */
#ifndef SPS_HZ_OPERATIONS_H
#define SPS_HZ_OPERATIONS_H

#include "store/hazelcast/map.h"

sps_code_t sps_hz_load(void *connection, sps_load_t *const *items, int count, apr_pool_t *pool,
                       sps_deadline_t deadline, sps_result_t *result);
sps_code_t sps_hz_save(void *connection, sps_save_t *const *items, int count, apr_pool_t *pool,
                       sps_deadline_t deadline, sps_result_t *result);
sps_code_t sps_hz_touch(void *connection, sps_touch_t *const *items, int count, apr_pool_t *pool,
                        sps_deadline_t deadline, sps_result_t *result);
sps_code_t sps_hz_remove(void *connection, sps_delete_t *const *items, int count, apr_pool_t *pool,
                         sps_deadline_t deadline, sps_result_t *result);
sps_code_t sps_hz_find(void *connection, const char *principal, apr_array_header_t *records,
                       apr_pool_t *pool, sps_deadline_t deadline, sps_result_t *result);
sps_code_t sps_hz_count(void *connection, int64_t now, sps_counts_t *counts, apr_pool_t *pool,
                        sps_deadline_t deadline, sps_result_t *result);
sps_code_t sps_hz_listen(void *connection, sps_event_fn *report, void *baton, apr_pool_t *pool,
                         sps_deadline_t until, sps_result_t *result);
sps_code_t sps_hz_list(void *connection, sps_page_t *page, apr_array_header_t *records,
                       apr_pool_t *pool, sps_deadline_t deadline, sps_result_t *result);
sps_code_t sps_hz_list_users(void *connection, sps_page_t *page, apr_array_header_t *users,
                             apr_pool_t *pool, sps_deadline_t deadline, sps_result_t *result);

/* Spring's name for what its PrincipalNameExtractor yields. */
#define SPS_HZ_PRINCIPAL "principalName"

/* What a query by principal has brought, as sps_bytes_t; or why the members cannot answer one. */
sps_code_t sps_hz_query_read(const sps_hz_call_t *call, apr_array_header_t **list,
                             sps_result_t *result);

/* Pushes an sps_record_t * for each sps_hz_session_t *. `principal`, if given, is the user of all.
 */
void sps_hz_add_records(const apr_array_header_t *sessions, const char *principal,
                        apr_array_header_t *records, apr_pool_t *pool);

/* The two halves of finding, which the cap on a user's sessions shares. The second gives an array
 * of sps_hz_session_t *, in the task's pool. */
sps_hz_call_t *sps_hz_find_ask(sps_hz_task_t *task, const char *principal);
sps_code_t sps_hz_find_read(const sps_hz_call_t *call, const char *principal,
                            apr_array_header_t **sessions, sps_result_t *result);

#endif
