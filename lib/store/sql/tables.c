/* Creates and drops the tables, and learns how an app has altered them. */
#include "config.h"
#include "store/sql/tables.h"

#include <apr_strings.h>

#include "store/sql/catalog.h"
#include "store/sql/locks.h"
#include "store/sql/parameters.h"

/* Tables are altered while we run, so a look is repeated: after this long, or later if looks would
 * otherwise take more than a hundredth of the connection's time. */
#define FRESH_PERIOD apr_time_from_sec(10)
#define FRESH_PER_COST 100

/* The lock keeps our own nodes apart. A clash with anyone else is tried again. */
static bool run_script(sps_sql_pipeline_t *pipeline, const char *script)
{
    sps_sql_catalog_t catalog;

    if (script == NULL) {
        return sps_sql_fail(pipeline, SPS_SQL_UNABLE, NULL, "this driver makes and drops no tables",
                            "'spring-session schema print VENDOR' gives the script to run");
    }
    if (!sps_sql_catalog_read(pipeline, &catalog)) { /* for the spelling of what is there */
        return false;
    }
    pipeline->connection->layout->known = false;
    sps_sql_begin(pipeline);
    if (pipeline->dialect->lock_name != NULL) {
        const sps_sql_step_t *lock = sps_sql_add_name_lock(pipeline, "schema");
        if (!sps_sql_send(pipeline) || !sps_sql_name_locked(pipeline, lock)) {
            return false;
        }
    }
    sps_sql_add_script(pipeline,
                       sps_sql_names_script(&pipeline->queries->names, script, pipeline->pool));
    if (sps_sql_commit(pipeline)) {
        return true;
    }
    if (pipeline->fault.cause == SPS_SQL_DUPLICATE) {
        pipeline->fault.cause = SPS_SQL_BUSY;
    }
    return false;
}

bool sps_sql_install(sps_sql_pipeline_t *pipeline)
{
    return run_script(pipeline, pipeline->dialect->install);
}

bool sps_sql_drop(sps_sql_pipeline_t *pipeline)
{
    return run_script(pipeline, pipeline->dialect->drop);
}

static bool initializes(const sps_sql_pipeline_t *pipeline)
{
    sps_initialize_t initialize = pipeline->connection->store->config->initialize;

    return initialize == SPS_INITIALIZE_ALWAYS ||
           (initialize == SPS_INITIALIZE_EMBEDDED && pipeline->dialect->embedded);
}

static bool provide_tables(sps_sql_pipeline_t *pipeline, sps_sql_catalog_t *catalog)
{
    if (!sps_sql_catalog_read(pipeline, catalog)) {
        return false;
    }
    for (int table = 0; table < SPS_SQL_TABLES; table++) {
        if (catalog->tables[table].columns->nelts > 0) {
            continue;
        }
        if (initializes(pipeline)) {
            return sps_sql_install(pipeline) && sps_sql_catalog_read(pipeline, catalog);
        }
        return sps_sql_fail(pipeline, SPS_SQL_UNABLE, NULL,
                            apr_psprintf(pipeline->pool, "the table %s is missing",
                                         pipeline->queries->names.whole[table]),
                            pipeline->dialect->install != NULL
                                ? "run 'spring-session schema install', or set "
                                  "SpringSessionInitializeSchema always"
                                : "'spring-session schema print VENDOR' gives the script to run");
    }
    return true;
}

static int width_of(const sps_sql_catalog_t *catalog, int table, const char *name, int most)
{
    const sps_sql_column_t *column = sps_sql_catalog_column(catalog, table, name);

    return column != NULL && column->width > 0 && column->width < most ? column->width : most;
}

static sps_deadline_t fresh_until(const sps_sql_connection_t *connection, sps_deadline_t start)
{
    apr_interval_time_t period =
        (sps_deadline_in(0) - start) * FRESH_PER_COST * apr_hash_count(connection->layouts);

    return sps_deadline_in(period > FRESH_PERIOD ? period : FRESH_PERIOD);
}

static bool learn_layout(sps_sql_pipeline_t *pipeline, sps_sql_catalog_t *catalog)
{
    sps_deadline_t start = sps_deadline_in(0);

    if (!provide_tables(pipeline, catalog)) {
        return false;
    }
    const sps_sql_column_t *value =
        sps_sql_catalog_column(catalog, SPS_SQL_ATTRIBUTES, "ATTRIBUTE_BYTES");
    sps_sql_layout_t *layout = pipeline->connection->layout;

    layout->fresh_until = fresh_until(pipeline->connection, start);
    layout->keeps_rows_fresh_until = layout->known ? layout->keeps_rows_fresh_until : 0;
    layout->known = true;
    layout->cascades = sps_sql_catalog_cascades(catalog);
    layout->json = pipeline->dialect->json_bytes != NULL && value != NULL &&
                   sps_sql_name_among(value->type, "json jsonb");
    layout->atomic = catalog->tables[SPS_SQL_SESSIONS].weak_engine == NULL &&
                     catalog->tables[SPS_SQL_ATTRIBUTES].weak_engine == NULL;
    layout->keyed = sps_sql_catalog_has_index(catalog, SPS_SQL_ATTRIBUTES, "SESSION_PRIMARY_ID", 2);
    layout->id_width = pipeline->dialect->embedded
                           ? SPS_ID_MAX
                           : width_of(catalog, SPS_SQL_SESSIONS, "SESSION_ID", SPS_ID_MAX);
    layout->principal_width =
        width_of(catalog, SPS_SQL_SESSIONS, "PRINCIPAL_NAME", SPS_LONG_PRINCIPAL_MAX);
    layout->name_width = width_of(catalog, SPS_SQL_ATTRIBUTES, "ATTRIBUTE_NAME", SPS_NAME_MAX);
    return true;
}

bool sps_sql_inspect(sps_sql_pipeline_t *pipeline)
{
    sps_sql_catalog_t catalog;

    return learn_layout(pipeline, &catalog);
}

bool sps_sql_inspect_again(sps_sql_pipeline_t *pipeline, bool closely)
{
    sps_sql_layout_t *layout = pipeline->connection->layout;
    sps_deadline_t start = sps_deadline_in(0);
    sps_sql_catalog_t catalog;

    if (!closely || start < layout->keeps_rows_fresh_until) {
        return start < layout->fresh_until || learn_layout(pipeline, &catalog);
    }
    if (!learn_layout(pipeline, &catalog)) {
        return false;
    }
    /* A server with very many tables may give up. Keeping the rows then loses nothing. */
    bool told = sps_sql_catalog_read_referrers(pipeline, &catalog);
    if (!told && pipeline->fault.cause != SPS_SQL_BUSY) {
        return false;
    }
    pipeline->fault.cause = SPS_SQL_FINE;
    layout->keeps_rows =
        !told || catalog.silent_on_keys || sps_sql_catalog_addition(&catalog) != NULL;
    layout->keeps_rows_fresh_until = fresh_until(pipeline->connection, start);
    return true;
}
