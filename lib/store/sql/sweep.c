/* The sweep. A row is reported by the transaction that held its lock, so by one node only. */
#include "config.h"
#include "store/sql/sql.h"

#include <apr_strings.h>

typedef struct sweeping_t {
    int64_t now;
    int limit;
    apr_array_header_t *ended;
    int64_t passed; /* with a replaced query: the latest expiry that it has been run for */
} sweeping_t;

void sps_sql_push_ended(apr_array_header_t *ended, const sps_record_t *record, apr_pool_t *pool)
{
    APR_ARRAY_PUSH(ended, sps_ended_t) =
        (sps_ended_t){apr_pstrdup(pool, record->id), apr_pstrdup(pool, record->principal)};
}

/* Reports those of `locked` that are not among `spared`. */
static void report(sps_sql_pipeline_t *pipeline, const sweeping_t *sweeping, apr_hash_t *locked,
                   apr_hash_t *spared)
{
    for (apr_hash_index_t *at = apr_hash_first(NULL, locked); at != NULL; at = apr_hash_next(at)) {
        const sps_record_t *record = apr_hash_this_val(at);
        if (spared == NULL || sps_sql_record(spared, record->id) == NULL) {
            sps_sql_push_ended(sweeping->ended, record, pipeline->pool);
        }
    }
}

/* Skipping locked rows lets sweepers share the work, and keeps them out of requests' way. */
static bool sweep(sps_sql_pipeline_t *pipeline, void *baton)
{
    const sweeping_t *sweeping = baton;
    apr_hash_t *locked = apr_hash_make(pipeline->pool);

    sps_sql_begin(pipeline);
    sps_sql_step_t *lock = sps_sql_add(pipeline, SPS_QUERY_LOCK_EXPIRED);
    sps_sql_bind_long(lock->parameters, sweeping->now);
    sps_sql_bind_long(lock->parameters, sweeping->limit);
    if (!sps_sql_send(pipeline) || !sps_sql_collect(pipeline, lock, locked)) {
        return false;
    }
    for (apr_hash_index_t *at = apr_hash_first(NULL, locked); at != NULL; at = apr_hash_next(at)) {
        const sps_record_t *record = apr_hash_this_val(at);
        sps_sql_bind_id(sps_sql_add(pipeline, SPS_QUERY_DELETE_ROW)->parameters,
                        record->primary_id);
    }
    if (!sps_sql_commit(pipeline)) {
        return false;
    }
    report(pipeline, sweeping, locked, NULL);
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
    sps_sql_step_t *before =
        add_range(pipeline, SPS_QUERY_LOCK_EXPIRY_RANGE, sweeping->passed, until);
    /* Spring's query deletes what expired before the time that it is given. */
    sps_sql_bind_long(sps_sql_add(pipeline, SPS_QUERY_DELETE_EXPIRED)->parameters, until + 1);
    sps_sql_step_t *after =
        add_range(pipeline, SPS_QUERY_LOCK_EXPIRY_RANGE, sweeping->passed, until);
    if (!sps_sql_commit(pipeline) || !sps_sql_collect(pipeline, before, locked) ||
        !sps_sql_collect(pipeline, after, spared)) {
        return false;
    }
    report(pipeline, sweeping, locked, spared);
    sweeping->passed = until;
    return true;
}

/* A replaced query takes no limit, so it is given a time that few sessions expired before. */
static bool sweep_with_replaced(sps_sql_pipeline_t *pipeline, void *baton)
{
    sweeping_t *sweeping = baton;

    while (sweeping->ended->nelts < sweeping->limit) {
        sps_sql_step_t *next =
            add_range(pipeline, SPS_QUERY_NEXT_EXPIRED, sweeping->passed, sweeping->now);
        sps_sql_bind_long(next->parameters, sweeping->limit - sweeping->ended->nelts);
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

sps_code_t sps_sql_sweep(void *connection, int64_t now, int limit, apr_array_header_t *ended,
                         apr_pool_t *pool, sps_deadline_t deadline, sps_result_t *result)
{
    const sps_sql_connection_t *self = connection;
    bool replaced = self->store->queries.replaced[SPS_QUERY_DELETE_EXPIRED];

    return sps_sql_perform(connection, replaced ? sweep_with_replaced : sweep,
                           &(sweeping_t){now, limit, ended, INT64_MIN}, pool, deadline, result);
}
