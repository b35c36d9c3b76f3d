/* `schema check`: what in the tables cannot work, and what works at a risk. */
#include "config.h"
#include "store/sql/tables.h"

#include <string.h>

#include <apr_strings.h>

#include "store/sql/catalog.h"
#include "store/sql/parameters.h"

typedef struct check_t {
    const sps_sql_pipeline_t *pipeline;
    const char *const *names; /* of the tables */
    sps_sql_catalog_t catalog;
    apr_array_header_t *findings;
} check_t;

static const char *const if_case_blind[][2] = {
    {"SESSION_ID", "Java accepts an id in any case"},
    {"PRINCIPAL_NAME", "Java lists the sessions of 'Alice' with those of 'alice'"},
    {"ATTRIBUTE_NAME", "a session cannot hold both 'cart' and 'Cart'"},
};

static const struct {
    int table;
    const char *suffix;
    const char *first_column;
    int unique_over; /* this many columns; 0 if it need not be unique */
    const char *columns;
} indexes_needed[] = {
    {SPS_SQL_SESSIONS, "PK", "PRIMARY_ID", 1, "PRIMARY_ID"},
    {SPS_SQL_SESSIONS, "IX1", "SESSION_ID", 1, "SESSION_ID"},
    {SPS_SQL_SESSIONS, "IX2", "EXPIRY_TIME", 0, "EXPIRY_TIME"},
    {SPS_SQL_SESSIONS, "IX3", "PRINCIPAL_NAME", 0, "PRINCIPAL_NAME"},
    {SPS_SQL_ATTRIBUTES, "ATTRIBUTES_PK", "SESSION_PRIMARY_ID", 2,
     "SESSION_PRIMARY_ID, ATTRIBUTE_NAME"},
};

static SPS_PRINTF(3, 4) void note(const check_t *check, bool missing, const char *format, ...)
{
    va_list args;

    va_start(args, format);
    APR_ARRAY_PUSH(check->findings, sps_finding_t) =
        (sps_finding_t){missing, apr_pvsprintf(check->findings->pool, format, args)};
    va_end(args);
}

static void check_column(const check_t *check, int table, const char *name)
{
    const sps_sql_column_t *column = sps_sql_catalog_column(&check->catalog, table, name);
    const sps_sql_dialect_t *dialect = check->pipeline->dialect;

    if (column == NULL) {
        note(check, true, "the column %s.%s is missing", check->names[table], name);
        return;
    }
    if (dialect->unfit_types != NULL && sps_sql_name_among(column->type, dialect->unfit_types)) {
        note(check, true, "%s.%s has the type %s, which cannot be used: see 'schema print'",
             check->names[table], name, column->type);
    }
    if (!dialect->embedded && strstr(name, "_ID") != NULL && column->width > 0 &&
        column->width < SPS_ID_LENGTH) {
        note(check, true, "%s.%s holds %d characters, and the ids that Apache makes have %d",
             check->names[table], name, column->width, SPS_ID_LENGTH);
    }
    for (apr_size_t i = 0; i < sizeof if_case_blind / sizeof *if_case_blind; i++) {
        if (column->blind_collation != NULL && strcmp(name, if_case_blind[i][0]) == 0) {
            note(check, false, "%s.%s has the case-blind collation %s, so %s", check->names[table],
                 name, column->blind_collation, if_case_blind[i][1]);
        }
    }
}

static void check_own_columns(const check_t *check, int table)
{
    const apr_array_header_t *columns = check->catalog.tables[table].columns;
    bool creates = table == SPS_SQL_SESSIONS;
    sps_sql_query_t insert = creates ? SPS_QUERY_CREATE_SESSION : SPS_QUERY_CREATE_ATTRIBUTE;

    for (int i = 0; i < columns->nelts && !check->pipeline->queries->replaced[insert]; i++) {
        const sps_sql_column_t *column = &APR_ARRAY_IDX(columns, i, sps_sql_column_t);
        if (column->required && !sps_sql_is_springs_column(table, column->name)) {
            note(check, true,
                 "%s.%s takes no NULL and has no default, so no row can be added: give it a "
                 "default, or fill it with SpringSessionQuery create-session%s",
                 check->names[table], column->name, creates ? "" : "-attribute");
        }
    }
}

static void check_table(const check_t *check, int table)
{
    const char *engine = check->catalog.tables[table].weak_engine;

    for (const char *const *name = sps_sql_springs_columns[table]; *name != NULL; name++) {
        check_column(check, table, *name);
    }
    check_own_columns(check, table);
    if (engine != NULL) {
        note(check, true,
             "%s is stored by %s, which has no transactions, so a save can be lost or half done: "
             "ALTER TABLE %s ENGINE=InnoDB",
             check->names[table], engine, check->names[table]);
    }
}

static void check_value_size(const check_t *check)
{
    const sps_sql_column_t *value =
        sps_sql_catalog_column(&check->catalog, SPS_SQL_ATTRIBUTES, "ATTRIBUTE_BYTES");

    if (value != NULL && check->pipeline->dialect->small_types != NULL &&
        sps_sql_name_among(value->type, check->pipeline->dialect->small_types)) {
        note(check, false,
             "%s.ATTRIBUTE_BYTES is a small BLOB (%s) that holds at most 65,535 bytes, so a larger "
             "value fails its save; MEDIUMBLOB holds 16 MiB",
             check->names[SPS_SQL_ATTRIBUTES], value->type);
    }
}

static void check_indexes(const check_t *check)
{
    for (apr_size_t i = 0; i < sizeof indexes_needed / sizeof *indexes_needed; i++) {
        if (!sps_sql_catalog_has_index(&check->catalog, indexes_needed[i].table,
                                       indexes_needed[i].first_column,
                                       indexes_needed[i].unique_over)) {
            note(check, true, "the %sindex %s_%s on %s (%s) is missing",
                 indexes_needed[i].unique_over > 0 ? "unique " : "",
                 check->pipeline->queries->names.bare[SPS_SQL_SESSIONS], indexes_needed[i].suffix,
                 check->names[indexes_needed[i].table], indexes_needed[i].columns);
        }
    }
}

static void check_referrers(const check_t *check)
{
    const apr_array_header_t *referrers = check->catalog.tables[SPS_SQL_SESSIONS].referrers;
    const char *sessions = check->names[SPS_SQL_SESSIONS];
    const char *addition = sps_sql_catalog_addition(&check->catalog);

    if (!sps_sql_catalog_cascades(&check->catalog)) {
        note(check, true,
             "the cascade from %s to %s (a foreign key with ON DELETE CASCADE) is missing. Apache "
             "does without it, but Spring then cannot delete sessions, or leaves their attributes "
             "behind",
             sessions, check->names[SPS_SQL_ATTRIBUTES]);
    }
    for (int i = 0; i < referrers->nelts; i++) {
        const sps_sql_referrer_t *referrer = &APR_ARRAY_IDX(referrers, i, sps_sql_referrer_t);
        if (!referrer->lets_go && !sps_sql_catalog_is_attributes(&check->catalog, referrer)) {
            note(check, true,
                 "the table %s refers to %s without ON DELETE CASCADE or SET NULL, so a session "
                 "that it refers to can be neither logged out nor swept",
                 referrer->table, sessions);
        }
    }
    if (addition != NULL) {
        note(check, false,
             "an app has added %s to the sessions in %s, so a login keeps the row, as in Spring: "
             "a Java request that began before it can put the old id back",
             addition, sessions);
    }
}

static void check_keys(const check_t *check)
{
    if (check->catalog.silent_on_keys) {
        note(check, false,
             "the ODBC driver lists no indexes, so they and the cascade were not checked, and a "
             "login keeps the session's row");
        return;
    }
    check_indexes(check);
    check_referrers(check);
}

bool sps_sql_check(sps_sql_pipeline_t *pipeline, apr_array_header_t *findings)
{
    check_t check = {.pipeline = pipeline, .findings = findings};
    int before = findings->nelts;

    if (!sps_sql_catalog_read(pipeline, &check.catalog) ||
        !sps_sql_catalog_read_referrers(pipeline, &check.catalog)) {
        return false;
    }
    check.names = pipeline->queries->names.whole;
    for (int table = 0; table < SPS_SQL_TABLES; table++) {
        if (check.catalog.tables[table].columns->nelts == 0) {
            note(&check, true, "the table %s is missing", check.names[table]);
        }
    }
    if (findings->nelts == before) {
        check_table(&check, SPS_SQL_SESSIONS);
        check_table(&check, SPS_SQL_ATTRIBUTES);
        check_value_size(&check);
        check_keys(&check);
    }
    return true;
}
