/* Creating, dropping and checking the tables. */
#include "config.h"
#include "store/sql/sql.h"

#include <apr_cstr.h>
#include <apr_strings.h>

#include "store/sql/parameters.h"

enum {
    SESSIONS,
    ATTRIBUTES
};

/* The columns of the dialect's list_columns and list_indexes. */
enum {
    COLUMN_TABLE,
    COLUMN_NAME,
    COLUMN_TYPE,
    COLUMN_BLIND_COLLATION
};
enum {
    INDEX_TABLE,
    INDEX_UNIQUE,
    INDEX_FIRST_COLUMN,
    INDEX_COLUMNS
};

static const struct {
    int table;
    const char *name;
    const char *if_case_blind; /* NULL where it does no harm */
} columns_needed[] = {
    {SESSIONS, "PRIMARY_ID", NULL},
    {SESSIONS, "SESSION_ID", "Java accepts an id in any case"},
    {SESSIONS, "CREATION_TIME", NULL},
    {SESSIONS, "LAST_ACCESS_TIME", NULL},
    {SESSIONS, "MAX_INACTIVE_INTERVAL", NULL},
    {SESSIONS, "EXPIRY_TIME", NULL},
    {SESSIONS, "PRINCIPAL_NAME", "Java lists the sessions of 'Alice' with those of 'alice'"},
    {ATTRIBUTES, "SESSION_PRIMARY_ID", NULL},
    {ATTRIBUTES, "ATTRIBUTE_NAME", "a session cannot hold both 'cart' and 'Cart'"},
    {ATTRIBUTES, "ATTRIBUTE_BYTES", NULL},
};

static const struct {
    int table;
    const char *suffix;
    const char *first_column;
    int unique_over; /* this many columns; 0 if it need not be unique */
    const char *columns;
} indexes_needed[] = {
    {SESSIONS, "PK", "PRIMARY_ID", 1, "PRIMARY_ID"},
    {SESSIONS, "IX1", "SESSION_ID", 1, "SESSION_ID"},
    {SESSIONS, "IX2", "EXPIRY_TIME", 0, "EXPIRY_TIME"},
    {SESSIONS, "IX3", "PRINCIPAL_NAME", 0, "PRINCIPAL_NAME"},
    {ATTRIBUTES, "ATTRIBUTES_PK", "SESSION_PRIMARY_ID", 2, "SESSION_PRIMARY_ID, ATTRIBUTE_NAME"},
};

static const char *table_name(const sps_sql_pipeline_t *pipeline, int table)
{
    return apr_pstrcat(pipeline->pool, pipeline->queries->table,
                       table == SESSIONS ? "" : "_ATTRIBUTES", NULL);
}

static bool cell_is(const sps_sql_value_t *cell, const char *text)
{
    return cell->data != NULL && apr_cstr_casecmp(cell->data, text) == 0;
}

/* The row for a column, or with no name for any column of the table; NULL if there is none. */
static const sps_sql_value_t *find_column(const sps_sql_step_t *columns, int table,
                                          const char *name)
{
    for (int i = 0; i < columns->rows; i++) {
        const sps_sql_value_t *row = sps_sql_cell(columns, i, 0);
        if (row[COLUMN_TABLE].number == table &&
            (name == NULL || cell_is(&row[COLUMN_NAME], name))) {
            return row;
        }
    }
    return NULL;
}

static const char *value_type(const sps_sql_step_t *columns)
{
    const sps_sql_value_t *row = find_column(columns, ATTRIBUTES, "ATTRIBUTE_BYTES");

    return row != NULL && row[COLUMN_TYPE].data != NULL ? row[COLUMN_TYPE].data : "";
}

/* The lock keeps our own nodes apart. A clash with anyone else is tried again. */
static bool run_script(sps_sql_pipeline_t *pipeline, const char *script)
{
    sps_sql_begin(pipeline);
    if (pipeline->dialect->lock_name != NULL) {
        const sps_sql_step_t *lock = sps_sql_add_name_lock(pipeline, "schema");
        if (!sps_sql_send(pipeline) || !sps_sql_name_locked(pipeline, lock)) {
            return false;
        }
    }
    sps_sql_add_script(pipeline, sps_sql_queries_script(pipeline->queries, script, pipeline->pool));
    if (sps_sql_commit(pipeline)) {
        return true;
    }
    if (pipeline->fault.cause == SPS_SQL_DUPLICATE) {
        pipeline->fault.cause = SPS_SQL_BUSY;
    }
    return false;
}

static bool install(sps_sql_pipeline_t *pipeline, void *baton)
{
    (void)baton;
    return run_script(pipeline, pipeline->dialect->install);
}

static bool drop(sps_sql_pipeline_t *pipeline, void *baton)
{
    (void)baton;
    pipeline->connection->inspected = false;
    return run_script(pipeline, pipeline->dialect->drop);
}

static bool initializes(const sps_sql_pipeline_t *pipeline)
{
    sps_initialize_t initialize = pipeline->connection->store->config->initialize;

    return initialize == SPS_INITIALIZE_ALWAYS ||
           (initialize == SPS_INITIALIZE_EMBEDDED && pipeline->dialect->embedded);
}

bool sps_sql_inspect(sps_sql_pipeline_t *pipeline)
{
    const sps_sql_step_t *columns = sps_sql_add_text(pipeline, pipeline->dialect->list_columns);

    if (!sps_sql_send(pipeline)) {
        return false;
    }
    for (int table = SESSIONS; table <= ATTRIBUTES; table++) {
        if (find_column(columns, table, NULL) != NULL) {
            continue;
        }
        if (!initializes(pipeline)) {
            return sps_sql_fail(pipeline, SPS_SQL_UNABLE, NULL,
                                apr_psprintf(pipeline->pool, "the table %s is missing",
                                             table_name(pipeline, table)),
                                "run 'spring-session schema install', or set "
                                "SpringSessionInitializeSchema always");
        }
        if (!install(pipeline, NULL)) {
            return false;
        }
        break;
    }
    pipeline->connection->json = pipeline->dialect->json_bytes != NULL &&
                                 sps_sql_name_among(value_type(columns), "json jsonb");
    pipeline->connection->inspected = true;
    return true;
}

static SPS_PRINTF(3, 4) void note(apr_array_header_t *findings, bool missing, const char *format,
                                  ...)
{
    va_list args;

    va_start(args, format);
    APR_ARRAY_PUSH(findings, sps_finding_t) =
        (sps_finding_t){missing, apr_pvsprintf(findings->pool, format, args)};
    va_end(args);
}

static void check_columns(const sps_sql_pipeline_t *pipeline, const sps_sql_step_t *columns,
                          apr_array_header_t *findings)
{
    for (apr_size_t i = 0; i < sizeof columns_needed / sizeof *columns_needed; i++) {
        const char *table = table_name(pipeline, columns_needed[i].table);
        const char *name = columns_needed[i].name;
        const sps_sql_value_t *row = find_column(columns, columns_needed[i].table, name);
        if (row == NULL) {
            note(findings, true, "the column %s.%s is missing", table, name);
        }
        else if (row[COLUMN_BLIND_COLLATION].data != NULL && columns_needed[i].if_case_blind) {
            note(findings, false, "%s.%s has the case-blind collation %s, so %s", table, name,
                 row[COLUMN_BLIND_COLLATION].data, columns_needed[i].if_case_blind);
        }
    }
    /* In SQLite a type sets no limit. */
    const char *type = value_type(columns);
    if (!pipeline->dialect->embedded && sps_sql_name_among(type, "tinyblob blob varbinary text")) {
        note(findings, false,
             "%s.ATTRIBUTE_BYTES is a small BLOB (%s) that holds at most 65,535 bytes, so a larger "
             "value fails its save; MEDIUMBLOB holds 16 MiB",
             table_name(pipeline, ATTRIBUTES), type);
    }
}

static bool has_index(const sps_sql_step_t *indexes, apr_size_t needed)
{
    int unique_over = indexes_needed[needed].unique_over;

    for (int i = 0; i < indexes->rows; i++) {
        const sps_sql_value_t *row = sps_sql_cell(indexes, i, 0);
        if (row[INDEX_TABLE].number == indexes_needed[needed].table &&
            cell_is(&row[INDEX_FIRST_COLUMN], indexes_needed[needed].first_column) &&
            (unique_over == 0 ||
             (row[INDEX_UNIQUE].number == 1 && row[INDEX_COLUMNS].number == unique_over))) {
            return true;
        }
    }
    return false;
}

static void check_indexes(const sps_sql_pipeline_t *pipeline, const sps_sql_step_t *indexes,
                          apr_array_header_t *findings)
{
    for (apr_size_t i = 0; i < sizeof indexes_needed / sizeof *indexes_needed; i++) {
        if (!has_index(indexes, i)) {
            note(findings, true, "the %sindex %s_%s on %s (%s) is missing",
                 indexes_needed[i].unique_over > 0 ? "unique " : "", pipeline->queries->bare_name,
                 indexes_needed[i].suffix, table_name(pipeline, indexes_needed[i].table),
                 indexes_needed[i].columns);
        }
    }
}

static bool check(sps_sql_pipeline_t *pipeline, void *baton)
{
    apr_array_header_t *findings = baton;
    const sps_sql_step_t *columns = sps_sql_add_text(pipeline, pipeline->dialect->list_columns);
    const sps_sql_step_t *indexes = sps_sql_add_text(pipeline, pipeline->dialect->list_indexes);
    const sps_sql_step_t *cascades = sps_sql_add_text(pipeline, pipeline->dialect->list_cascades);
    bool complete = true;

    if (!sps_sql_send(pipeline)) {
        return false;
    }
    for (int table = SESSIONS; table <= ATTRIBUTES; table++) {
        if (find_column(columns, table, NULL) == NULL) {
            note(findings, true, "the table %s is missing", table_name(pipeline, table));
            complete = false;
        }
    }
    if (!complete) {
        return true;
    }
    check_columns(pipeline, columns, findings);
    check_indexes(pipeline, indexes, findings);
    if (cascades->rows == 0) {
        note(findings, true,
             "the cascade from %s to %s (a foreign key with ON DELETE CASCADE) is missing, so "
             "sessions cannot be deleted or leave their attributes behind",
             table_name(pipeline, SESSIONS), table_name(pipeline, ATTRIBUTES));
    }
    return true;
}

sps_code_t sps_sql_schema(void *connection, sps_schema_action_t action,
                          apr_array_header_t *findings, apr_pool_t *pool, sps_deadline_t deadline,
                          sps_result_t *result)
{
    static sps_sql_work_fn *const actions[] = {
        [SPS_SCHEMA_INSTALL] = install, [SPS_SCHEMA_DROP] = drop, [SPS_SCHEMA_CHECK] = check};
    sps_sql_pipeline_t pipeline;

    sps_sql_pipeline_start(&pipeline, connection, pool, deadline);
    return sps_sql_attempt(&pipeline, actions[action], findings, result);
}

const char *sps_sql_schema_script(void *self, apr_pool_t *pool)
{
    const sps_sql_store_t *store = self;

    return sps_sql_queries_script(&store->queries, store->driver->dialect->install, pool);
}
