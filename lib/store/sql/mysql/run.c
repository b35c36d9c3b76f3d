/* Runs steps as prepared statements, sending several before reading the first reply. */
#include "config.h"
#include "store/sql/mysql/mysql.h"

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <string.h>

#include <apr_strings.h>
#include <errmsg.h>
#include <mysqld_error.h>

/* So few replies fit in the socket's buffer, so the server never stops reading to write. */
#define UNANSWERED_MAX 64
#define CELL_BUFFER_SIZE 512
#define PARAMETER_OVERHEAD 16

/* MySQL's own, which MariaDB's header lacks. */
#define MYSQL_LOCK_NOWAIT 3572
#define MYSQL_USER_LOCK_DEADLOCK 3058

#define LOCKED "another transaction holds a lock"
#define READ_ONLY "the database is read-only, as a replica is"
#define FULL "the disk is full"
#define LIMIT "the connection limit is reached"
#define LOST "the connection was lost"
#define NOT_HELD "the column's type or character set cannot hold it"

static const struct {
    unsigned number;
    sps_sql_cause_t cause;
    const char *summary;
    bool quotes_values;
} failures[] = {
    {ER_LOCK_DEADLOCK, SPS_SQL_BUSY, "a deadlock with another transaction", false},
    {MYSQL_USER_LOCK_DEADLOCK, SPS_SQL_BUSY, "a deadlock with another transaction", false},
    {ER_LOCK_WAIT_TIMEOUT, SPS_SQL_BUSY, LOCKED, false},
    {ER_STATEMENT_TIMEOUT, SPS_SQL_BUSY, LOCKED, false},
    {ER_QUERY_INTERRUPTED, SPS_SQL_BUSY, NULL, false},
    {ER_CHECKREAD, SPS_SQL_BUSY, "a conflict with another transaction", false},
    {MYSQL_LOCK_NOWAIT, SPS_SQL_BUSY, LOCKED, false},
    {ER_DUP_ENTRY, SPS_SQL_DUPLICATE, "duplicate key", true},
    {ER_DATA_TOO_LONG, SPS_SQL_TOO_LARGE,
     "too large for its column (a BLOB holds 65,535 bytes, a MEDIUMBLOB 16 MiB)", false},
    {ER_TRUNCATED_WRONG_VALUE, SPS_SQL_REJECTED, NOT_HELD, true},
    {ER_TRUNCATED_WRONG_VALUE_FOR_FIELD, SPS_SQL_REJECTED, NOT_HELD, true},
    {ER_INVALID_CHARACTER_STRING, SPS_SQL_REJECTED, NOT_HELD, true},
    {ER_NO_SUCH_TABLE, SPS_SQL_MISSING, "a table is missing", false},
    {ER_BAD_FIELD_ERROR, SPS_SQL_STALE, NULL, false},
    {ER_NEED_REPREPARE, SPS_SQL_STALE, NULL, false},
    {ER_TABLE_DEF_CHANGED, SPS_SQL_STALE, NULL, false},
    {ER_OPTION_PREVENTS_STATEMENT, SPS_SQL_READ_ONLY, READ_ONLY, false},
    {ER_CANT_EXECUTE_IN_READ_ONLY_TRANSACTION, SPS_SQL_READ_ONLY, READ_ONLY, false},
    {ER_READ_ONLY_MODE, SPS_SQL_READ_ONLY, READ_ONLY, false},
    {ER_OPEN_AS_READONLY, SPS_SQL_READ_ONLY, READ_ONLY, false},
    {ER_DISK_FULL, SPS_SQL_UNABLE, FULL, false},
    {ER_RECORD_FILE_FULL, SPS_SQL_UNABLE, FULL, false},
    {ER_ACCESS_DENIED_ERROR, SPS_SQL_LOST, "wrong user or password", false},
    {ER_ACCESS_DENIED_NO_PASSWORD_ERROR, SPS_SQL_LOST, "wrong user or password", false},
    {ER_CON_COUNT_ERROR, SPS_SQL_LOST, LIMIT, false},
    {ER_TOO_MANY_USER_CONNECTIONS, SPS_SQL_LOST, LIMIT, false},
    {ER_USER_LIMIT_REACHED, SPS_SQL_LOST, LIMIT, false},
    {ER_SERVER_SHUTDOWN, SPS_SQL_LOST, LOST, false},
    {ER_CONNECTION_KILLED, SPS_SQL_LOST, LOST, false},
    {ER_NET_PACKET_TOO_LARGE, SPS_SQL_LOST, LOST, false},
    {CR_SERVER_LOST, SPS_SQL_LOST, LOST, false},
    {CR_SERVER_GONE_ERROR, SPS_SQL_LOST, LOST, false},
    {CR_CONNECTION_ERROR, SPS_SQL_LOST, "cannot connect", false},
};

/* The library gives its wait function no baton. */
static _Thread_local sps_sql_pipeline_t *waiting_call;

void sps_mysql_wait_for(sps_sql_pipeline_t *pipeline)
{
    waiting_call = pipeline;
}

int sps_mysql_wait(my_socket socket, my_bool reading, int timeout)
{
    const sps_mysql_link_t *link = waiting_call != NULL ? waiting_call->connection->link : NULL;

    (void)timeout;
    if (link != NULL && apr_hash_count(link->statements) == 0) {
        /* While logging in, this is the first that we see of the socket. */
        fcntl(socket, F_SETFD, FD_CLOEXEC);
        fcntl(socket, F_SETFL, fcntl(socket, F_GETFL) | O_NONBLOCK);
    }
    if (link != NULL && sps_sql_await(waiting_call, socket, reading ? POLLIN : POLLOUT)) {
        return 1;
    }
    errno = ETIMEDOUT;
    return 0;
}

bool sps_mysql_fail(sps_sql_pipeline_t *pipeline, const sps_sql_step_t *step, unsigned number,
                    const char *message)
{
    for (apr_size_t i = 0; i < sizeof failures / sizeof *failures; i++) {
        if (failures[i].number == number) {
            return sps_sql_fail(pipeline, failures[i].cause, step, failures[i].summary,
                                failures[i].quotes_values ? NULL : message);
        }
    }
    bool ours = number == 0 || (number >= CR_MIN_ERROR && number <= CR_MAX_ERROR) ||
                (number >= CER_MIN_ERROR && number <= CER_MAX_ERROR);
    return sps_sql_fail(pipeline, ours ? SPS_SQL_LOST : SPS_SQL_REJECTED, step, NULL, message);
}

static bool fail_statement(sps_sql_pipeline_t *pipeline, const sps_sql_step_t *step,
                           MYSQL_STMT *statement)
{
    return sps_mysql_fail(pipeline, step, mysql_stmt_errno(statement), mysql_stmt_error(statement));
}

static bool fits_packet(sps_sql_pipeline_t *pipeline, const sps_sql_step_t *step)
{
    const sps_mysql_link_t *link = pipeline->connection->link;
    apr_size_t size = PARAMETER_OVERHEAD;

    for (int i = 0; i < step->parameters->nelts; i++) {
        size += APR_ARRAY_IDX(step->parameters, i, sps_sql_value_t).size + PARAMETER_OVERHEAD;
    }
    return size < link->packet_max ||
           sps_sql_fail(pipeline, SPS_SQL_TOO_LARGE, step,
                        "too large for the server's max_allowed_packet", NULL);
}

static MYSQL_STMT *prepare(sps_sql_pipeline_t *pipeline, const sps_sql_step_t *step)
{
    const sps_mysql_link_t *link = pipeline->connection->link;
    MYSQL_STMT *statement = apr_hash_get(link->statements, step->sql, APR_HASH_KEY_STRING);

    if (statement != NULL) {
        return statement;
    }
    statement = mysql_stmt_init(link->connection);
    if (statement == NULL) {
        sps_sql_fail(pipeline, SPS_SQL_LOST, step, "out of memory", NULL);
        return NULL;
    }
    if (mysql_stmt_prepare(statement, step->sql, strlen(step->sql)) != 0) {
        fail_statement(pipeline, step, statement);
    }
    else if (mysql_stmt_param_count(statement) != (unsigned long)step->parameters->nelts) {
        sps_sql_fail(pipeline, SPS_SQL_UNABLE, step,
                     "the server counts other placeholders in a replaced query than we do", NULL);
    }
    else {
        apr_hash_set(link->statements, apr_pstrdup(link->pool, step->sql), APR_HASH_KEY_STRING,
                     statement);
        return statement;
    }
    mysql_stmt_close(statement);
    return NULL;
}

static bool send_step(sps_sql_pipeline_t *pipeline, const sps_sql_step_t *step,
                      MYSQL_STMT *statement)
{
    int count = step->parameters->nelts;
    MYSQL_BIND *binds = apr_pcalloc(pipeline->pool, sizeof *binds * (apr_size_t)count);

    for (int i = 0; i < count; i++) {
        sps_sql_value_t *value = &APR_ARRAY_IDX(step->parameters, i, sps_sql_value_t);
        bool number = value->type == SPS_SQL_INT || value->type == SPS_SQL_LONG;
        binds[i].buffer_type = value->data == NULL            ? MYSQL_TYPE_NULL
                               : number                       ? MYSQL_TYPE_LONGLONG
                               : value->type == SPS_SQL_BYTES ? MYSQL_TYPE_BLOB
                                                              : MYSQL_TYPE_STRING;
        binds[i].buffer = number ? (void *)&value->number : (void *)value->data;
        binds[i].buffer_length = value->size;
    }
    if ((count > 0 && mysql_stmt_bind_param(statement, binds) != 0) ||
        mysql_stmt_execute(statement) != 0) {
        /* Replies are still to come, which nobody will read. */
        return sps_sql_fail(pipeline, SPS_SQL_LOST, NULL, LOST, mysql_stmt_error(statement));
    }
    return true;
}

static bool is_integer(enum enum_field_types type)
{
    return type == MYSQL_TYPE_LONGLONG || type == MYSQL_TYPE_LONG || type == MYSQL_TYPE_INT24 ||
           type == MYSQL_TYPE_SHORT || type == MYSQL_TYPE_TINY || type == MYSQL_TYPE_NEWDECIMAL;
}

/* Where the library puts one column of a row. */
typedef struct slot_t {
    unsigned long size;
    my_bool null;
    int64_t number;
    char text[CELL_BUFFER_SIZE];
} slot_t;

static MYSQL_BIND *bind_columns(sps_sql_step_t *step, MYSQL_STMT *statement, slot_t *slots,
                                apr_pool_t *pool)
{
    const MYSQL_FIELD *fields = mariadb_stmt_fetch_fields(statement);
    MYSQL_BIND *binds = apr_palloc(pool, sizeof *binds * (apr_size_t)step->columns);

    step->names = apr_palloc(pool, sizeof(char *) * (apr_size_t)step->columns);
    for (int i = 0; i < step->columns; i++) {
        bool number = is_integer(fields[i].type);
        step->names[i] = apr_pstrdup(pool, fields[i].name);
        binds[i] = (MYSQL_BIND){.buffer_type = number ? MYSQL_TYPE_LONGLONG : MYSQL_TYPE_BLOB,
                                .buffer = number ? (void *)&slots[i].number : slots[i].text,
                                .buffer_length = number ? sizeof(int64_t) : CELL_BUFFER_SIZE,
                                .length = &slots[i].size,
                                .is_null = &slots[i].null};
    }
    return binds;
}

static sps_sql_value_t take_cell(MYSQL_STMT *statement, const MYSQL_BIND *bind, const slot_t *slot,
                                 int column, apr_pool_t *pool)
{
    if (slot->null) {
        return (sps_sql_value_t){0};
    }
    if (bind->buffer_type == MYSQL_TYPE_LONGLONG) {
        return (sps_sql_value_t){.data = "", .number = slot->number};
    }
    char *data = apr_palloc(pool, slot->size + 1);
    if (slot->size <= CELL_BUFFER_SIZE) {
        memcpy(data, slot->text, slot->size);
    }
    else {
        MYSQL_BIND whole = {
            .buffer_type = MYSQL_TYPE_BLOB, .buffer = data, .buffer_length = slot->size};
        mysql_stmt_fetch_column(statement, &whole, (unsigned)column, 0);
    }
    data[slot->size] = '\0';
    return (sps_sql_value_t){.data = data, .size = slot->size};
}

static bool take_rows(sps_sql_pipeline_t *pipeline, sps_sql_step_t *step, MYSQL_STMT *statement)
{
    apr_array_header_t *cells = apr_array_make(pipeline->pool, 64, sizeof(sps_sql_value_t));
    slot_t *slots = apr_palloc(pipeline->pool, sizeof *slots * (apr_size_t)step->columns);
    MYSQL_BIND *binds = bind_columns(step, statement, slots, pipeline->pool);
    int status = 0;

    if (mysql_stmt_bind_result(statement, binds) != 0) {
        return fail_statement(pipeline, step, statement);
    }
    while ((status = mysql_stmt_fetch(statement)) == 0 || status == MYSQL_DATA_TRUNCATED) {
        for (int i = 0; i < step->columns; i++) {
            APR_ARRAY_PUSH(cells, sps_sql_value_t) =
                take_cell(statement, &binds[i], &slots[i], i, pipeline->pool);
        }
        step->rows++;
    }
    step->cells = (sps_sql_value_t *)cells->elts;
    step->changed = step->rows;
    if (status == MYSQL_NO_DATA) {
        return true;
    }
    /* The failure came in place of a row, and ended the result. */
    const sps_mysql_link_t *link = pipeline->connection->link;
    return sps_mysql_fail(pipeline, step, mysql_errno(link->connection),
                          mysql_error(link->connection));
}

static bool receive(sps_sql_pipeline_t *pipeline, sps_sql_step_t *step, MYSQL_STMT *statement)
{
    MYSQL *connection = ((sps_mysql_link_t *)pipeline->connection->link)->connection;

    if (connection->methods->db_read_execute_response(statement) != 0) {
        return fail_statement(pipeline, step, statement);
    }
    if (mysql_more_results(connection)) {
        return sps_sql_fail(pipeline, SPS_SQL_LOST, step, "a replaced query has several results",
                            NULL);
    }
    step->changed = (int64_t)mysql_stmt_affected_rows(statement);
    step->columns = (int)mysql_field_count(connection);
    return step->columns == 0 || take_rows(pipeline, step, statement);
}

static void run_together(sps_sql_pipeline_t *pipeline, sps_sql_step_t *const *steps, int count)
{
    MYSQL *connection = ((sps_mysql_link_t *)pipeline->connection->link)->connection;
    MYSQL_STMT *statements[UNANSWERED_MAX];

    for (int i = 0; i < count; i++) {
        statements[i] = fits_packet(pipeline, steps[i]) ? prepare(pipeline, steps[i]) : NULL;
        if (statements[i] == NULL) {
            return;
        }
    }
    mysql_optionsv(connection, MARIADB_OPT_SKIP_READ_RESPONSE, &(my_bool){1});
    for (int i = 0; i < count && pipeline->fault.cause < SPS_SQL_LOST; i++) {
        send_step(pipeline, steps[i], statements[i]);
    }
    mysql_optionsv(connection, MARIADB_OPT_SKIP_READ_RESPONSE, &(my_bool){0});
    for (int i = 0; i < count && pipeline->fault.cause < SPS_SQL_LOST; i++) {
        receive(pipeline, steps[i], statements[i]);
    }
}

void sps_mysql_run(sps_sql_pipeline_t *pipeline, sps_sql_step_t *const *steps, int count)
{
    sps_mysql_wait_for(pipeline);
    for (int done = 0; done < count && pipeline->fault.cause == SPS_SQL_FINE;
         done += UNANSWERED_MAX) {
        run_together(pipeline, steps + done,
                     count - done < UNANSWERED_MAX ? count - done : UNANSWERED_MAX);
    }
    sps_mysql_wait_for(NULL);
}
