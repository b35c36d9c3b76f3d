/* Loading, finding and counting. Ids and principals are compared again here, byte for byte, since
 * a collation may take different ones for the same. */
#include "config.h"
#include "store/sql/sql.h"

#include <string.h>

#include "base/text.h"

static bool load_some(sps_sql_pipeline_t *pipeline, sps_load_t *const *items, int count)
{
    apr_array_header_t *ids = apr_array_make(pipeline->pool, count, sizeof(const char *));
    apr_hash_t *records = apr_hash_make(pipeline->pool);

    for (int i = 0; i < count; i++) {
        if (sps_sql_id_plausible(items[i]->id)) {
            APR_ARRAY_PUSH(ids, const char *) = items[i]->id;
        }
    }
    if (ids->nelts > 0 && !sps_sql_read_sessions(pipeline, ids, records)) {
        return false;
    }
    for (int i = 0; i < count; i++) {
        sps_record_t *record = sps_sql_record(records, items[i]->id);
        bool outlives_rows = record != NULL && items[i]->pool != pipeline->pool;
        items[i]->record = outlives_rows ? sps_sql_record_copy(record, items[i]->pool) : record;
        sps_answer(&items[i]->result, record != NULL ? SPS_OK : SPS_ABSENT);
    }
    return true;
}

typedef struct loading_t {
    sps_load_t *const *items;
    int count;
} loading_t;

static bool load(sps_sql_pipeline_t *pipeline, void *baton)
{
    loading_t *left = baton;

    while (left->count > 0) {
        int count = left->count < SPS_SQL_BATCH_MAX ? left->count : SPS_SQL_BATCH_MAX;
        if (!load_some(pipeline, left->items, count)) {
            return false;
        }
        *left = (loading_t){left->items + count, left->count - count};
    }
    return true;
}

sps_code_t sps_sql_load(void *connection, sps_load_t *const *items, int count, apr_pool_t *pool,
                        sps_deadline_t deadline, sps_result_t *result)
{
    return sps_sql_perform(connection, load, &(loading_t){items, count}, pool, deadline, result);
}

typedef struct finding_t {
    const char *principal;
    apr_array_header_t *records;
} finding_t;

static bool find(sps_sql_pipeline_t *pipeline, void *baton)
{
    const finding_t *finding = baton;
    apr_hash_t *records = apr_hash_make(pipeline->pool);

    if (!sps_sql_read_user(pipeline, finding->principal, records)) {
        return false;
    }
    for (apr_hash_index_t *at = apr_hash_first(NULL, records); at != NULL; at = apr_hash_next(at)) {
        sps_record_t *record = apr_hash_this_val(at);
        if (sps_text_same(record->principal, finding->principal)) {
            APR_ARRAY_PUSH(finding->records, sps_record_t *) = record;
        }
    }
    return true;
}

sps_code_t sps_sql_find(void *connection, const char *principal, apr_array_header_t *records,
                        apr_pool_t *pool, sps_deadline_t deadline, sps_result_t *result)
{
    if (sps_utf8_length(principal, strlen(principal)) < 0) {
        return SPS_OK;
    }
    return sps_sql_perform(connection, find, &(finding_t){principal, records}, pool, deadline,
                           result);
}

typedef struct counting_t {
    int64_t now;
    sps_counts_t *counts;
} counting_t;

static bool count_rows(sps_sql_pipeline_t *pipeline, void *baton)
{
    const counting_t *counting = baton;
    sps_sql_step_t *step = sps_sql_add(pipeline, SPS_QUERY_COUNT);

    sps_sql_bind_long(step->parameters, counting->now);
    sps_sql_bind_long(step->parameters, counting->now);
    if (!sps_sql_send(pipeline)) {
        return false;
    }
    int64_t live = sps_sql_cell(step, 0, 1)->number;
    *counting->counts = (sps_counts_t){.live = live,
                                       .logged_in = sps_sql_cell(step, 0, 2)->number,
                                       .expired = sps_sql_cell(step, 0, 0)->number - live};
    return true;
}

sps_code_t sps_sql_count(void *connection, int64_t now, sps_counts_t *counts, apr_pool_t *pool,
                         sps_deadline_t deadline, sps_result_t *result)
{
    return sps_sql_perform(connection, count_rows, &(counting_t){now, counts}, pool, deadline,
                           result);
}
