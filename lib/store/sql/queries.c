/* The text of every statement that all dialects share, and its replacement by SpringSessionQuery.
 */
#include "config.h"
#include "store/sql/queries.h"

#include <apr_strings.h>

#include "base/buffer.h"
#include "store/sql/parameters.h"

#define ROW                                                                             \
    "S.PRIMARY_ID, S.SESSION_ID, S.CREATION_TIME%NUMBER%, S.LAST_ACCESS_TIME%NUMBER%, " \
    "S.MAX_INACTIVE_INTERVAL%NUMBER%, S.PRINCIPAL_NAME"
#define SELECT_ROWS "SELECT " ROW " FROM %TABLE_NAME% S "
#define SELECT_ALL "SELECT " ROW ", A.ATTRIBUTE_NAME, A.ATTRIBUTE_BYTES FROM %TABLE_NAME% S %JOIN% "
#define SELECT_ONE "SELECT " ROW ", A.ATTRIBUTE_NAME%AND_VALUE% FROM %TABLE_NAME% S %JOIN_ONE% "
#define SELECT_LISTED SELECT_ROWS "WHERE S.SESSION_ID %LIST% ORDER BY S.SESSION_ID"
#define ONE_ATTRIBUTE "WHERE SESSION_PRIMARY_ID = ? AND ATTRIBUTE_NAME = ?"
/* The OR also keeps a planner from going by the index of expiries. */
#define LIVE "(S.EXPIRY_TIME > ? OR S.MAX_INACTIVE_INTERVAL < 0)"
/* Spring indexes an anonymous context under this name. */
#define ANONYMOUS "'anonymousUser'"
#define OF_SOME_USERS "WHERE %RANGE% AND %KEY% <= ? AND " LIVE " AND %EXACT_NAME% <> " ANONYMOUS

const sps_sql_dialect_t sps_sql_portable = {.has_schemas = true};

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
    [SPS_QUERY_READ_ATTRIBUTE] = SELECT_ONE "WHERE S.SESSION_ID = ?",
    [SPS_QUERY_READ_USER] = SELECT_ROWS "WHERE S.PRINCIPAL_NAME = ?",
    [SPS_QUERY_READ_RIVALS] = SELECT_ONE "WHERE S.PRINCIPAL_NAME = ? AND " LIVE " %LIMIT%",
    [SPS_QUERY_LOCK_OR_SKIP] = "%SKIP_PREFIX%" SELECT_LISTED " %SKIP_SUFFIX%",
    [SPS_QUERY_LOCK_OR_WAIT] = "%WAIT_PREFIX%" SELECT_LISTED " %WAIT_SUFFIX%",
    [SPS_QUERY_LOCK_OR_FAIL] = SELECT_LISTED " FOR UPDATE NOWAIT",
    [SPS_QUERY_LOCK_BY_UPDATE] =
        "UPDATE %TABLE_NAME% SET LAST_ACCESS_TIME = LAST_ACCESS_TIME WHERE SESSION_ID = ?",
    [SPS_QUERY_LOCK_EXPIRED] =
        "%SKIP_PREFIX%" SELECT_ROWS
        "WHERE S.EXPIRY_TIME <= ? ORDER BY S.EXPIRY_TIME %LIMIT% %SKIP_SUFFIX%",
    [SPS_QUERY_NEXT_EXPIRED] =
        "SELECT EXPIRY_TIME%NUMBER% FROM %TABLE_NAME% S WHERE S.EXPIRY_TIME > ? "
        "AND S.EXPIRY_TIME <= ? ORDER BY S.EXPIRY_TIME %LIMIT%",
    [SPS_QUERY_LOCK_EXPIRY_RANGE] =
        SELECT_ROWS "WHERE S.EXPIRY_TIME > ? AND S.EXPIRY_TIME <= ? %WAIT_SUFFIX%",
    [SPS_QUERY_UPDATE_EXPIRY_RANGE] = "UPDATE %TABLE_NAME% SET LAST_ACCESS_TIME = LAST_ACCESS_TIME "
                                      "WHERE EXPIRY_TIME > ? AND EXPIRY_TIME <= ?",
    [SPS_QUERY_ADVANCE] =
        "UPDATE %TABLE_NAME% SET LAST_ACCESS_TIME = ?, EXPIRY_TIME = ? WHERE PRIMARY_ID = ?",
    [SPS_QUERY_FIND_ATTRIBUTE] = "SELECT 1 FROM %TABLE_NAME%_ATTRIBUTES " ONE_ATTRIBUTE,
    [SPS_QUERY_MOVE_ATTRIBUTES] =
        "UPDATE %TABLE_NAME%_ATTRIBUTES SET SESSION_PRIMARY_ID = ? WHERE SESSION_PRIMARY_ID = ?",
    [SPS_QUERY_DELETE_ATTRIBUTES] =
        "DELETE FROM %TABLE_NAME%_ATTRIBUTES WHERE SESSION_PRIMARY_ID = ?",
    [SPS_QUERY_DELETE_ROW] = "DELETE FROM %TABLE_NAME% WHERE PRIMARY_ID = ?",
    [SPS_QUERY_DELETE_ROWS] = "DELETE FROM %TABLE_NAME% WHERE PRIMARY_ID %LIST%",
    [SPS_QUERY_COUNT] = "SELECT COUNT(*), COUNT(CASE WHEN EXPIRY_TIME > ? THEN 1 END), "
                        "COUNT(CASE WHEN EXPIRY_TIME > ? AND PRINCIPAL_NAME <> " ANONYMOUS
                        " THEN 1 END) FROM %TABLE_NAME%",
    [SPS_QUERY_PAGE_OF_IDS] = "SELECT %KEY% AS K, S.SESSION_ID AS I, %SIZE% FROM %TABLE_NAME% S "
                              "WHERE %RANGE% ORDER BY %KEY% %LIMIT%",
    [SPS_QUERY_PAGE_OF_NAMES] =
        "SELECT %KEY% FROM %TABLE_NAME% S WHERE %RANGE% GROUP BY %KEY% ORDER BY %KEY% %LIMIT%",
    [SPS_QUERY_SUM_UP_USERS] =
        "SELECT %EXACT_NAME%, COUNT(*), MAX(S.LAST_ACCESS_TIME%NUMBER%) "
        "FROM %TABLE_NAME% S %JOIN_ONE% " OF_SOME_USERS " AND A.ATTRIBUTE_NAME IS NULL "
        "GROUP BY %EXACT_NAME%%APART% ORDER BY MIN(%KEY%)",
    [SPS_QUERY_READ_MARKED] = SELECT_ONE OF_SOME_USERS " AND A.ATTRIBUTE_NAME IS NOT NULL",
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
    queries->text[query] = sps_sql_names_expand(&queries->names, sql, pool);
    queries->replaced[query] = true;
    return SPS_OK;
}

static const char *or_else(const char *text, const char *otherwise)
{
    return text != NULL ? text : otherwise;
}

static const char *in_dialect(const sps_sql_queries_t *queries, const sps_sql_dialect_t *dialect,
                              const char *text, apr_pool_t *pool)
{
    const char *join = or_else(
        dialect->join,
        "LEFT JOIN %TABLE_NAME%_ATTRIBUTES A ON A.SESSION_PRIMARY_ID = S.PRIMARY_ID%WHICH%");
    const char *const marks[][2] = {
        {"%JOIN_ONE%", join},
        {"%WHICH%", " AND A.ATTRIBUTE_NAME = ?"},
        {"%JOIN%", join},
        {"%WHICH%", NULL},
        /* Only the replacement knows where the values are. */
        {"%AND_VALUE%", queries->replaced[SPS_QUERY_GET_SESSION] ? NULL : ", A.ATTRIBUTE_BYTES"},
        {"%NUMBER%", dialect->as_integer},
        {"%LIMIT%", dialect->has_limit ? "LIMIT ?" : NULL},
        {"%SKIP_PREFIX%", dialect->skip_prefix},
        {"%SKIP_SUFFIX%", dialect->skip_suffix},
        {"%WAIT_PREFIX%", dialect->wait_prefix},
        {"%WAIT_SUFFIX%", dialect->wait_suffix},
        {"%EXACT_NAME%", or_else(dialect->exact, "%TEXT%")},
        {"%TEXT%", "S.PRINCIPAL_NAME"},
        /* A group for each session keeps names apart that a collation takes for the same. */
        {"%APART%", dialect->exact != NULL ? NULL : ", S.PRIMARY_ID"},
    };

    for (apr_size_t i = 0; i < sizeof marks / sizeof *marks; i++) {
        text = sps_sql_replace(text, marks[i][0], marks[i][1], pool);
    }
    return sps_sql_names_expand(&queries->names, text, pool);
}

sps_code_t sps_sql_queries_make(sps_sql_queries_t *queries, const sps_sql_dialect_t *dialect,
                                const sps_sql_names_t *names, const apr_table_t *replacements,
                                apr_pool_t *pool, sps_result_t *result)
{
    const apr_array_header_t *given = replacements ? apr_table_elts(replacements) : NULL;
    apr_pool_t *scratch = NULL;

    *queries = (sps_sql_queries_t){.names = *names};
    for (int i = 0; given != NULL && i < given->nelts; i++) {
        const apr_table_entry_t *entry = &APR_ARRAY_IDX(given, i, apr_table_entry_t);
        if (replace_query(queries, entry->key, entry->val, pool, result) != SPS_OK) {
            return result->code;
        }
    }
    apr_pool_create(&scratch, pool);
    for (int query = 0; query < SPS_QUERIES; query++) {
        if (defaults[query] != NULL && !queries->replaced[query]) {
            queries->text[query] =
                apr_pstrdup(pool, in_dialect(queries, dialect, defaults[query], scratch));
        }
    }
    apr_pool_destroy(scratch);
    return SPS_OK;
}
