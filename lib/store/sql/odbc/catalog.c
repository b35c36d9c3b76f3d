/* Describes a table. Its columns come from a query, so that its name is resolved as in any other;
 * its indexes and referrers from ODBC's catalog functions. */
#include "config.h"
#include "store/sql/odbc/odbc.h"

#include <apr_lib.h>
#include <apr_strings.h>

#define NAME_LENGTH 128

/* Columns of the catalog functions' results. */
enum {
    NON_UNIQUE = 3,
    INDEX_TYPE = 6,
    POSITION = 7,
    COLUMN_NAME = 8,
    REFERRING_TABLE = 6,
    DELETE_RULE = 10
};

typedef enum spelling_t {
    AS_GIVEN,
    LOWER,
    UPPER,
    SPELLINGS
} spelling_t;

static char *spell(const char *name, spelling_t spelling, apr_pool_t *pool)
{
    char *copy = apr_pstrdup(pool, name);

    for (char *at = copy; *at != '\0' && spelling != AS_GIVEN; at++) {
        *at = (char)(spelling == LOWER ? apr_tolower(*at) : apr_toupper(*at));
    }
    return copy;
}

static sps_sql_step_t about_no_rows(const char *verb, const sps_sql_table_t *table,
                                    const char *name, apr_pool_t *pool)
{
    return (sps_sql_step_t){.sql = apr_pstrcat(pool, verb, " FROM ", table->schema,
                                               *table->schema != '\0' ? "." : "", name,
                                               " WHERE 1 = 0", NULL)};
}

static void add_column(sps_sql_table_t *table, SQLHSTMT statement, SQLUSMALLINT position)
{
    SQLCHAR name[NAME_LENGTH] = "";
    SQLCHAR type_name[NAME_LENGTH] = "";
    SQLSMALLINT type = 0;
    SQLULEN width = 0;

    SQLDescribeCol(statement, position, name, sizeof name, NULL, &type, &width, NULL, NULL);
    SQLColAttribute(statement, position, SQL_DESC_TYPE_NAME, type_name, sizeof type_name, NULL,
                    NULL);
    bool limited =
        type == SQL_CHAR || type == SQL_VARCHAR || type == SQL_WCHAR || type == SQL_WVARCHAR;
    APR_ARRAY_PUSH(table->columns, sps_sql_column_t) =
        (sps_sql_column_t){.name = apr_pstrdup(table->columns->pool, (const char *)name),
                           .type = spell((const char *)type_name, LOWER, table->columns->pool),
                           .width = limited && width < INT32_MAX ? (int)width : 0};
}

static bool read_columns(sps_odbc_task_t *task, sps_sql_table_t *table, const char *name)
{
    sps_sql_step_t query = about_no_rows("SELECT *", table, name, task->pool);
    SQLHSTMT statement = sps_odbc_statement_open(task, task->link->seconds);
    SQLSMALLINT count = 0;

    if (statement == NULL) {
        return false;
    }
    if (sps_odbc_statement_execute(task, statement, &query)) {
        SQLNumResultCols(statement, &count);
        table->name = name;
    }
    for (SQLUSMALLINT position = 1; position <= count; position++) {
        add_column(table, statement, position);
    }
    SQLFreeHandle(SQL_HANDLE_STMT, statement);
    return count > 0;
}

typedef SQLRETURN catalog_fn(SQLHSTMT statement, SQLCHAR *catalog, SQLCHAR *schema, SQLCHAR *name);

static SQLSMALLINT length_of(const SQLCHAR *text)
{
    return text != NULL ? SQL_NTS : 0;
}

static SQLRETURN ask_for_indexes(SQLHSTMT statement, SQLCHAR *catalog, SQLCHAR *schema,
                                 SQLCHAR *name)
{
    return SQLStatistics(statement, catalog, length_of(catalog), schema, length_of(schema), name,
                         SQL_NTS, SQL_INDEX_ALL, SQL_QUICK);
}

static SQLRETURN ask_for_referrers(SQLHSTMT statement, SQLCHAR *catalog, SQLCHAR *schema,
                                   SQLCHAR *name)
{
    return SQLForeignKeys(statement, catalog, length_of(catalog), schema, length_of(schema), name,
                          SQL_NTS, NULL, 0, NULL, 0, NULL, 0);
}

/* The catalog holds a name in the database's own case. Where there are no schemas, what qualifies a
 * table is a catalog. */
static bool consult(sps_odbc_task_t *task, catalog_fn *ask, const sps_sql_table_t *table,
                    sps_sql_step_t *answer)
{
    SQLUINTEGER has_schemas = 0;
    bool fine = true;

    SQLGetInfo(task->link->connection, SQL_SCHEMA_USAGE, &has_schemas, sizeof has_schemas, NULL);
    for (spelling_t spelling = AS_GIVEN; fine && answer->rows == 0 && spelling < SPELLINGS;
         spelling++) {
        SQLCHAR *owner =
            *table->schema != '\0' ? (SQLCHAR *)spell(table->schema, spelling, task->pool) : NULL;
        SQLCHAR *name = (SQLCHAR *)spell(table->name, spelling, task->pool);
        SQLHSTMT statement = sps_odbc_statement_open(task, task->link->seconds);
        if (statement == NULL) {
            return false;
        }
        SQLRETURN returned =
            ask(statement, has_schemas ? NULL : owner, has_schemas ? owner : NULL, name);
        fine = sps_odbc_check(task, returned, SQL_HANDLE_STMT, statement) &&
               sps_odbc_statement_fetch(task, statement, answer);
        SQLFreeHandle(SQL_HANDLE_STMT, statement);
    }
    return fine;
}

/* Some drivers give these as text. */
static int64_t number_at(const sps_sql_step_t *answer, int row, int column)
{
    const sps_sql_value_t *cell = sps_sql_cell(answer, row, column);

    return cell->size > 0 ? apr_atoi64(cell->data) : cell->number;
}

static bool read_indexes(sps_odbc_task_t *task, sps_sql_table_t *table)
{
    sps_sql_step_t answer = {0};
    sps_sql_index_t *index = NULL;

    if (!consult(task, ask_for_indexes, table, &answer)) {
        return false;
    }
    for (int row = 0; row < answer.rows && answer.columns > COLUMN_NAME; row++) {
        if (number_at(&answer, row, INDEX_TYPE) == SQL_TABLE_STAT) {
            continue;
        }
        if (index == NULL || number_at(&answer, row, POSITION) == 1) {
            index = apr_array_push(table->indexes);
            *index = (sps_sql_index_t){number_at(&answer, row, NON_UNIQUE) == SQL_FALSE,
                                       sps_sql_cell(&answer, row, COLUMN_NAME)->data, 0};
        }
        index->columns++;
    }
    return true;
}

static bool read_referrers(sps_odbc_task_t *task, sps_sql_table_t *table)
{
    sps_sql_step_t answer = {0};

    if (!consult(task, ask_for_referrers, table, &answer)) {
        return false;
    }
    for (int row = 0; row < answer.rows && answer.columns > DELETE_RULE; row++) {
        int64_t rule = number_at(&answer, row, DELETE_RULE);
        APR_ARRAY_PUSH(table->referrers, sps_sql_referrer_t) = (sps_sql_referrer_t){
            sps_sql_cell(&answer, row, REFERRING_TABLE)->data,
            rule != SQL_RESTRICT && rule != SQL_NO_ACTION, rule == SQL_CASCADE};
    }
    return true;
}

/* Takes back a failure that only this question had. */
static bool overlook(sps_odbc_task_t *task)
{
    task->cause = task->cause < SPS_SQL_READ_ONLY ? SPS_SQL_FINE : task->cause;
    return task->cause == SPS_SQL_FINE;
}

/* ODBC cannot ask whether a server is the primary, but a standby refuses even to delete nothing. */
static bool check_writable(sps_odbc_task_t *task, const sps_sql_table_t *table)
{
    sps_sql_step_t probe = about_no_rows("DELETE", table, table->name, task->pool);

    probe.locks = true;
    return sps_odbc_statement_run(task, &probe) || overlook(task);
}

static bool describe(sps_odbc_task_t *task)
{
    sps_sql_table_t *table = task->data;

    for (spelling_t spelling = AS_GIVEN; spelling < SPELLINGS; spelling++) {
        if (read_columns(task, table, spell(table->name, spelling, task->pool))) {
            return check_writable(task, table) && (read_indexes(task, table) || overlook(task)) &&
                   (read_referrers(task, table) || overlook(task));
        }
        if (task->cause != SPS_SQL_MISSING) {
            return false;
        }
        task->cause = SPS_SQL_FINE;
    }
    return true;
}

bool sps_odbc_describe(sps_sql_pipeline_t *pipeline, sps_sql_table_t *table)
{
    sps_odbc_task_t *task = sps_odbc_task_create(pipeline);
    sps_sql_table_t *copy = task->data = apr_palloc(task->pool, sizeof *copy);

    *copy = (sps_sql_table_t){.schema = apr_pstrdup(task->pool, table->schema),
                              .name = apr_pstrdup(task->pool, table->name),
                              .columns = apr_array_copy(task->pool, table->columns),
                              .indexes = apr_array_copy(task->pool, table->indexes),
                              .referrers = apr_array_copy(task->pool, table->referrers)};
    if (!sps_odbc_task_run(pipeline, task, describe)) {
        return false;
    }
    *table = *copy;
    return sps_odbc_task_report(pipeline, task, NULL);
}
