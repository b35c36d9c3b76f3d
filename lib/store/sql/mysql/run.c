/* Runs steps as prepared statements, sending several before reading the first reply. */
#include "config.h"
#include "store/sql/mysql/link.h"

#include <string.h>

#include <apr_strings.h>

#include "store/sql/parameters.h"

/* So few replies fit in the socket's buffer, so the server never stops reading to write. */
#define UNANSWERED_MAX 64
/* All of a server's clients share its max_prepared_stmt_count. */
#define STATEMENTS_KEPT 200
#define CELL_BUFFER_SIZE 512
#define PARAMETER_OVERHEAD 16

typedef struct run_t {
    sps_sql_pipeline_t *pipeline;
    sps_sql_step_t *const *steps;
    int count;
} run_t;

/* A step on its way. */
typedef struct execution_t {
    sps_sql_step_t *step;
    MYSQL_STMT *statement;
    MYSQL_BIND *parameters;
} execution_t;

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

void sps_mysql_forget_statements(sps_mysql_link_t *link)
{
    apr_pool_t *pool = apr_hash_pool_get(link->statements);

    for (apr_hash_index_t *at = apr_hash_first(NULL, link->statements); at != NULL;
         at = apr_hash_next(at)) {
        mysql_stmt_close(apr_hash_this_val(at));
    }
    apr_pool_clear(pool);
    link->statements = apr_hash_make(pool);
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
        apr_hash_set(link->statements, apr_pstrdup(apr_hash_pool_get(link->statements), step->sql),
                     APR_HASH_KEY_STRING, statement);
        return statement;
    }
    mysql_stmt_close(statement);
    return NULL;
}

/* NULL if there are none. */
static MYSQL_BIND *bind_parameters(const sps_sql_step_t *step, apr_pool_t *pool)
{
    int count = step->parameters->nelts;
    MYSQL_BIND *binds = count > 0 ? apr_pcalloc(pool, sizeof *binds * (apr_size_t)count) : NULL;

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
    return binds;
}

static bool is_integer(enum enum_field_types type)
{
    return type == MYSQL_TYPE_LONGLONG || type == MYSQL_TYPE_LONG || type == MYSQL_TYPE_INT24 ||
           type == MYSQL_TYPE_SHORT || type == MYSQL_TYPE_TINY || type == MYSQL_TYPE_NEWDECIMAL;
}

/* Where the library puts one column of a row. */
typedef struct slot_t {
    unsigned long size;
    __typeof__(*(MYSQL_BIND){0}.is_null) null; /* each library has its own type */
    int64_t number;
    char text[CELL_BUFFER_SIZE];
} slot_t;

static MYSQL_BIND *bind_columns(sps_sql_step_t *step, MYSQL_STMT *statement, slot_t *slots,
                                apr_pool_t *pool)
{
    const MYSQL_FIELD *fields = statement->fields;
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

/* False unless every byte of the value was had. */
static bool take_cell(MYSQL_STMT *statement, const MYSQL_BIND *bind, const slot_t *slot, int column,
                      apr_array_header_t *cells)
{
    sps_sql_value_t *cell = apr_array_push(cells);
    unsigned long size = slot->size;

    if (slot->null || bind->buffer_type == MYSQL_TYPE_LONGLONG) {
        *cell = slot->null ? (sps_sql_value_t){0}
                           : (sps_sql_value_t){.data = "", .number = slot->number};
        return true;
    }
    char *data = apr_palloc(cells->pool, size + 1);
    data[size] = '\0';
    *cell = (sps_sql_value_t){.data = data, .size = size};
    if (size <= CELL_BUFFER_SIZE) {
        memcpy(data, slot->text, size);
        return true;
    }
    unsigned long fetched = 0;
    MYSQL_BIND whole = {
        .buffer_type = MYSQL_TYPE_BLOB, .buffer = data, .buffer_length = size, .length = &fetched};
    return mysql_stmt_fetch_column(statement, &whole, (unsigned)column, 0) == 0 && fetched == size;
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
            if (!take_cell(statement, &binds[i], &slots[i], i, cells)) {
                return sps_sql_fail(pipeline, SPS_SQL_LOST, step, "a column could not be fetched",
                                    step->names[i]);
            }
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

static bool receive(sps_sql_pipeline_t *pipeline, const execution_t *execution)
{
    MYSQL *connection = ((sps_mysql_link_t *)pipeline->connection->link)->connection;
    sps_sql_step_t *step = execution->step;

    if (!sps_mysql_await(execution->statement, execution->parameters)) {
        return fail_statement(pipeline, step, execution->statement);
    }
    if (mysql_more_results(connection)) {
        return sps_sql_fail(pipeline, SPS_SQL_LOST, step, "a replaced query has several results",
                            NULL);
    }
    step->changed = (int64_t)mysql_stmt_affected_rows(execution->statement);
    step->columns = (int)mysql_field_count(connection);
    return step->columns == 0 || take_rows(pipeline, step, execution->statement);
}

static bool add_call(sps_sql_pipeline_t *pipeline, sps_sql_step_t *step, execution_t *execution)
{
    *execution = (execution_t){step, fits_packet(pipeline, step) ? prepare(pipeline, step) : NULL,
                               bind_parameters(step, pipeline->pool)};
    return execution->statement != NULL;
}

static void judge_fitness(sps_sql_pipeline_t *pipeline, const sps_sql_step_t *test)
{
    const char *reason = test->rows == 1 ? sps_sql_cell(test, 0, 0)->data : "it does not say";

    if (reason != NULL) {
        sps_sql_fail(pipeline, SPS_SQL_UNFIT, NULL, SPS_SQL_NOT_PRIMARY, reason);
    }
}

/* `test`, of the server's fitness, goes first and may be NULL. */
static void run_together(sps_sql_pipeline_t *pipeline, sps_sql_step_t *test,
                         sps_sql_step_t *const *steps, int count)
{
    execution_t executions[1 + UNANSWERED_MAX];
    int first = test != NULL ? 0 : 1;

    for (int i = first; i <= count; i++) {
        if (!add_call(pipeline, i == 0 ? test : steps[i - 1], &executions[i])) {
            return;
        }
    }
    for (int i = first; i <= count; i++) {
        if (!sps_mysql_send(executions[i].statement, executions[i].parameters)) {
            /* Replies are still to come, which nobody will read. */
            sps_sql_fail(pipeline, SPS_SQL_LOST, NULL, "the connection was lost",
                         mysql_stmt_error(executions[i].statement));
            return;
        }
    }
    for (int i = first; i <= count && pipeline->fault.cause < SPS_SQL_LOST; i++) {
        if (receive(pipeline, &executions[i]) && i == 0) {
            judge_fitness(pipeline, test);
        }
    }
}

/* A server that is demoted keeps its connections, answers reads, and lets a privileged account
 * write. So it is asked along with all but the later parts of a transaction. */
static sps_sql_step_t *fitness_test(const sps_mysql_link_t *link, apr_pool_t *pool)
{
    if (link->fitness == NULL || (link->connection->server_status & SERVER_STATUS_IN_TRANS) != 0) {
        return NULL;
    }
    sps_sql_step_t test = {.sql = link->fitness,
                           .parameters = apr_array_make(pool, 0, sizeof(sps_sql_value_t))};
    return apr_pmemdup(pool, &test, sizeof test);
}

static void run_all(void *baton)
{
    const run_t *run = baton;
    sps_sql_pipeline_t *pipeline = run->pipeline;
    sps_mysql_link_t *link = pipeline->connection->link;

    for (int done = 0; done < run->count && pipeline->fault.cause == SPS_SQL_FINE;
         done += UNANSWERED_MAX) {
        int left = run->count - done;
        if (apr_hash_count(link->statements) > STATEMENTS_KEPT) {
            sps_mysql_forget_statements(link);
        }
        run_together(pipeline, fitness_test(link, pipeline->pool), run->steps + done,
                     left < UNANSWERED_MAX ? left : UNANSWERED_MAX);
    }
}

void sps_mysql_run(sps_sql_pipeline_t *pipeline, sps_sql_step_t *const *steps, int count)
{
    sps_mysql_within_deadline(pipeline, run_all, &(run_t){pipeline, steps, count});
}
