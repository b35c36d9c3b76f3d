/* The sweep. A row is reported by the transaction that held its lock, so by one node only. */
#include "config.h"
#include "store/sql/sql.h"

#include "store/sql/rows.h"
#include "store/sql/tables.h"

typedef struct sweeping_t {
    int64_t now;
    int limit;
    apr_array_header_t *ended;
    int64_t passed; /* with a replaced query: the latest expiry that it has been run for */
} sweeping_t;

static void report(sps_sql_pipeline_t *pipeline, const sweeping_t *sweeping, apr_hash_t *ended)
{
    for (apr_hash_index_t *at = apr_hash_first(NULL, ended); at != NULL; at = apr_hash_next(at)) {
        sps_sql_push_ended(sweeping->ended, apr_hash_this_val(at), pipeline->pool);
    }
}

/* Keeps the records that are among the others, or else those that are not. */
static void keep(apr_hash_t *records, bool among, apr_hash_t *others)
{
    for (apr_hash_index_t *at = apr_hash_first(NULL, records); at != NULL; at = apr_hash_next(at)) {
        if ((sps_sql_record(others, apr_hash_this_key(at)) != NULL) != among) {
            apr_hash_set(records, apr_hash_this_key(at), APR_HASH_KEY_STRING, NULL);
        }
    }
}

static bool select_expired(sps_sql_pipeline_t *pipeline, const sweeping_t *sweeping,
                           apr_hash_t *records)
{
    sps_sql_step_t *step = sps_sql_add(pipeline, SPS_QUERY_LOCK_EXPIRED);

    sps_sql_bind_long(step->parameters, sweeping->now);
    sps_sql_limit(pipeline, step, sweeping->limit);
    return sps_sql_send(pipeline) && sps_sql_collect(pipeline, step, records);
}

/* Where selecting locks nothing: locks the records, and keeps those that are still to be swept. */
static bool lock_selected(sps_sql_pipeline_t *pipeline, const sweeping_t *sweeping,
                          apr_hash_t *records)
{
    apr_array_header_t *ids = apr_array_make(pipeline->pool, sweeping->limit, sizeof(const char *));
    apr_hash_t *still = apr_hash_make(pipeline->pool);

    for (apr_hash_index_t *at = apr_hash_first(NULL, records); at != NULL; at = apr_hash_next(at)) {
        APR_ARRAY_PUSH(ids, const char *) = apr_hash_this_key(at);
    }
    sps_sql_add_row_locks(pipeline, ids, SPS_SQL_WAIT);
    if (!select_expired(pipeline, sweeping, still)) {
        return false;
    }
    keep(records, true, still);
    return true;
}

/* Skipping locked rows lets sweepers share the work, and keeps them out of requests' way. */
static bool sweep(sps_sql_pipeline_t *pipeline, const sweeping_t *sweeping)
{
    apr_hash_t *locked = apr_hash_make(pipeline->pool);

    sps_sql_begin(pipeline);
    if (!select_expired(pipeline, sweeping, locked) ||
        (sps_sql_locks_by_update(pipeline->dialect) && apr_hash_count(locked) > 0 &&
         !lock_selected(pipeline, sweeping, locked))) {
        return false;
    }
    for (apr_hash_index_t *at = apr_hash_first(NULL, locked); at != NULL; at = apr_hash_next(at)) {
        sps_sql_delete_row(pipeline, apr_hash_this_val(at));
    }
    if (!sps_sql_commit(pipeline)) {
        return false;
    }
    report(pipeline, sweeping, locked);
    return true;
}

static sps_sql_step_t *add_range(sps_sql_pipeline_t *pipeline, sps_sql_query_t query, int64_t after,
                                 int64_t until)
{
    sps_sql_step_t *step = sps_sql_add(pipeline, query);

    sps_sql_bind_long(step->parameters, after);
    sps_sql_bind_long(step->parameters, until);
    return step;
}

static bool run_replaced(sps_sql_pipeline_t *pipeline, sweeping_t *sweeping, int64_t until)
{
    apr_hash_t *locked = apr_hash_make(pipeline->pool);
    apr_hash_t *spared = apr_hash_make(pipeline->pool);

    sps_sql_begin(pipeline);
    if (sps_sql_locks_by_update(pipeline->dialect)) {
        add_range(pipeline, SPS_QUERY_UPDATE_EXPIRY_RANGE, sweeping->passed, until)->locks = true;
    }
    sps_sql_step_t *before =
        add_range(pipeline, SPS_QUERY_LOCK_EXPIRY_RANGE, sweeping->passed, until);
    /* Spring's query deletes what expired before the time that it is given. */
    sps_sql_bind_long(sps_sql_add(pipeline, SPS_QUERY_DELETE_EXPIRED)->parameters, until + 1);
    sps_sql_step_t *after =
        add_range(pipeline, SPS_QUERY_LOCK_EXPIRY_RANGE, sweeping->passed, until);
    if (!sps_sql_send(pipeline) || !sps_sql_collect(pipeline, before, locked) ||
        !sps_sql_collect(pipeline, after, spared)) {
        return false;
    }
    keep(locked, false, spared);
    for (apr_hash_index_t *at = apr_hash_first(NULL, locked); at != NULL; at = apr_hash_next(at)) {
        sps_sql_delete_attributes(pipeline, apr_hash_this_val(at));
    }
    if (!sps_sql_commit(pipeline)) {
        return false;
    }
    report(pipeline, sweeping, locked);
    sweeping->passed = until;
    return true;
}

/* A replaced query takes no limit, so it is given a time that few sessions expired before. */
static bool sweep_with_replaced(sps_sql_pipeline_t *pipeline, sweeping_t *sweeping)
{
    while (sweeping->ended->nelts < sweeping->limit) {
        sps_sql_step_t *next =
            add_range(pipeline, SPS_QUERY_NEXT_EXPIRED, sweeping->passed, sweeping->now);
        sps_sql_limit(pipeline, next, sweeping->limit - sweeping->ended->nelts);
        if (!sps_sql_send(pipeline)) {
            return false;
        }
        if (next->rows == 0) {
            break;
        }
        if (!run_replaced(pipeline, sweeping, sps_sql_cell(next, next->rows - 1, 0)->number)) {
            return false;
        }
    }
    return true;
}

static bool inspect_and_sweep(sps_sql_pipeline_t *pipeline, void *baton)
{
    bool replaced = pipeline->queries->replaced[SPS_QUERY_DELETE_EXPIRED];

    return sps_sql_inspect_again(pipeline, false) &&
           (replaced ? sweep_with_replaced(pipeline, baton) : sweep(pipeline, baton));
}

sps_code_t sps_sql_sweep(void *connection, int64_t now, int limit, apr_array_header_t *ended,
                         apr_pool_t *pool, sps_deadline_t deadline, sps_result_t *result)
{
    return sps_sql_perform(connection, inspect_and_sweep,
                           &(sweeping_t){now, limit, ended, INT64_MIN}, pool, deadline, result);
}
