/* PostgreSQL's SQL. */
#include "config.h"
#include "store/sql/postgresql/postgresql.h"

#include "schema-scripts.h"
#include "store/registry.h"

#define OLDEST 12 /* for MATERIALIZED and plan_cache_mode */

/* Takes arrays of ids and last accesses, the time, and arrays of the attributes to set, each with
 * the number of its session. Yields the numbers of the sessions that are live and free.
 * `= ANY(ARRAY[...])` can only be joined by looking it up in the index, however small the table
 * once was. */
static const char write_sessions[] =
    "WITH locked AS MATERIALIZED ("
    "SELECT S.PRIMARY_ID, C.n, C.access, C.access > S.LAST_ACCESS_TIME AS later "
    "FROM unnest(?, ?) WITH ORDINALITY C (id, access, n), LATERAL ("
    "SELECT PRIMARY_ID, LAST_ACCESS_TIME FROM %TABLE_NAME% WHERE SESSION_ID = C.id "
    "AND (MAX_INACTIVE_INTERVAL < 0 OR LAST_ACCESS_TIME + MAX_INACTIVE_INTERVAL * 1000::bigint > "
    "?) "
    "FOR NO KEY UPDATE SKIP LOCKED) S), "
    "advanced AS ("
    "UPDATE %TABLE_NAME% S SET LAST_ACCESS_TIME = L.access, EXPIRY_TIME = "
    "CASE WHEN S.MAX_INACTIVE_INTERVAL < 0 THEN 9223372036854775807 "
    "ELSE L.access + S.MAX_INACTIVE_INTERVAL * 1000::bigint END "
    "FROM locked L WHERE L.later AND S.PRIMARY_ID = ANY(ARRAY[L.PRIMARY_ID])), "
    "written AS ("
    "INSERT INTO %TABLE_NAME%_ATTRIBUTES (SESSION_PRIMARY_ID, ATTRIBUTE_NAME, ATTRIBUTE_BYTES) "
    "SELECT L.PRIMARY_ID, V.name, %VALUE% "
    "FROM locked L JOIN unnest(?, ?, ?) V (n, name, bytes) ON V.n = L.n "
    "ON CONFLICT (SESSION_PRIMARY_ID, ATTRIBUTE_NAME) "
    "DO UPDATE SET ATTRIBUTE_BYTES = EXCLUDED.ATTRIBUTE_BYTES) "
    "SELECT n%NOTE% FROM locked";

/* A removal is a statement of its own, so that it sees all that was committed before the lock. A
 * setting tells it, until the transaction ends, which sessions were locked. */
static const char note_locked[] =
    ", (SELECT set_config('spring_session.locked', array_agg(n)::text, true) FROM locked)";
static const char remove_attribute[] =
    "DELETE FROM %TABLE_NAME%_ATTRIBUTES WHERE SESSION_PRIMARY_ID = "
    "(SELECT PRIMARY_ID::varchar FROM %TABLE_NAME% WHERE SESSION_ID = ?) AND ATTRIBUTE_NAME = ? "
    "AND ? = ANY(NULLIF(current_setting('spring_session.locked', true), '')::bigint[])";

/* True if it added a removal. */
static bool bind_attributes(sps_sql_pipeline_t *pipeline, sps_sql_step_t *upsert,
                            sps_sql_write_t *const *writes, int count)
{
    apr_array_header_t *owners = sps_sql_bind_array(upsert->parameters, SPS_SQL_LONG);
    apr_array_header_t *names = sps_sql_bind_array(upsert->parameters, SPS_SQL_TEXT);
    apr_array_header_t *values = sps_sql_bind_array(upsert->parameters, SPS_SQL_BYTES);
    bool removes = false;

    for (int i = 0; i < count; i++) {
        const apr_array_header_t *attributes = writes[i]->change->attributes;
        for (int k = 0; k < attributes->nelts; k++) {
            const sps_attribute_t *attribute = &APR_ARRAY_IDX(attributes, k, sps_attribute_t);
            if (attribute->value.data != NULL) {
                sps_sql_bind_long(owners, i + 1);
                sps_sql_bind_text(names, attribute->name);
                sps_sql_bind_bytes(values, attribute->value);
            }
            else {
                sps_sql_step_t *removal = sps_sql_add_text(pipeline, remove_attribute);
                sps_sql_bind_id(removal->parameters, writes[i]->id);
                sps_sql_bind_text(removal->parameters, attribute->name);
                sps_sql_bind_long(removal->parameters, i + 1);
                removes = true;
            }
        }
    }
    return removes;
}

static bool write_quickly(sps_sql_pipeline_t *pipeline, sps_sql_write_t *const *writes, int count)
{
    const char *value =
        pipeline->connection->layout->json ? "convert_from(V.bytes, 'UTF8')::jsonb" : "V.bytes";
    sps_sql_step_t *upsert = sps_sql_add_text(
        pipeline, sps_sql_replace(write_sessions, "%VALUE%", value, pipeline->pool));
    apr_array_header_t *ids = sps_sql_bind_array(upsert->parameters, SPS_SQL_ID);
    apr_array_header_t *accesses = sps_sql_bind_array(upsert->parameters, SPS_SQL_LONG);

    for (int i = 0; i < count; i++) {
        sps_sql_bind_id(ids, writes[i]->id);
        sps_sql_bind_long(accesses, writes[i]->change->last_access);
        writes[i]->outcome = SPS_PENDING;
    }
    sps_sql_bind_long(upsert->parameters, sps_now_ms());
    const char *note = bind_attributes(pipeline, upsert, writes, count) ? note_locked : NULL;
    upsert->sql = sps_sql_replace(upsert->sql, "%NOTE%", note, pipeline->pool);
    if (!sps_sql_send(pipeline)) {
        return false;
    }
    for (int row = 0; row < upsert->rows; row++) {
        int64_t number = sps_sql_cell(upsert, row, 0)->number;
        if (number >= 1 && number <= count) {
            writes[number - 1]->outcome = SPS_OK;
        }
    }
    return true;
}

/* LIKE cannot end a scan of an index in a language's order, so this does. It is the greatest of the
 * prefix with each letter, since Danish puts aa after z, and with the characters that come last for
 * glibc, for ICU and by their number. The empty start lends it the column's collation. */
static const char prefix_end[] =
    "COALESCE((SELECT max(K.nothing || ? || letter || repeat(chr(last), 2)) "
    "FROM (SELECT left(max(%TEXT%), 0) FROM %TABLE_NAME% S) K (nothing), "
    "regexp_split_to_table(' a b c d e f g h i j k l m n o p q r s t u v w x y z "
    "A B C D E F G H I J K L M N O P Q R S T U V W X Y Z', ' ') letter, "
    "unnest(ARRAY[40869, 65535, 1114111]) last WHERE getdatabaseencoding() = 'UTF8'), "
    "(SELECT max(%TEXT%) FROM %TABLE_NAME% S))::varchar";

static bool admit(sps_sql_pipeline_t *pipeline)
{
    const sps_sql_step_t *version =
        sps_sql_add_text(pipeline, "SELECT current_setting('server_version_num')::int, "
                                   "current_setting('server_version')");

    return sps_sql_send(pipeline) &&
           (sps_sql_cell(version, 0, 0)->number >= OLDEST * 10000 ||
            sps_sql_refuse_version(pipeline, "PostgreSQL", sps_sql_cell(version, 0, 1)->data,
                                   APR_STRINGIFY(OLDEST)));
}

#define TABLE "to_regclass(concat_ws('.', NULLIF('%SCHEMA%', ''), '%TABLE%'))"
/* A VARCHAR is the one type that goes by the index of a CHAR, a VARCHAR and a TEXT column. */
#define PRIMARY_ID "S.PRIMARY_ID::varchar"
#define EXACT "%TEXT%::text COLLATE \"C\""

static const sps_sql_dialect_t dialect = {
    .has_arrays = true,
    .has_schemas = true,
    .has_limit = true,
    .begin = "BEGIN ISOLATION LEVEL READ COMMITTED",
    .commit = "COMMIT",
    .rollback = "ROLLBACK",
    .install = SPS_SCHEMA_POSTGRESQL,
    .drop = SPS_SCHEMA_DROP_POSTGRESQL,
    /* OFFSET 0 leaves the planner no choice but a look-up for each session. */
    .join = "LEFT JOIN LATERAL (SELECT * FROM %TABLE_NAME%_ATTRIBUTES A "
            "WHERE A.SESSION_PRIMARY_ID = " PRIMARY_ID "%WHICH% OFFSET 0) A ON true",
    .primary_id = PRIMARY_ID,
    .as_integer = "::bigint",
    .json_bytes = "convert_from(?, 'UTF8')::jsonb",
    .size = "octet_length(ATTRIBUTE_BYTES)",
    .json_size = "octet_length(ATTRIBUTE_BYTES::text)",
    .exact = EXACT,
    .like = EXACT,
    .prefix_end = prefix_end,
    .skip_suffix = "FOR UPDATE SKIP LOCKED",
    .wait_suffix = "FOR UPDATE",
    .lock_name = "SELECT 1 FROM pg_advisory_xact_lock(?)",
    .list_columns =
        "SELECT attname::text, (SELECT typname::text FROM pg_type T WHERE T.oid = atttypid), "
        "CASE WHEN atttypid IN ('bpchar'::regtype, 'varchar'::regtype) THEN atttypmod - 4 END, "
        "(attnotnull AND NOT atthasdef AND attidentity = '')::int, "
        "(SELECT collname::text FROM pg_collation C "
        "WHERE C.oid = attcollation AND NOT collisdeterministic) "
        "FROM pg_attribute WHERE attrelid = " TABLE " AND attnum > 0 AND NOT attisdropped",
    .list_indexes = "SELECT indisunique::int, attname::text, indnkeyatts FROM pg_index "
                    "JOIN pg_attribute ON attrelid = indrelid AND attnum = indkey[0] "
                    "WHERE indrelid = " TABLE " AND indisvalid",
    .list_referrers =
        "SELECT relname::text, (confdeltype IN ('c', 'n', 'd'))::int, (confdeltype = 'c')::int "
        "FROM pg_constraint JOIN pg_class C ON C.oid = conrelid "
        "WHERE contype = 'f' AND conparentid = 0 AND confrelid = " TABLE,
    .unfit_types = "uuid oid date timestamp timestamptz float4 float8",
    .admit = admit,
    .write_quickly = write_quickly,
};

static const sps_sql_driver_t driver = {
    .name = "PostgreSQL",
    .dialect = &dialect,
    .punctual = true,
    .configure = sps_postgresql_read_url,
    .open = sps_postgresql_open,
    .usable = sps_postgresql_usable,
    .run = sps_postgresql_run,
};

static sps_code_t configure(sps_store_t *store, const sps_store_config_t *config, apr_pool_t *pool,
                            sps_result_t *result)
{
    return sps_sql_configure(&driver, store, config, pool, result);
}

const sps_store_provider_t sps_store_postgresql = {
    .name = "postgresql",
    .configure = configure,
    SPS_SQL_OPERATIONS,
};
