#include "config.h"
#include "store/sql/queries.h"

#include <apr_cstr.h>
#include <apr_lib.h>
#include <apr_strings.h>

#include "base/buffer.h"
#include "store/sql/parameters.h"

#define DEFAULT_TABLE "SPRING_SESSION"
/* Leaves room for _ATTRIBUTES_PK in PostgreSQL's 63 characters. */
#define TABLE_NAME_MAX 49

#define ROW                                                                                      \
    "S.PRIMARY_ID, S.SESSION_ID, S.CREATION_TIME, S.LAST_ACCESS_TIME, S.MAX_INACTIVE_INTERVAL, " \
    "S.PRINCIPAL_NAME"
#define SELECT_ROWS "SELECT " ROW " FROM %TABLE_NAME% S "
#define SELECT_ALL "SELECT " ROW ", A.ATTRIBUTE_NAME, A.ATTRIBUTE_BYTES FROM %TABLE_NAME% S %JOIN% "
#define SELECT_IDS \
    "SELECT SESSION_ID, PRIMARY_ID FROM %TABLE_NAME% WHERE SESSION_ID %LIST% ORDER BY SESSION_ID"
#define ONE_ATTRIBUTE "WHERE SESSION_PRIMARY_ID = ? AND ATTRIBUTE_NAME = ?"

/* Those of Spring's that have no text here are run only when replaced. */
static const char *const defaults[SPS_QUERIES] = {
    [SPS_QUERY_CREATE_SESSION] =
        "INSERT INTO %TABLE_NAME% (PRIMARY_ID, SESSION_ID, CREATION_TIME, LAST_ACCESS_TIME, "
        "MAX_INACTIVE_INTERVAL, EXPIRY_TIME, PRINCIPAL_NAME) VALUES (?, ?, ?, ?, ?, ?, ?)",
    [SPS_QUERY_CREATE_ATTRIBUTE] =
        "INSERT INTO %TABLE_NAME%_ATTRIBUTES (SESSION_PRIMARY_ID, ATTRIBUTE_NAME, ATTRIBUTE_BYTES) "
        "VALUES (?, ?, %BYTES%)",
    [SPS_QUERY_UPDATE_SESSION] =
        "UPDATE %TABLE_NAME% SET SESSION_ID = ?, LAST_ACCESS_TIME = ?, MAX_INACTIVE_INTERVAL = ?, "
        "EXPIRY_TIME = ?, PRINCIPAL_NAME = ? WHERE PRIMARY_ID = ?",
    [SPS_QUERY_UPDATE_ATTRIBUTE] =
        "UPDATE %TABLE_NAME%_ATTRIBUTES SET ATTRIBUTE_BYTES = %BYTES% " ONE_ATTRIBUTE,
    [SPS_QUERY_DELETE_ATTRIBUTE] = "DELETE FROM %TABLE_NAME%_ATTRIBUTES " ONE_ATTRIBUTE,
    [SPS_QUERY_LIST_BY_PRINCIPAL] = SELECT_ALL "WHERE S.PRINCIPAL_NAME = ?",

    [SPS_QUERY_LOAD] = SELECT_ALL "WHERE S.SESSION_ID %LIST%",
    [SPS_QUERY_READ_ROWS] = SELECT_ROWS "WHERE S.SESSION_ID %LIST%",
    [SPS_QUERY_READ_NAMES] =
        "SELECT " ROW ", A.ATTRIBUTE_NAME FROM %TABLE_NAME% S %JOIN% WHERE S.SESSION_ID %LIST%",
    [SPS_QUERY_READ_USER] = SELECT_ROWS "WHERE S.PRINCIPAL_NAME = ?",
    [SPS_QUERY_LOCK_OR_SKIP] = "%SKIP_PREFIX%" SELECT_IDS " %SKIP_SUFFIX%",
    [SPS_QUERY_LOCK_OR_WAIT] = "%WAIT_PREFIX%" SELECT_IDS " %WAIT_SUFFIX%",
    [SPS_QUERY_LOCK_EXPIRED] =
        "%SKIP_PREFIX%" SELECT_ROWS
        "WHERE S.EXPIRY_TIME <= ? ORDER BY S.EXPIRY_TIME LIMIT ? %SKIP_SUFFIX%",
    [SPS_QUERY_NEXT_EXPIRED] = "SELECT EXPIRY_TIME FROM %TABLE_NAME% WHERE EXPIRY_TIME > ? "
                               "AND EXPIRY_TIME <= ? ORDER BY EXPIRY_TIME LIMIT ?",
    [SPS_QUERY_LOCK_EXPIRY_RANGE] =
        SELECT_ROWS "WHERE S.EXPIRY_TIME > ? AND S.EXPIRY_TIME <= ? %WAIT_SUFFIX%",
    [SPS_QUERY_ADVANCE] =
        "UPDATE %TABLE_NAME% SET LAST_ACCESS_TIME = ?, EXPIRY_TIME = ? WHERE PRIMARY_ID = ?",
    [SPS_QUERY_FIND_ATTRIBUTE] = "SELECT 1 FROM %TABLE_NAME%_ATTRIBUTES " ONE_ATTRIBUTE,
    [SPS_QUERY_MOVE_ATTRIBUTES] =
        "UPDATE %TABLE_NAME%_ATTRIBUTES SET SESSION_PRIMARY_ID = ? WHERE SESSION_PRIMARY_ID = ?",
    [SPS_QUERY_DELETE_ROW] = "DELETE FROM %TABLE_NAME% WHERE PRIMARY_ID = ?",
    [SPS_QUERY_COUNT] = "SELECT COUNT(*), COUNT(CASE WHEN EXPIRY_TIME > ? THEN 1 END), "
                        "COUNT(CASE WHEN EXPIRY_TIME > ? THEN PRINCIPAL_NAME END) "
                        "FROM %TABLE_NAME%",
};

static const struct {
    const char *name;
    int count;
    const char *parameters;
} replaceable[] = {
    [SPS_QUERY_CREATE_SESSION] = {"create-session", 7,
                                  "primary id, id, creation time, last access, interval, expiry, "
                                  "principal"},
    [SPS_QUERY_CREATE_ATTRIBUTE] = {"create-session-attribute", 3, "primary id, name, bytes"},
    [SPS_QUERY_GET_SESSION] = {"get-session", 1, "id"},
    [SPS_QUERY_UPDATE_SESSION] = {"update-session", 6,
                                  "id, last access, interval, expiry, principal, primary id"},
    [SPS_QUERY_UPDATE_ATTRIBUTE] = {"update-session-attribute", 3, "bytes, primary id, name"},
    [SPS_QUERY_DELETE_ATTRIBUTE] = {"delete-session-attribute", 2, "primary id, name"},
    [SPS_QUERY_DELETE_SESSION] = {"delete-session", 1, "id"},
    [SPS_QUERY_LIST_BY_PRINCIPAL] = {"list-sessions-by-principal-name", 1, "principal"},
    [SPS_QUERY_DELETE_EXPIRED] = {"delete-sessions-by-expiry-time", 1, "time"},
};
#define REPLACEABLE ((int)(sizeof replaceable / sizeof *replaceable))

const char *sps_sql_replace(const char *text, const char *mark, const char *with, apr_pool_t *pool)
{
    sps_buffer_t out = {.pool = pool};
    const char *found = strstr(text, mark);

    if (found == NULL) {
        return text;
    }
    for (; found != NULL; found = strstr(text, mark)) {
        sps_buffer_add(&out, text, (apr_size_t)(found - text));
        sps_buffer_add_text(&out, with != NULL ? with : "");
        text = found + strlen(mark);
    }
    sps_buffer_add_text(&out, text);
    return sps_buffer_text(&out);
}

const char *sps_sql_repeat(const char *text, const char *separator, int count, apr_pool_t *pool)
{
    sps_buffer_t out = {.pool = pool};

    for (int i = 0; i < count; i++) {
        sps_buffer_add_text(&out, i > 0 ? separator : "");
        sps_buffer_add_text(&out, text);
    }
    return sps_buffer_text(&out);
}

const char *sps_sql_scan(const char *sql, const char *characters)
{
    static const char *const enclosures[][2] = {{"'", "'"},   {"\"", "\""}, {"`", "`"},
                                                {"$$", "$$"}, {"--", "\n"}, {"/*", "*/"}};

    while (*sql != '\0' && strchr(characters, *sql) == NULL) {
        const char *next = sql + 1;
        for (apr_size_t i = 0; i < sizeof enclosures / sizeof *enclosures; i++) {
            apr_size_t size = strlen(enclosures[i][0]);
            if (strncmp(sql, enclosures[i][0], size) == 0) {
                const char *end = strstr(sql + size, enclosures[i][1]);
                next = end != NULL ? end + strlen(enclosures[i][1]) : sql + strlen(sql);
            }
        }
        sql = next;
    }
    return sql;
}

/* As in JDBC, ?? is the operator ? and no placeholder. */
static int count_placeholders(const char *sql)
{
    int count = 0;

    while (*(sql = sps_sql_scan(sql, "?")) != '\0') {
        count += sql[1] != '?';
        sql += sql[1] == '?' ? 2 : 1;
    }
    return count;
}

const char *sps_sql_queries_expand(const sps_sql_queries_t *queries, const char *text,
                                   apr_pool_t *pool)
{
    text = sps_sql_replace(text, "%TABLE_NAME%", queries->table, pool);
    text = sps_sql_replace(text, "%BARE_NAME%", queries->bare_name, pool);
    return sps_sql_replace(text, "%SCHEMA%", queries->schema, pool);
}

const char *sps_sql_queries_script(const sps_sql_queries_t *queries, const char *script,
                                   apr_pool_t *pool)
{
    /* Indexes and constraints are named without a schema. */
    script = sps_sql_replace(script, DEFAULT_TABLE "_IX", "%BARE_NAME%_IX", pool);
    script = sps_sql_replace(script, "CONSTRAINT " DEFAULT_TABLE, "CONSTRAINT %BARE_NAME%", pool);
    script = sps_sql_replace(script, DEFAULT_TABLE, "%TABLE_NAME%", pool);
    return sps_sql_queries_expand(queries, script, pool);
}

static bool is_identifier(const char *name)
{
    const char *end = name;

    while (apr_isalnum(*end) || *end == '_') {
        end++;
    }
    return *end == '\0' && end != name && !apr_isdigit(*name);
}

static sps_code_t read_table_name(sps_sql_queries_t *queries, const char *table, apr_pool_t *pool,
                                  sps_result_t *result)
{
    const char *dot = strchr(table, '.');

    queries->table = table;
    queries->bare_name = dot != NULL ? dot + 1 : table;
    queries->schema = dot != NULL ? apr_pstrmemdup(pool, table, (apr_size_t)(dot - table)) : "";
    if (!is_identifier(queries->bare_name) || strlen(queries->bare_name) > TABLE_NAME_MAX ||
        (dot != NULL && !is_identifier(queries->schema))) {
        return sps_fail(result, SPS_E_INVALID,
                        "SpringSessionTableName '%s' is not table or schema.table, where a name "
                        "has up to %d letters, digits and underscores and no digit first",
                        table, TABLE_NAME_MAX);
    }
    if (dot != NULL && !queries->dialect->has_schemas) {
        return sps_fail(result, SPS_E_INVALID,
                        "SpringSessionTableName '%s' names a schema, and this database has none",
                        table);
    }
    return SPS_OK;
}

/* Takes get-session, getSessionQuery, setGetSessionQuery and GET_SESSION_QUERY alike. */
static int find_replaceable(const char *typed, apr_pool_t *pool)
{
    for (int query = 0; query < REPLACEABLE; query++) {
        const char *name = replaceable[query].name;
        if (sps_sql_name_equals(typed, name) ||
            sps_sql_name_equals(typed, apr_pstrcat(pool, name, "query", NULL)) ||
            sps_sql_name_equals(typed, apr_pstrcat(pool, "set", name, "query", NULL))) {
            return query;
        }
    }
    return -1;
}

static sps_code_t replace_query(sps_sql_queries_t *queries, const char *name, const char *sql,
                                apr_pool_t *pool, sps_result_t *result)
{
    int query = find_replaceable(name, pool);

    if (query < 0) {
        sps_buffer_t names = {.pool = pool};
        for (int i = 0; i < REPLACEABLE; i++) {
            sps_buffer_printf(&names, "%s%s", i > 0 ? ", " : "", replaceable[i].name);
        }
        return sps_fail(result, SPS_E_INVALID, "SpringSessionQuery '%s' is none of: %s", name,
                        sps_buffer_text(&names));
    }
    const char *end = sps_sql_scan(sql, ";");
    if (end[strspn(end, "; \t\r\n")] != '\0') {
        return sps_fail(result, SPS_E_INVALID, "SpringSessionQuery %s must be one statement", name);
    }
    int count = count_placeholders(sql);
    if (count != replaceable[query].count) {
        return sps_fail(result, SPS_E_INVALID,
                        "SpringSessionQuery %s has %d ? placeholders and needs %d: %s", name, count,
                        replaceable[query].count, replaceable[query].parameters);
    }
    sql = apr_pstrmemdup(pool, sql, (apr_size_t)(end - sql));
    queries->text[query] = sps_sql_queries_expand(queries, sql, pool);
    queries->replaced[query] = true;
    return SPS_OK;
}

static const char *in_dialect(const sps_sql_dialect_t *dialect, const char *text, apr_pool_t *pool)
{
    text = sps_sql_replace(text, "%JOIN%", dialect->join, pool);
    text = sps_sql_replace(text, "%SKIP_PREFIX%", dialect->skip_prefix, pool);
    text = sps_sql_replace(text, "%SKIP_SUFFIX%", dialect->skip_suffix, pool);
    text = sps_sql_replace(text, "%WAIT_PREFIX%", dialect->wait_prefix, pool);
    return sps_sql_replace(text, "%WAIT_SUFFIX%", dialect->wait_suffix, pool);
}

sps_code_t sps_sql_queries_configure(sps_sql_queries_t *queries, const sps_sql_dialect_t *dialect,
                                     const sps_store_config_t *config, apr_pool_t *pool,
                                     sps_result_t *result)
{
    *queries = (sps_sql_queries_t){.dialect = dialect};
    if (read_table_name(queries, config->table != NULL ? config->table : DEFAULT_TABLE, pool,
                        result) != SPS_OK) {
        return result->code;
    }
    for (int query = 0; query < SPS_QUERIES; query++) {
        if (defaults[query] != NULL) {
            queries->text[query] =
                sps_sql_queries_expand(queries, in_dialect(dialect, defaults[query], pool), pool);
        }
    }

    const apr_array_header_t *given = config->queries ? apr_table_elts(config->queries) : NULL;
    for (int i = 0; given != NULL && i < given->nelts; i++) {
        const apr_table_entry_t *entry = &APR_ARRAY_IDX(given, i, apr_table_entry_t);
        if (replace_query(queries, entry->key, entry->val, pool, result) != SPS_OK) {
            return result->code;
        }
    }
    return SPS_OK;
}
