/* SQLite's SQL. A write transaction locks the whole file, so no row has a lock. */
#include "config.h"
#include "store/sql/sqlite/sqlite.h"

#include "schema-scripts.h"
#include "store/registry.h"

static const sps_sql_dialect_t dialect = {
    .has_limit = true,
    .embedded = true,
    .begin = "BEGIN IMMEDIATE",
    .commit = "COMMIT",
    .rollback = "ROLLBACK",
    .install = SPS_SCHEMA_SQLITE,
    .drop = SPS_SCHEMA_DROP_SQLITE,
    .size = "length(ATTRIBUTE_BYTES)",
    .exact = "%TEXT% COLLATE BINARY",
    .prefix_end = "? || char(1114111, 1114111)",
    .list_columns = "SELECT C.name, C.type, CAST(substr(C.type, instr(C.type, '(') + 1) AS INT), "
                    "C.\"notnull\" AND C.dflt_value IS NULL AND NOT C.pk, "
                    "(SELECT X.coll FROM pragma_index_list('%TABLE%') I, "
                    "pragma_index_xinfo(I.name) X WHERE X.name = C.name AND X.coll LIKE 'nocase') "
                    "FROM pragma_table_info('%TABLE%') C",
    .list_indexes = "SELECT I.\"unique\", MAX(CASE X.seqno WHEN 0 THEN X.name END), COUNT(*) "
                    "FROM pragma_index_list('%TABLE%') I, pragma_index_info(I.name) X "
                    "GROUP BY I.name",
    .list_referrers =
        "SELECT T.name, K.on_delete NOT IN ('NO ACTION', 'RESTRICT'), "
        "K.on_delete = 'CASCADE' FROM sqlite_master T, pragma_foreign_key_list(T.name) K "
        "WHERE T.type = 'table' AND K.\"table\" = '%TABLE%' COLLATE NOCASE",
};

static const sps_sql_driver_t driver = {
    .name = "SQLite",
    .dialect = &dialect,
    .punctual = true,
    .configure = sps_sqlite_read_url,
    .open = sps_sqlite_open,
    .usable = sps_sqlite_usable,
    .run = sps_sqlite_run,
};

static sps_code_t configure(sps_store_t *store, const sps_store_config_t *config, apr_pool_t *pool,
                            sps_result_t *result)
{
    return sps_sql_configure(&driver, store, config, pool, result);
}

/* The parent never opens the database, since a connection must not cross a fork. */
static sps_code_t prepare(void *self, const sps_server_t *server, apr_pool_t *pool,
                          sps_result_t *result)
{
    const sps_sql_store_t *store = self;
    const char *resolved = NULL;

    return sps_sqlite_file_provide(store->options, server, &resolved, pool, result);
}

const sps_store_provider_t sps_store_sqlite = {
    .name = "sqlite",
    .configure = configure,
    .prepare = prepare,
    SPS_SQL_OPERATIONS,
};
