/* Runs steps one by one, with ODBC's own transactions. */
#include "config.h"
#include "store/sql/odbc/odbc.h"

#include <apr_strings.h>

typedef struct run_t {
    sps_sql_step_t *copies;
    int count;
    int done;
} run_t;

static bool set_transaction(sps_odbc_task_t *task, bool open)
{
    SQLHDBC connection = task->link->connection;
    SQLPOINTER mode = open ? (SQLPOINTER)SQL_AUTOCOMMIT_OFF : (SQLPOINTER)SQL_AUTOCOMMIT_ON;

    task->link->in_transaction = open;
    if (!sps_odbc_check(task, SQLSetConnectAttr(connection, SQL_ATTR_AUTOCOMMIT, mode, 0),
                        SQL_HANDLE_DBC, connection)) {
        task->cause = SPS_SQL_LOST; /* nobody knows which mode it is in */
    }
    return task->cause == SPS_SQL_FINE;
}

static bool end_transaction(sps_odbc_task_t *task, SQLSMALLINT how)
{
    SQLHDBC connection = task->link->connection;

    return !task->link->in_transaction ||
           (sps_odbc_check(task, SQLEndTran(SQL_HANDLE_DBC, connection, how), SQL_HANDLE_DBC,
                           connection) &&
            set_transaction(task, false));
}

static bool run_step(sps_odbc_task_t *task, sps_sql_step_t *step)
{
    if (sps_deadline_left_ms(task->deadline) == 0) {
        task->cause = SPS_SQL_TIMEOUT;
        task->summary = "no answer in time";
        return false;
    }
    switch (step->kind) {
    case SPS_SQL_BEGIN:
        return set_transaction(task, true);
    case SPS_SQL_COMMIT:
        return end_transaction(task, SQL_COMMIT);
    case SPS_SQL_ROLLBACK:
        return end_transaction(task, SQL_ROLLBACK);
    default:
        return sps_odbc_statement_run(task, step);
    }
}

static bool run_steps(sps_odbc_task_t *task)
{
    run_t *run = task->data;

    while (run->done < run->count && run_step(task, &run->copies[run->done])) {
        run->done++;
    }
    return run->done == run->count;
}

static sps_sql_step_t copy_step(const sps_sql_step_t *step, apr_pool_t *pool)
{
    sps_sql_step_t copy = *step;

    copy.sql = apr_pstrdup(pool, step->sql);
    copy.parameters = apr_array_copy(pool, step->parameters);
    for (int i = 0; i < copy.parameters->nelts; i++) {
        sps_sql_value_t *value = &APR_ARRAY_IDX(copy.parameters, i, sps_sql_value_t);
        value->data = apr_pstrmemdup(pool, value->data, value->size);
    }
    return copy;
}

void sps_odbc_run(sps_sql_pipeline_t *pipeline, sps_sql_step_t *const *steps, int count)
{
    sps_odbc_task_t *task = sps_odbc_task_create(pipeline);
    run_t *run = task->data = apr_palloc(task->pool, sizeof *run);

    *run = (run_t){apr_palloc(task->pool, sizeof *run->copies * (apr_size_t)count), count, 0};
    for (int i = 0; i < count; i++) {
        run->copies[i] = copy_step(steps[i], task->pool);
    }
    if (!sps_odbc_task_run(pipeline, task, run_steps)) {
        return;
    }
    for (int i = 0; i < run->done; i++) {
        *steps[i] = run->copies[i];
    }
    sps_odbc_task_report(pipeline, task, run->done < count ? steps[run->done] : NULL);
}
