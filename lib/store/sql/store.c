/* Configuring and connecting, and what every operation does about a fault. */
#include "config.h"
#include "store/sql/sql.h"

#include <string.h>

#define RETRY_PAUSE_MOST apr_time_from_msec(10)

sps_code_t sps_sql_configure(const sps_sql_driver_t *driver, sps_store_t *store,
                             const sps_store_config_t *config, apr_pool_t *pool,
                             sps_result_t *result)
{
    sps_sql_store_t *self = apr_palloc(pool, sizeof *self);

    *self = (sps_sql_store_t){
        .config = config, .driver = driver, .hosts = apr_array_copy(pool, config->url.hosts)};
    if (driver->configure(&config->url, self->hosts, &self->options, pool, result) != SPS_OK ||
        sps_sql_queries_configure(&self->queries, driver->dialect, config, pool, result) !=
            SPS_OK) {
        return result->code;
    }
    *store = (sps_store_t){.self = self, .abilities = SPS_STORE_FINDS};
    return SPS_OK;
}

static sps_code_t explain(const sps_sql_pipeline_t *pipeline, sps_result_t *result)
{
    sps_sql_cause_t cause = pipeline->fault.cause;
    sps_code_t code = cause == SPS_SQL_TIMEOUT ? SPS_E_TIMEOUT
                      : cause == SPS_SQL_LOST  ? SPS_E_UNAVAILABLE
                                               : SPS_E_STORE;

    return sps_fail(result, code, "%s: %s", pipeline->connection->store->driver->name,
                    pipeline->fault.text);
}

static bool open_host(sps_sql_connection_t *connection, int host, apr_pool_t *pool,
                      sps_deadline_t deadline, sps_result_t *result)
{
    sps_sql_store_t *store = connection->store;
    apr_pool_t *link_pool = NULL;
    apr_pool_t *scratch = NULL;
    sps_sql_pipeline_t pipeline;

    apr_pool_create(&link_pool, pool);
    apr_pool_create(&scratch, link_pool);
    *connection = (sps_sql_connection_t){.store = store};
    sps_sql_pipeline_start(&pipeline, connection, scratch, deadline);
    bool opened =
        store->driver->open(&pipeline, &APR_ARRAY_IDX(store->hosts, host, sps_host_t), link_pool);
    if (!opened && explain(&pipeline, result) == SPS_E_STORE) {
        result->code = SPS_E_UNAVAILABLE;
    }
    apr_pool_destroy(opened ? scratch : link_pool);
    return opened;
}

sps_code_t sps_sql_connect(void *self, apr_pool_t *pool, sps_deadline_t deadline, void **connection,
                           sps_result_t *result)
{
    sps_sql_store_t *store = self;
    sps_sql_connection_t *opened = apr_pcalloc(pool, sizeof *opened);
    int hosts = store->hosts->nelts;
    int first = __atomic_load_n(&store->first_host, __ATOMIC_RELAXED);

    opened->store = store;
    for (int tried = 0; tried < hosts; tried++) {
        int host = (first + tried) % hosts;
        /* A host that never answers must leave time for the others. */
        apr_interval_time_t share = (deadline - sps_deadline_in(0)) / (hosts - tried);
        if (open_host(opened, host, pool, sps_deadline_in(share), result)) {
            __atomic_store_n(&store->first_host, host, __ATOMIC_RELAXED);
            *connection = opened;
            return sps_answer(result, SPS_OK);
        }
    }
    return result->code;
}

bool sps_sql_usable(void *connection)
{
    const sps_sql_connection_t *self = connection;

    return !self->spoiled && self->store->driver->usable(self->link);
}

static bool worth_retrying(sps_sql_pipeline_t *pipeline, int failures)
{
    switch (pipeline->fault.cause) {
    case SPS_SQL_BUSY:
        sps_sql_pause(RETRY_PAUSE_MOST, pipeline->deadline);
        /* Stop while the lock can still be named as the cause. */
        return sps_deadline_left_ms(pipeline->deadline) > 2 * SPS_SQL_LOCK_WAIT_MS;
    case SPS_SQL_STALE:
    case SPS_SQL_MISSING:
        pipeline->connection->inspected = false;
        return failures <= 2;
    case SPS_SQL_READ_ONLY:
        /* After a failover, a new connection may reach the new primary. */
        pipeline->connection->spoiled = true;
        return false;
    default:
        return false;
    }
}

sps_code_t sps_sql_attempt(sps_sql_pipeline_t *pipeline, sps_sql_work_fn *work, void *baton,
                           sps_result_t *result)
{
    for (int failures = 1; !work(pipeline, baton); failures++) {
        if (!sps_sql_abandon(pipeline) || !worth_retrying(pipeline, failures)) {
            return explain(pipeline, result);
        }
        if (pipeline->fault.cause == SPS_SQL_BUSY) {
            sps_store_count_retry(pipeline->connection->store->config);
        }
        pipeline->fault.cause = SPS_SQL_FINE;
    }
    return SPS_OK;
}

typedef struct task_t {
    sps_sql_work_fn *work;
    void *baton;
} task_t;

static bool inspect_and_work(sps_sql_pipeline_t *pipeline, void *baton)
{
    const task_t *task = baton;

    return (pipeline->connection->inspected || sps_sql_inspect(pipeline)) &&
           task->work(pipeline, task->baton);
}

sps_code_t sps_sql_perform(void *connection, sps_sql_work_fn *work, void *baton, apr_pool_t *pool,
                           sps_deadline_t deadline, sps_result_t *result)
{
    sps_sql_pipeline_t pipeline;

    sps_sql_pipeline_start(&pipeline, connection, pool, deadline);
    return sps_sql_attempt(&pipeline, inspect_and_work, &(task_t){work, baton}, result);
}

bool sps_sql_id_plausible(const char *id)
{
    const char *end = id;

    while (*end > ' ' && *end <= '~') {
        end++;
    }
    return *end == '\0' && end != id && end - id <= SPS_ID_LENGTH;
}
