/* The ODBC driver, on unixODBC. Any of its calls may block, so a delegate makes them all, in tasks
 * that own whatever they use. */
#ifndef SPS_ODBC_H
#define SPS_ODBC_H

#include <sql.h>
#include <sqlext.h>

#include "store/delegate.h"
#include "store/sql/pipeline.h"

/* It lives in the delegate's pool. */
typedef struct sps_odbc_link_t {
    sps_delegate_t *delegate;
    SQLHENV environment;
    SQLHDBC connection;
    SQLULEN seconds; /* for which the server may work on a statement */
    /* PostgreSQL's driver adds ::int8 to a parameter that is typed as a number, which HSQLDB does
     * not take. It leaves the type of text to the server. */
    bool casts_numbers;
    bool in_transaction;
    apr_pool_t *task_pool; /* of the task that is running */
    sps_deadline_t trusted_until;
} sps_odbc_link_t;

typedef struct sps_odbc_task_t sps_odbc_task_t;
typedef bool sps_odbc_work_fn(sps_odbc_task_t *task);

struct sps_odbc_task_t {
    sps_odbc_link_t *link;
    apr_pool_t *pool;
    sps_deadline_t deadline;
    sps_odbc_work_fn *work;
    void *data;

    sps_sql_cause_t cause;
    const char *summary, *detail;
};

/* ---- task.c ---- */

/* Its `data` is to be copied into its pool. */
sps_odbc_task_t *sps_odbc_task_create(sps_sql_pipeline_t *pipeline);

/* False if the time ran out, which is then the pipeline's fault, and the task is gone. Otherwise it
 * lasts as long as the pipeline's pool, and its own failure is left for the caller to report. */
bool sps_odbc_task_run(sps_sql_pipeline_t *pipeline, sps_odbc_task_t *task, sps_odbc_work_fn *work);

/* False, after noting the fault, if the task has failed. `step` may be NULL. */
bool sps_odbc_task_report(sps_sql_pipeline_t *pipeline, const sps_odbc_task_t *task,
                          const sps_sql_step_t *step);

/* ---- errors.c ---- */

/* True if the call succeeded. If not, the handle's diagnosis becomes the task's failure. */
bool sps_odbc_check(sps_odbc_task_t *task, SQLRETURN returned, SQLSMALLINT type, SQLHANDLE handle);

bool sps_odbc_is_dead(const sps_odbc_link_t *link);

/* ---- wide.c. Text crosses as UTF-16, since a driver takes narrow text to be in the locale. ----
 */

/* `size`, in bytes, may be NULL. */
SQLWCHAR *sps_odbc_widen(const char *text, SQLLEN *size, apr_pool_t *pool);
sps_sql_value_t sps_odbc_narrow(const SQLWCHAR *text, apr_size_t length, apr_pool_t *pool);

/* ---- statement.c, on the delegate ---- */

/* NULL after a failure. The caller frees it. */
SQLHSTMT sps_odbc_statement_open(sps_odbc_task_t *task, SQLULEN seconds);
bool sps_odbc_statement_execute(sps_odbc_task_t *task, SQLHSTMT statement,
                                const sps_sql_step_t *step);
bool sps_odbc_statement_fetch(sps_odbc_task_t *task, SQLHSTMT statement, sps_sql_step_t *step);

/* Does all of those, and frees the statement. */
bool sps_odbc_statement_run(sps_odbc_task_t *task, sps_sql_step_t *step);

/* ---- run.c and catalog.c ---- */

void sps_odbc_run(sps_sql_pipeline_t *pipeline, sps_sql_step_t *const *steps, int count);
bool sps_odbc_describe(sps_sql_pipeline_t *pipeline, sps_sql_table_t *table);

#endif
