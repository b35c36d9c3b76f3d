/* One statement: its parameters, its execution and its rows. */
#include "config.h"
#include "store/sql/odbc/odbc.h"

#include <apr_strings.h>

#include "base/buffer.h"

#define NAME_LENGTH 128
#define FIRST_PIECE 512
#define SHORTEST_TIMEOUT 1 /* ODBC counts in seconds */

static bool check(sps_odbc_task_t *task, SQLRETURN returned, SQLHSTMT statement)
{
    return sps_odbc_check(task, returned, SQL_HANDLE_STMT, statement);
}

/* A driver that lacks the attribute does without. */
static void set_number(SQLHSTMT statement, SQLINTEGER attribute, SQLULEN number)
{
    /* NOLINTNEXTLINE(performance-no-int-to-ptr): as ODBC takes a number */
    SQLSetStmtAttr(statement, attribute, (SQLPOINTER)number, SQL_IS_UINTEGER);
}

SQLHSTMT sps_odbc_statement_open(sps_odbc_task_t *task, SQLULEN seconds)
{
    SQLHDBC connection = task->link->connection;
    SQLHSTMT statement = NULL;

    if (!sps_odbc_check(task, SQLAllocHandle(SQL_HANDLE_STMT, connection, &statement),
                        SQL_HANDLE_DBC, connection)) {
        return NULL;
    }
    set_number(statement, SQL_ATTR_QUERY_TIMEOUT, seconds);
    return statement;
}

/* An id is narrow, since SQL Server would not look up a wide one in the index of a CHAR column.
 * Numbers cross as digits, which every driver takes. */
static SQLRETURN bind_value(const sps_odbc_task_t *task, SQLHSTMT statement, int position,
                            const sps_sql_value_t *value)
{
    static const SQLSMALLINT types[][2] = {[SPS_SQL_ID] = {SQL_C_CHAR, SQL_VARCHAR},
                                           [SPS_SQL_TEXT] = {SQL_C_WCHAR, SQL_WVARCHAR},
                                           [SPS_SQL_BYTES] = {SQL_C_BINARY, SQL_LONGVARBINARY},
                                           [SPS_SQL_INT] = {SQL_C_CHAR, SQL_INTEGER},
                                           [SPS_SQL_LONG] = {SQL_C_CHAR, SQL_BIGINT}};
    SQLSMALLINT type = types[value->type][1];
    SQLLEN *size = apr_palloc(task->pool, sizeof *size);
    void *data = (void *)value->data;

    *size = (SQLLEN)value->size;
    if (value->data == NULL) {
        *size = SQL_NULL_DATA;
    }
    else if (value->type == SPS_SQL_TEXT) {
        data = sps_odbc_widen(value->data, size, task->pool);
    }
    else if (value->type == SPS_SQL_INT || value->type == SPS_SQL_LONG) {
        data = apr_psprintf(task->pool, "%" APR_INT64_T_FMT, (apr_int64_t)value->number);
        *size = (SQLLEN)strlen(data);
        if (task->link->casts_numbers) {
            type = SQL_VARCHAR;
        }
    }
    return SQLBindParameter(statement, (SQLUSMALLINT)position, SQL_PARAM_INPUT,
                            types[value->type][0], type, *size > 0 ? (SQLULEN)*size : 1, 0, data,
                            *size > 0 ? *size : 0, size);
}

bool sps_odbc_statement_execute(sps_odbc_task_t *task, SQLHSTMT statement,
                                const sps_sql_step_t *step)
{
    if (step->row_limit > 0) {
        set_number(statement, SQL_ATTR_MAX_ROWS, (SQLULEN)step->row_limit);
    }
    for (int i = 0; step->parameters != NULL && i < step->parameters->nelts; i++) {
        const sps_sql_value_t *value = &APR_ARRAY_IDX(step->parameters, i, sps_sql_value_t);
        if (!check(task, bind_value(task, statement, i + 1, value), statement)) {
            return false;
        }
    }
    SQLRETURN returned =
        SQLExecDirectW(statement, sps_odbc_widen(step->sql, NULL, task->pool), SQL_NTS);
    return returned == SQL_NO_DATA || check(task, returned, statement); /* it matched no row */
}

/* The C type that a column is fetched as. Narrow text is a number. */
static SQLSMALLINT fetched_type(SQLSMALLINT type)
{
    switch (type) {
    case SQL_BIGINT:
    case SQL_DECIMAL:
    case SQL_DOUBLE:
    case SQL_FLOAT:
    case SQL_INTEGER:
    case SQL_NUMERIC:
    case SQL_SMALLINT:
    case SQL_TINYINT:
        return SQL_C_CHAR;
    case SQL_CHAR:
    case SQL_LONGVARCHAR:
    case SQL_VARCHAR:
    case SQL_WCHAR:
    case SQL_WLONGVARCHAR:
    case SQL_WVARCHAR:
        return SQL_C_WCHAR;
    default:
        return SQL_C_BINARY; /* vendors number their BLOB types as they like */
    }
}

/* Each piece of text ends in a NUL that is not counted. A NULL leaves `out` with no data. */
static bool fetch_pieces(sps_odbc_task_t *task, SQLHSTMT statement, int column, SQLSMALLINT type,
                         sps_buffer_t *out)
{
    SQLLEN nul = type == SQL_C_WCHAR ? (SQLLEN)sizeof(SQLWCHAR) : type == SQL_C_CHAR;

    for (SQLLEN room = FIRST_PIECE, left = 0;;
         room = left != SQL_NO_TOTAL ? left - room : 2 * room) {
        SQLRETURN returned =
            SQLGetData(statement, (SQLUSMALLINT)(column + 1), type,
                       sps_buffer_reserve(out, (apr_size_t)(room + nul)), room + nul, &left);
        if (returned == SQL_NO_DATA) {
            return true;
        }
        if (!check(task, returned, statement)) {
            return false;
        }
        if (left == SQL_NULL_DATA) {
            out->data = NULL;
            return true;
        }
        bool last = left >= 0 && left <= room;
        out->size += (apr_size_t)(last ? left : room);
        if (last) {
            return true;
        }
    }
}

static bool fetch_cell(sps_odbc_task_t *task, SQLHSTMT statement, int column, SQLSMALLINT type,
                       sps_sql_value_t *cell)
{
    sps_buffer_t out = {.pool = task->pool};

    if (!fetch_pieces(task, statement, column, type, &out)) {
        return false;
    }
    if (out.data == NULL) {
        *cell = (sps_sql_value_t){0};
    }
    else if (type == SQL_C_WCHAR) {
        *cell =
            sps_odbc_narrow((const SQLWCHAR *)out.data, out.size / sizeof(SQLWCHAR), task->pool);
    }
    else if (type == SQL_C_CHAR) {
        *cell = (sps_sql_value_t){.data = "", .number = apr_atoi64(sps_buffer_text(&out))};
    }
    else {
        *cell = (sps_sql_value_t){.data = sps_buffer_text(&out), .size = out.size};
    }
    return true;
}

static bool name_columns(sps_odbc_task_t *task, SQLHSTMT statement, sps_sql_step_t *step,
                         SQLSMALLINT *types)
{
    step->names = apr_palloc(task->pool, sizeof(char *) * (apr_size_t)step->columns);
    for (int i = 0; i < step->columns; i++) {
        SQLCHAR name[NAME_LENGTH] = "";
        SQLSMALLINT type = 0;
        if (!check(task,
                   SQLDescribeCol(statement, (SQLUSMALLINT)(i + 1), name, sizeof name, NULL, &type,
                                  NULL, NULL, NULL),
                   statement)) {
            return false;
        }
        step->names[i] = apr_pstrdup(task->pool, (const char *)name);
        types[i] = fetched_type(type);
    }
    return true;
}

static bool fetch_rows(sps_odbc_task_t *task, SQLHSTMT statement, sps_sql_step_t *step)
{
    SQLSMALLINT *types = apr_palloc(task->pool, sizeof *types * (apr_size_t)step->columns);
    apr_array_header_t *cells = apr_array_make(task->pool, 64, sizeof(sps_sql_value_t));
    bool fine = name_columns(task, statement, step, types);

    while (fine && (step->row_limit <= 0 || step->rows < step->row_limit)) {
        SQLRETURN returned = SQLFetch(statement);
        if (returned == SQL_NO_DATA) {
            break;
        }
        fine = check(task, returned, statement);
        for (int i = 0; fine && i < step->columns; i++) {
            fine = fetch_cell(task, statement, i, types[i], apr_array_push(cells));
        }
        step->rows += fine;
    }
    step->cells = (sps_sql_value_t *)cells->elts;
    step->changed = step->rows;
    return fine;
}

bool sps_odbc_statement_fetch(sps_odbc_task_t *task, SQLHSTMT statement, sps_sql_step_t *step)
{
    SQLSMALLINT columns = 0;
    SQLLEN changed = 0;

    if (!check(task, SQLNumResultCols(statement, &columns), statement)) {
        return false;
    }
    step->columns = columns;
    if (columns > 0) {
        return fetch_rows(task, statement, step);
    }
    SQLRowCount(statement, &changed);
    step->changed = changed > 0 ? changed : 0;
    return true;
}

bool sps_odbc_statement_run(sps_odbc_task_t *task, sps_sql_step_t *step)
{
    SQLHSTMT statement =
        sps_odbc_statement_open(task, step->locks ? SHORTEST_TIMEOUT : task->link->seconds);

    if (statement == NULL) {
        return false;
    }
    bool done = sps_odbc_statement_execute(task, statement, step) &&
                sps_odbc_statement_fetch(task, statement, step);
    SQLFreeHandle(SQL_HANDLE_STMT, statement);
    if (task->cause == SPS_SQL_TIMEOUT && step->locks) {
        task->cause = SPS_SQL_BUSY;
        task->summary = "another transaction holds a lock";
    }
    return done;
}
