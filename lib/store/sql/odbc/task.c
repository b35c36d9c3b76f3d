/* Hands work to the delegate, and takes back what came of it. */
#include "config.h"
#include "store/sql/odbc/odbc.h"

#include "base/thread.h"

sps_odbc_task_t *sps_odbc_task_create(sps_sql_pipeline_t *pipeline)
{
    sps_odbc_link_t *link = pipeline->connection->link;
    apr_pool_t *pool = link->task_pool = sps_shared_pool_create();
    sps_odbc_task_t *task = apr_palloc(pool, sizeof *task);

    *task = (sps_odbc_task_t){.link = link, .pool = pool, .deadline = pipeline->deadline};
    return task;
}

static void work_on(void *baton)
{
    sps_odbc_task_t *task = baton;

    task->work(task);
}

static apr_status_t destroy_pool(void *pool)
{
    apr_pool_destroy(pool);
    return APR_SUCCESS;
}

bool sps_odbc_task_run(sps_sql_pipeline_t *pipeline, sps_odbc_task_t *task, sps_odbc_work_fn *work)
{
    sps_odbc_link_t *link = task->link;

    task->work = work;
    if (!sps_delegate_call(link->delegate, work_on, task, pipeline->deadline)) {
        return sps_sql_fail(pipeline, SPS_SQL_TIMEOUT, NULL, "no answer in time", NULL);
    }
    link->task_pool = NULL;
    apr_pool_cleanup_register(pipeline->pool, task->pool, destroy_pool, apr_pool_cleanup_null);
    return true;
}

bool sps_odbc_task_report(sps_sql_pipeline_t *pipeline, const sps_odbc_task_t *task,
                          const sps_sql_step_t *step)
{
    return task->cause == SPS_SQL_FINE ||
           sps_sql_fail(pipeline, task->cause, step, task->summary, task->detail);
}
