/* Reads the catalog, through the dialect's queries or the driver's own calls. */
#include "config.h"
#include "store/sql/catalog.h"

#include <string.h>

#include <apr_cstr.h>

static const char *const session_columns[] = {"PRIMARY_ID",
                                              "SESSION_ID",
                                              "CREATION_TIME",
                                              "LAST_ACCESS_TIME",
                                              "MAX_INACTIVE_INTERVAL",
                                              "EXPIRY_TIME",
                                              "PRINCIPAL_NAME",
                                              NULL};
static const char *const attribute_columns[] = {"SESSION_PRIMARY_ID", "ATTRIBUTE_NAME",
                                                "ATTRIBUTE_BYTES", NULL};
const char *const *const sps_sql_springs_columns[SPS_SQL_TABLES] = {session_columns,
                                                                    attribute_columns};

static bool same_name(const char *one, const char *other)
{
    return one != NULL && apr_cstr_casecmp(one, other) == 0;
}

static const sps_sql_step_t *ask(sps_sql_pipeline_t *pipeline, const char *query,
                                 const sps_sql_table_t *table)
{
    return sps_sql_add_text(pipeline,
                            sps_sql_replace(query, "%TABLE%", table->name, pipeline->pool));
}

/* The name as configured comes before one in another case. */
static void take_spelling(sps_sql_table_t *table, const sps_sql_step_t *step)
{
    const char *configured = table->name;

    for (int i = 0; i < step->rows; i++) {
        const sps_sql_value_t *row = sps_sql_cell(step, i, 0);
        if (same_name(row[0].data, configured) &&
            (i == 0 || strcmp(row[0].data, configured) == 0)) {
            table->name = row[0].data;
            table->weak_engine = row[1].data;
        }
    }
}

static void take_columns(sps_sql_table_t *table, const sps_sql_step_t *step)
{
    for (int i = 0; i < step->rows; i++) {
        const sps_sql_value_t *row = sps_sql_cell(step, i, 0);
        APR_ARRAY_PUSH(table->columns, sps_sql_column_t) =
            (sps_sql_column_t){.name = row[0].data,
                               .type = row[1].data != NULL ? row[1].data : "",
                               .width = row[2].number < INT32_MAX ? (int)row[2].number : 0,
                               .required = row[3].number != 0,
                               .blind_collation = row[4].data};
    }
}

static void take_indexes(sps_sql_table_t *table, const sps_sql_step_t *step)
{
    for (int i = 0; i < step->rows; i++) {
        const sps_sql_value_t *row = sps_sql_cell(step, i, 0);
        APR_ARRAY_PUSH(table->indexes, sps_sql_index_t) =
            (sps_sql_index_t){row[0].number != 0, row[1].data, (int)row[2].number};
    }
}

static void take_referrers(sps_sql_table_t *table, const sps_sql_step_t *step)
{
    apr_array_clear(table->referrers);
    for (int i = 0; i < step->rows; i++) {
        const sps_sql_value_t *row = sps_sql_cell(step, i, 0);
        APR_ARRAY_PUSH(table->referrers, sps_sql_referrer_t) =
            (sps_sql_referrer_t){row[0].data, row[1].number != 0, row[2].number != 0};
    }
}

static bool query_spellings(sps_sql_pipeline_t *pipeline, sps_sql_table_t *tables)
{
    const sps_sql_step_t *spellings[SPS_SQL_TABLES];

    for (int i = 0; i < SPS_SQL_TABLES; i++) {
        spellings[i] = ask(pipeline, pipeline->dialect->list_spellings, &tables[i]);
    }
    if (!sps_sql_send(pipeline)) {
        return false;
    }
    for (int i = 0; i < SPS_SQL_TABLES; i++) {
        take_spelling(&tables[i], spellings[i]);
    }
    return true;
}

static bool query_tables(sps_sql_pipeline_t *pipeline, sps_sql_table_t *tables)
{
    const sps_sql_step_t *columns[SPS_SQL_TABLES];
    const sps_sql_step_t *indexes[SPS_SQL_TABLES];

    if (pipeline->dialect->list_spellings != NULL && !query_spellings(pipeline, tables)) {
        return false;
    }
    for (int i = 0; i < SPS_SQL_TABLES; i++) {
        columns[i] = ask(pipeline, pipeline->dialect->list_columns, &tables[i]);
        indexes[i] = ask(pipeline, pipeline->dialect->list_indexes, &tables[i]);
    }
    const sps_sql_step_t *referrers =
        pipeline->dialect->list_own_referrer != NULL
            ? ask(pipeline, pipeline->dialect->list_own_referrer, &tables[SPS_SQL_ATTRIBUTES])
            : ask(pipeline, pipeline->dialect->list_referrers, &tables[SPS_SQL_SESSIONS]);
    if (!sps_sql_send(pipeline)) {
        return false;
    }
    for (int i = 0; i < SPS_SQL_TABLES; i++) {
        take_columns(&tables[i], columns[i]);
        take_indexes(&tables[i], indexes[i]);
    }
    take_referrers(&tables[SPS_SQL_SESSIONS], referrers);
    return true;
}

static bool describe_tables(sps_sql_pipeline_t *pipeline, sps_sql_table_t *tables)
{
    const sps_sql_driver_t *driver = pipeline->connection->store->driver;

    return driver->describe(pipeline, &tables[SPS_SQL_SESSIONS]) &&
           driver->describe(pipeline, &tables[SPS_SQL_ATTRIBUTES]);
}

static void adopt_spellings(sps_sql_pipeline_t *pipeline, const sps_sql_table_t *tables)
{
    sps_sql_connection_t *connection = pipeline->connection;
    sps_sql_names_t names = connection->layout->queries->names;
    bool differs = false;
    sps_result_t checked_before;

    for (int i = 0; i < SPS_SQL_TABLES; i++) {
        if (strcmp(names.bare[i], tables[i].name) != 0) {
            sps_sql_names_spell(&names, i, tables[i].name, connection->pool);
            differs = true;
        }
    }
    if (differs) {
        sps_sql_queries_t *queries = apr_palloc(connection->pool, sizeof *queries);
        sps_sql_queries_make(queries, pipeline->dialect, &names, connection->store->config->queries,
                             connection->pool, &checked_before);
        pipeline->queries = connection->layout->queries = queries;
    }
}

bool sps_sql_catalog_read(sps_sql_pipeline_t *pipeline, sps_sql_catalog_t *catalog)
{
    const sps_sql_names_t *configured = &pipeline->connection->store->queries.names;
    apr_pool_t *pool = pipeline->pool;

    for (int i = 0; i < SPS_SQL_TABLES; i++) {
        catalog->tables[i] =
            (sps_sql_table_t){.schema = configured->schema,
                              .name = configured->bare[i],
                              .columns = apr_array_make(pool, 8, sizeof(sps_sql_column_t)),
                              .indexes = apr_array_make(pool, 4, sizeof(sps_sql_index_t)),
                              .referrers = apr_array_make(pool, 1, sizeof(sps_sql_referrer_t))};
    }
    if (!(pipeline->dialect->list_columns != NULL ? query_tables(pipeline, catalog->tables)
                                                  : describe_tables(pipeline, catalog->tables))) {
        return false;
    }
    catalog->silent_on_keys = pipeline->dialect->list_indexes == NULL &&
                              catalog->tables[SPS_SQL_SESSIONS].indexes->nelts == 0 &&
                              catalog->tables[SPS_SQL_ATTRIBUTES].indexes->nelts == 0;
    adopt_spellings(pipeline, catalog->tables);
    return true;
}

bool sps_sql_catalog_read_referrers(sps_sql_pipeline_t *pipeline, sps_sql_catalog_t *catalog)
{
    sps_sql_table_t *sessions = &catalog->tables[SPS_SQL_SESSIONS];

    if (pipeline->dialect->list_own_referrer == NULL) {
        return true;
    }
    const sps_sql_step_t *step = ask(pipeline, pipeline->dialect->list_referrers, sessions);
    if (!sps_sql_send(pipeline)) {
        return false;
    }
    take_referrers(sessions, step);
    return true;
}

const sps_sql_column_t *sps_sql_catalog_column(const sps_sql_catalog_t *catalog, int table,
                                               const char *name)
{
    const apr_array_header_t *columns = catalog->tables[table].columns;

    for (int i = 0; i < columns->nelts; i++) {
        if (same_name(APR_ARRAY_IDX(columns, i, sps_sql_column_t).name, name)) {
            return &APR_ARRAY_IDX(columns, i, sps_sql_column_t);
        }
    }
    return NULL;
}

bool sps_sql_catalog_has_index(const sps_sql_catalog_t *catalog, int table,
                               const char *first_column, int unique_over)
{
    const apr_array_header_t *indexes = catalog->tables[table].indexes;

    for (int i = 0; i < indexes->nelts; i++) {
        const sps_sql_index_t *index = &APR_ARRAY_IDX(indexes, i, sps_sql_index_t);
        if (same_name(index->first_column, first_column) &&
            (unique_over == 0 || (index->unique && index->columns == unique_over))) {
            return true;
        }
    }
    return false;
}

bool sps_sql_catalog_is_attributes(const sps_sql_catalog_t *catalog,
                                   const sps_sql_referrer_t *referrer)
{
    return same_name(referrer->table, catalog->tables[SPS_SQL_ATTRIBUTES].name);
}

bool sps_sql_catalog_cascades(const sps_sql_catalog_t *catalog)
{
    const apr_array_header_t *referrers = catalog->tables[SPS_SQL_SESSIONS].referrers;

    for (int i = 0; i < referrers->nelts; i++) {
        const sps_sql_referrer_t *referrer = &APR_ARRAY_IDX(referrers, i, sps_sql_referrer_t);
        if (referrer->cascades && sps_sql_catalog_is_attributes(catalog, referrer)) {
            return true;
        }
    }
    return false;
}

bool sps_sql_is_springs_column(int table, const char *name)
{
    const char *const *known = sps_sql_springs_columns[table];

    while (*known != NULL && !same_name(name, *known)) {
        known++;
    }
    return *known != NULL;
}

const char *sps_sql_catalog_addition(const sps_sql_catalog_t *catalog)
{
    const sps_sql_table_t *sessions = &catalog->tables[SPS_SQL_SESSIONS];

    for (int i = 0; i < sessions->columns->nelts; i++) {
        const char *name = APR_ARRAY_IDX(sessions->columns, i, sps_sql_column_t).name;
        if (!sps_sql_is_springs_column(SPS_SQL_SESSIONS, name)) {
            return name;
        }
    }
    for (int i = 0; i < sessions->referrers->nelts; i++) {
        const sps_sql_referrer_t *referrer =
            &APR_ARRAY_IDX(sessions->referrers, i, sps_sql_referrer_t);
        if (!sps_sql_catalog_is_attributes(catalog, referrer)) {
            return referrer->table;
        }
    }
    return NULL;
}
