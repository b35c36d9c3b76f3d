/* The SQL of MariaDB and MySQL. MariaDB alone runs what is in a comment that starts with M!. */
#include "config.h"
#include "store/sql/mysql/mysql.h"

#include <stdlib.h>
#include <string.h>

#include <apr_strings.h>

#include "base/text.h"
#include "schema-scripts.h"
#include "store/registry.h"

#define LOCK_WAIT_SECONDS APR_STRINGIFY(SPS_SQL_LOCK_WAIT_MS) "e-3"

/* Rows in one statement. Each number of attributes is a prepared statement of its own. */
#define ADVANCES_MAX 64
#define ATTRIBUTES_MAX 16

/* The second assignment sees the result of the first. */
static const char advance_sessions[] =
    "UPDATE %TABLE_NAME% SET LAST_ACCESS_TIME = GREATEST(LAST_ACCESS_TIME, "
    "CASE CAST(SESSION_ID AS BINARY) %CASES% ELSE LAST_ACCESS_TIME END), "
    "EXPIRY_TIME = IF(MAX_INACTIVE_INTERVAL < 0, 9223372036854775807, "
    "LAST_ACCESS_TIME + MAX_INACTIVE_INTERVAL * 1000) WHERE SESSION_ID IN (%IDS%)";

/* Where only the collation makes two names equal, the NULL fails the statement. */
static const char set_attributes[] =
    "INSERT INTO %TABLE_NAME%_ATTRIBUTES (SESSION_PRIMARY_ID, ATTRIBUTE_NAME, ATTRIBUTE_BYTES) "
    "VALUES %ROWS% ON DUPLICATE KEY UPDATE ATTRIBUTE_BYTES = "
    "IF(CAST(ATTRIBUTE_NAME AS BINARY) = CAST(VALUES(ATTRIBUTE_NAME) AS BINARY), "
    "VALUES(ATTRIBUTE_BYTES), NULL)";

static const char remove_attribute[] =
    "DELETE FROM %TABLE_NAME%_ATTRIBUTES WHERE SESSION_PRIMARY_ID = ? AND ATTRIBUTE_NAME = ? "
    "AND CAST(CONVERT(ATTRIBUTE_NAME USING utf8mb4) AS BINARY) = CAST(? AS BINARY)";

static void add_advance(sps_sql_pipeline_t *pipeline, sps_sql_write_t *const *writes, int count)
{
    apr_pool_t *pool = pipeline->pool;
    int padded = sps_sql_padded(count);
    const char *sql = sps_sql_replace(advance_sessions, "%CASES%",
                                      sps_sql_repeat("WHEN ? THEN ?", " ", padded, pool), pool);
    sql = sps_sql_replace(sql, "%IDS%", sps_sql_repeat("?", ",", padded, pool), pool);
    sps_sql_step_t *step = sps_sql_add_text(pipeline, sql);

    for (int i = 0; i < padded; i++) {
        sps_sql_bind_id(step->parameters, writes[i % count]->id);
        sps_sql_bind_long(step->parameters, writes[i % count]->change->last_access);
    }
    for (int i = 0; i < padded; i++) {
        sps_sql_bind_id(step->parameters, writes[i % count]->id);
    }
}

/* Takes the parameters that `rows` has collected, three for each attribute. */
static void add_rows(sps_sql_pipeline_t *pipeline, apr_array_header_t *rows)
{
    if (rows->nelts > 0) {
        const char *values = sps_sql_repeat("(?,?,%BYTES%)", ",", rows->nelts / 3, pipeline->pool);
        sps_sql_step_t *step = sps_sql_add_text(
            pipeline, sps_sql_replace(set_attributes, "%ROWS%", values, pipeline->pool));
        apr_array_cat(step->parameters, rows);
        apr_array_clear(rows);
    }
}

static void add_attributes(sps_sql_pipeline_t *pipeline, const sps_change_t *change,
                           apr_array_header_t *rows)
{
    for (int i = 0; i < change->attributes->nelts; i++) {
        const sps_attribute_t *attribute = &APR_ARRAY_IDX(change->attributes, i, sps_attribute_t);
        bool removes = attribute->value.data == NULL;
        apr_array_header_t *values =
            removes ? sps_sql_add_text(pipeline, remove_attribute)->parameters : rows;

        sps_sql_bind_id(values, change->primary_id);
        sps_sql_bind_text(values, attribute->name);
        if (removes) {
            sps_sql_bind_text(values, attribute->name);
        }
        else {
            sps_sql_bind_bytes(values, attribute->value);
        }
        if (rows->nelts == 3 * ATTRIBUTES_MAX) {
            add_rows(pipeline, rows);
        }
    }
}

/* Sets the outcomes. False if a session has expired, or if attributes went under a primary id that
 * is not their session's. */
static bool confirm(sps_sql_pipeline_t *pipeline, const sps_sql_step_t *lock,
                    sps_sql_write_t *const *writes, int count)
{
    apr_hash_t *records = apr_hash_make(pipeline->pool);
    int64_t now = sps_now_ms();
    bool fine = sps_sql_collect(pipeline, lock, records);

    for (int i = 0; fine && i < count; i++) {
        const sps_change_t *change = writes[i]->change;
        const sps_record_t *stored = sps_sql_record(records, writes[i]->id);
        writes[i]->outcome = stored != NULL ? SPS_OK : SPS_ABSENT;
        fine = (stored == NULL || sps_sql_is_live(stored, now)) &&
               (change->attributes->nelts == 0 ||
                (stored != NULL && sps_text_same(stored->primary_id, change->primary_id)));
    }
    return fine;
}

/* The writes go out with the lock, trusting the primary ids as they were loaded. What the lock
 * found is checked before the commit, which is the second round trip. */
static bool write_quickly(sps_sql_pipeline_t *pipeline, sps_sql_write_t *const *writes, int count)
{
    apr_array_header_t *ids = apr_array_make(pipeline->pool, count, sizeof(const char *));
    apr_array_header_t *rows = apr_array_make(pipeline->pool, 3 * count, sizeof(sps_sql_value_t));

    for (int i = 0; i < count; i++) {
        APR_ARRAY_PUSH(ids, const char *) = writes[i]->id;
    }
    sps_sql_begin(pipeline);
    const sps_sql_step_t *lock = sps_sql_add_list(pipeline, SPS_QUERY_LOCK_OR_FAIL, ids);
    /* On MySQL, each write after a failed lock would wait a whole second. */
    if (!pipeline->connection->mariadb && !sps_sql_send(pipeline)) {
        return false;
    }
    for (int done = 0; done < count; done += ADVANCES_MAX) {
        add_advance(pipeline, writes + done,
                    count - done < ADVANCES_MAX ? count - done : ADVANCES_MAX);
    }
    for (int i = 0; i < count; i++) {
        add_attributes(pipeline, writes[i]->change, rows);
    }
    add_rows(pipeline, rows);
    return sps_sql_send(pipeline) && confirm(pipeline, lock, writes, count) &&
           sps_sql_commit(pipeline);
}

static bool is_recent(sps_sql_pipeline_t *pipeline, const char *version)
{
    bool mariadb = pipeline->connection->mariadb;
    char *end = NULL;
    long major = strtol(version, &end, 10);
    long minor = *end == '.' ? strtol(end + 1, NULL, 10) : 0;

    /* These brought SKIP LOCKED. */
    return (mariadb ? major > 10 || (major == 10 && minor >= 6) : major >= 8) ||
           sps_sql_refuse_version(pipeline, mariadb ? "MariaDB" : "MySQL", version,
                                  mariadb ? "10.6" : "8.0");
}

/* READ COMMITTED takes no gap locks, but cannot be logged as statements. The other level serves
 * too, since a transaction of ours reads nothing before it has its locks. */
static bool admit(sps_sql_pipeline_t *pipeline)
{
    const sps_sql_step_t *facts =
        sps_sql_add_text(pipeline, "SELECT VERSION(), @@log_bin AND @@binlog_format = 'STATEMENT'");

    if (!sps_sql_send(pipeline)) {
        return false;
    }
    pipeline->connection->mariadb = strstr(sps_sql_cell(facts, 0, 0)->data, "MariaDB") != NULL;
    if (!is_recent(pipeline, sps_sql_cell(facts, 0, 0)->data)) {
        return false;
    }
    sps_sql_add_text(pipeline, sps_sql_cell(facts, 0, 1)->number != 0
                                   ? "SET SESSION TRANSACTION ISOLATION LEVEL REPEATABLE READ"
                                   : "SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED");
    return sps_sql_send(pipeline);
}

#define OUR_SCHEMA "IF('%SCHEMA%' = '', DATABASE(), '%SCHEMA%')"
#define OF_TABLE " WHERE TABLE_SCHEMA = " OUR_SCHEMA " AND TABLE_NAME = '%TABLE%'"
#define SELECT_REFERRERS                                                                           \
    "SELECT TABLE_NAME, DELETE_RULE IN ('CASCADE', 'SET NULL'), DELETE_RULE = 'CASCADE' "          \
    "FROM information_schema.REFERENTIAL_CONSTRAINTS WHERE UNIQUE_CONSTRAINT_SCHEMA = " OUR_SCHEMA \
    " AND LOWER(REFERENCED_TABLE_NAME) = LOWER('%BARE_NAME%')"

static const sps_sql_dialect_t dialect = {
    .has_schemas = true,
    .has_limit = true,
    .runs_past_errors = true,
    /* Not START TRANSACTION: a deadlock would end that, and the rest of the pipeline would then be
     * committed statement by statement. */
    .begin = "SET autocommit = 0",
    .commit = "COMMIT; SET autocommit = 1",
    .rollback = "ROLLBACK; SET autocommit = 1",
    .install = SPS_SCHEMA_MYSQL,
    .drop = SPS_SCHEMA_DROP_MYSQL,
    .json_bytes = "CONVERT(? USING utf8mb4)",
    .size = "LENGTH(ATTRIBUTE_BYTES)",
    .json_size = "LENGTH(ATTRIBUTE_BYTES)",
    .exact = "CAST(CONVERT(%TEXT% USING utf8mb4) AS BINARY)",
    /* With a timeout of 0, MariaDB takes a skipped row for a failure, and fails the COMMIT. */
    .skip_prefix = "/*M! SET STATEMENT innodb_lock_wait_timeout = 1 FOR */ ",
    .skip_suffix = "FOR UPDATE SKIP LOCKED",
    .wait_prefix = "/*M! SET STATEMENT innodb_lock_wait_timeout = 1, "
                   "max_statement_time = " LOCK_WAIT_SECONDS " FOR */ ",
    .wait_suffix = "FOR UPDATE", /* MySQL waits no less than a second */
    .lock_name = "SELECT GET_LOCK(CONCAT('spring-session:', ?), " LOCK_WAIT_SECONDS ")",
    .unlock_names = "DO RELEASE_ALL_LOCKS()",
    .list_spellings = "SELECT TABLE_NAME, IF(ENGINE IN ('MyISAM', 'Aria', 'MEMORY'), ENGINE, NULL) "
                      "FROM information_schema.TABLES WHERE TABLE_SCHEMA = " OUR_SCHEMA
                      " AND LOWER(TABLE_NAME) = LOWER('%TABLE%')",
    .list_columns = "SELECT COLUMN_NAME, DATA_TYPE, CHARACTER_MAXIMUM_LENGTH, "
                    "IS_NULLABLE = 'NO' AND COLUMN_DEFAULT IS NULL AND EXTRA = '', "
                    "IF(COLLATION_NAME LIKE '%ci', COLLATION_NAME, NULL) "
                    "FROM information_schema.COLUMNS" OF_TABLE,
    .list_indexes = "SELECT MAX(NON_UNIQUE) = 0, MAX(IF(SEQ_IN_INDEX = 1, COLUMN_NAME, '')), "
                    "COUNT(*) FROM information_schema.STATISTICS" OF_TABLE " GROUP BY INDEX_NAME",
    /* For this one, MariaDB opens every table that the user can see. */
    .list_referrers = "/*M! SET STATEMENT max_statement_time = 0.5 FOR */ " SELECT_REFERRERS,
    .list_own_referrer =
        SELECT_REFERRERS " AND CONSTRAINT_SCHEMA = " OUR_SCHEMA " AND TABLE_NAME = '%TABLE%'",
    .unfit_types = "date datetime timestamp float double",
    .small_types = "tinyblob blob varbinary text",
    .admit = admit,
    .write_quickly = write_quickly,
};

static const sps_sql_driver_t driver = {
    .name = "MySQL/MariaDB",
    .dialect = &dialect,
    .punctual = true,
    .configure = sps_mysql_read_url,
    .open = sps_mysql_open,
    .usable = sps_mysql_usable,
    .run = sps_mysql_run,
};

static sps_code_t configure(sps_store_t *store, const sps_store_config_t *config, apr_pool_t *pool,
                            sps_result_t *result)
{
    return sps_sql_configure(&driver, store, config, pool, result);
}

const sps_store_provider_t sps_store_mysql = {
    .name = "mysql",
    .configure = configure,
    SPS_SQL_OPERATIONS,
};
