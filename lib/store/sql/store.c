/* Configuring and connecting, and what every operation does about a fault. */
#include "config.h"
#include "store/sql/sql.h"

#include <apr_strings.h>

#include "base/buffer.h"
#include "store/sql/tables.h"

#define RETRY_PAUSE_MOST apr_time_from_msec(10)
#define REFUSALS_ROOM (SPS_MESSAGE_SIZE * 4 / 5)

#define ABILITIES                                                                            \
    (SPS_STORE_FINDS | SPS_STORE_ANY_ID | SPS_STORE_LONG_PRINCIPALS | SPS_STORE_CONDITIONS | \
     SPS_STORE_LISTS | SPS_STORE_LISTS_USERS | SPS_STORE_SHARES)

sps_code_t sps_sql_configure(const sps_sql_driver_t *driver, sps_store_t *store,
                             const sps_store_config_t *config, apr_pool_t *pool,
                             sps_result_t *result)
{
    sps_sql_store_t *self = apr_palloc(pool, sizeof *self);
    sps_sql_names_t names;

    *self = (sps_sql_store_t){
        .config = config, .driver = driver, .hosts = apr_array_copy(pool, config->url.hosts)};
    if (driver->configure(self, pool, result) != SPS_OK ||
        sps_sql_names_read(&names, config->table, pool, result) != SPS_OK ||
        sps_sql_queries_make(&self->queries, driver->dialect, &names, config->queries, pool,
                             result) != SPS_OK) {
        return result->code;
    }
    if (*names.schema != '\0' && !driver->dialect->has_schemas) {
        return sps_fail(result, SPS_E_INVALID,
                        "SpringSessionTableName '%s' names a schema, and this database has none",
                        config->table);
    }
    *store = (sps_store_t){.self = self,
                           .abilities = ABILITIES | (driver->punctual ? SPS_STORE_PUNCTUAL : 0)};
    return SPS_OK;
}

static sps_code_t code_of(sps_sql_cause_t cause)
{
    return cause == SPS_SQL_TIMEOUT ? SPS_E_TIMEOUT
           : cause >= SPS_SQL_LOST  ? SPS_E_UNAVAILABLE
                                    : SPS_E_STORE;
}

void sps_sql_switch_to(void *connection, void *self)
{
    sps_sql_connection_t *shared = connection;
    sps_sql_store_t *store = self;
    sps_sql_layout_t *layout = apr_hash_get(shared->layouts, &self, sizeof self);

    if (layout == NULL) {
        layout = apr_palloc(shared->pool, sizeof *layout);
        *layout = (sps_sql_layout_t){.queries = &store->queries};
        apr_hash_set(shared->layouts, apr_pmemdup(shared->pool, &self, sizeof self), sizeof self,
                     layout);
    }
    shared->store = store;
    shared->layout = layout;
}

static bool open_host(sps_sql_connection_t *connection, int host, apr_pool_t *pool,
                      sps_deadline_t deadline, sps_sql_fault_t *fault)
{
    sps_sql_store_t *store = connection->store;
    apr_pool_t *link_pool = NULL;
    apr_pool_t *scratch = NULL;
    sps_sql_pipeline_t pipeline;

    apr_pool_create(&link_pool, pool);
    apr_pool_create(&scratch, link_pool);
    *connection = (sps_sql_connection_t){.pool = link_pool, .layouts = apr_hash_make(link_pool)};
    sps_sql_switch_to(connection, store);
    sps_sql_pipeline_start(&pipeline, connection, scratch, deadline);
    bool opened =
        store->driver->open(&pipeline, &APR_ARRAY_IDX(store->hosts, host, sps_host_t), link_pool);
    *fault = pipeline.fault;
    apr_pool_destroy(opened ? scratch : link_pool);
    return opened;
}

/* Each of several hosts gets its share of the message. */
static void add_refusal(sps_buffer_t *refusals, const apr_array_header_t *hosts, int index,
                        const char *text)
{
    const sps_host_t *host = &APR_ARRAY_IDX(hosts, index, sps_host_t);

    if (hosts->nelts > 1) {
        sps_buffer_printf(refusals, "%s%s", refusals->size > 0 ? "; " : "", host->name);
        if (host->port != 0) {
            sps_buffer_printf(refusals, ":%d", host->port);
        }
        sps_buffer_add_text(refusals, ": ");
    }
    sps_buffer_printf(refusals, "%.*s", REFUSALS_ROOM / hosts->nelts, text);
}

sps_code_t sps_sql_connect(void *self, apr_pool_t *pool, sps_deadline_t deadline, void **connection,
                           sps_result_t *result)
{
    sps_sql_store_t *store = self;
    sps_sql_connection_t *opened = apr_pcalloc(pool, sizeof *opened);
    int hosts = store->hosts->nelts;
    int first = __atomic_load_n(&store->first_host, __ATOMIC_RELAXED);
    sps_buffer_t refusals = {.pool = pool};
    sps_sql_fault_t fault = {0};

    opened->store = store;
    for (int tried = 0; tried < hosts; tried++) {
        int host = (first + tried) % hosts;
        /* A host that never answers must leave time for the others. */
        apr_interval_time_t share = (deadline - sps_deadline_in(0)) / (hosts - tried);
        if (open_host(opened, host, pool, sps_deadline_in(share), &fault)) {
            __atomic_store_n(&store->first_host, host, __ATOMIC_RELAXED);
            *connection = opened;
            return sps_answer(result, SPS_OK);
        }
        add_refusal(&refusals, store->hosts, host, fault.text);
    }
    return sps_fail(result, fault.cause == SPS_SQL_TIMEOUT ? SPS_E_TIMEOUT : SPS_E_UNAVAILABLE,
                    "%s: %s", store->driver->name, sps_buffer_text(&refusals));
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
        pipeline->connection->layout->known = false;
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
            pipeline->connection->spoiled |= pipeline->fault.cause == SPS_SQL_UNFIT;
            return sps_fail(result, code_of(pipeline->fault.cause), "%s: %s",
                            pipeline->connection->store->driver->name, pipeline->fault.text);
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

    return (pipeline->connection->layout->known || sps_sql_inspect(pipeline)) &&
           task->work(pipeline, task->baton);
}

sps_code_t sps_sql_perform_on(sps_sql_pipeline_t *pipeline, sps_sql_work_fn *work, void *baton,
                              sps_result_t *result)
{
    return sps_sql_attempt(pipeline, inspect_and_work, &(task_t){work, baton}, result);
}

sps_code_t sps_sql_perform(void *connection, sps_sql_work_fn *work, void *baton, apr_pool_t *pool,
                           sps_deadline_t deadline, sps_result_t *result)
{
    sps_sql_pipeline_t pipeline;

    sps_sql_pipeline_start(&pipeline, connection, pool, deadline);
    return sps_sql_perform_on(&pipeline, work, baton, result);
}
