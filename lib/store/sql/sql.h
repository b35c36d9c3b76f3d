/* The SQL store: one implementation of the store contract, over any sps_sql_driver_t. */
#ifndef SPS_SQL_H
#define SPS_SQL_H

#include "store/sql/records.h"

/* The members of an sps_store_provider_t that all drivers share. */
#define SPS_SQL_OPERATIONS                                                                        \
    .connect = sps_sql_connect, .usable = sps_sql_usable, .load = sps_sql_load,                   \
    .save = sps_sql_save, .touch = sps_sql_touch, .remove = sps_sql_remove, .find = sps_sql_find, \
    .sweep = sps_sql_sweep, .count = sps_sql_count, .schema = sps_sql_schema,                     \
    .schema_script = sps_sql_schema_script, .list = sps_sql_list,                                 \
    .list_users = sps_sql_list_users, .switch_to = sps_sql_switch_to

sps_code_t sps_sql_configure(const sps_sql_driver_t *driver, sps_store_t *store,
                             const sps_store_config_t *config, apr_pool_t *pool,
                             sps_result_t *result);
sps_code_t sps_sql_connect(void *self, apr_pool_t *pool, sps_deadline_t deadline, void **connection,
                           sps_result_t *result);
void sps_sql_switch_to(void *connection, void *self);
bool sps_sql_usable(void *connection);
sps_code_t sps_sql_load(void *connection, sps_load_t *const *items, int count, apr_pool_t *pool,
                        sps_deadline_t deadline, sps_result_t *result);
sps_code_t sps_sql_save(void *connection, sps_save_t *const *items, int count, apr_pool_t *pool,
                        sps_deadline_t deadline, sps_result_t *result);
sps_code_t sps_sql_touch(void *connection, sps_touch_t *const *items, int count, apr_pool_t *pool,
                         sps_deadline_t deadline, sps_result_t *result);
sps_code_t sps_sql_remove(void *connection, sps_delete_t *const *items, int count, apr_pool_t *pool,
                          sps_deadline_t deadline, sps_result_t *result);
sps_code_t sps_sql_find(void *connection, const char *principal, apr_array_header_t *records,
                        apr_pool_t *pool, sps_deadline_t deadline, sps_result_t *result);
sps_code_t sps_sql_sweep(void *connection, int64_t now, int limit, apr_array_header_t *ended,
                         apr_pool_t *pool, sps_deadline_t deadline, sps_result_t *result);
sps_code_t sps_sql_count(void *connection, int64_t now, sps_counts_t *counts, apr_pool_t *pool,
                         sps_deadline_t deadline, sps_result_t *result);
sps_code_t sps_sql_schema(void *connection, sps_schema_action_t action,
                          apr_array_header_t *findings, apr_pool_t *pool, sps_deadline_t deadline,
                          sps_result_t *result);
const char *sps_sql_schema_script(void *self, apr_pool_t *pool);
sps_code_t sps_sql_list(void *connection, sps_page_t *page, apr_array_header_t *records,
                        apr_pool_t *pool, sps_deadline_t deadline, sps_result_t *result);
sps_code_t sps_sql_list_users(void *connection, sps_page_t *page, apr_array_header_t *users,
                              apr_pool_t *pool, sps_deadline_t deadline, sps_result_t *result);

/* ---- For the files that implement those ---- */

typedef bool sps_sql_work_fn(sps_sql_pipeline_t *pipeline, void *baton);

/* Does `work`, again after a deadlock or a change of the tables while there is time, and explains
 * a failure. */
sps_code_t sps_sql_attempt(sps_sql_pipeline_t *pipeline, sps_sql_work_fn *work, void *baton,
                           sps_result_t *result);

/* The same, once the tables are known to be there. */
sps_code_t sps_sql_perform_on(sps_sql_pipeline_t *pipeline, sps_sql_work_fn *work, void *baton,
                              sps_result_t *result);

/* The same, on a pipeline of its own. */
sps_code_t sps_sql_perform(void *connection, sps_sql_work_fn *work, void *baton, apr_pool_t *pool,
                           sps_deadline_t deadline, sps_result_t *result);

#endif
