/* Hands work to the delegate, and takes back what came of it. */
#include "config.h"
#include "store/sql/odbc/odbc.h"

#include "base/thread.h"

sps_odbc_job_t *sps_odbc_job_create(sps_sql_pipeline_t *pipeline)
{
    sps_odbc_link_t *link = pipeline->connection->link;
    apr_pool_t *pool = link->job_pool = sps_shared_pool_create();
    sps_odbc_job_t *job = apr_palloc(pool, sizeof *job);

    *job = (sps_odbc_job_t){.link = link, .pool = pool, .deadline = pipeline->deadline};
    return job;
}

static void work_on(void *baton)
{
    sps_odbc_job_t *job = baton;

    job->work(job);
}

static apr_status_t destroy_pool(void *pool)
{
    apr_pool_destroy(pool);
    return APR_SUCCESS;
}

bool sps_odbc_job_run(sps_sql_pipeline_t *pipeline, sps_odbc_job_t *job, sps_odbc_work_fn *work)
{
    sps_odbc_link_t *link = job->link;

    job->work = work;
    if (!sps_delegate_call(link->delegate, work_on, job, pipeline->deadline)) {
        return sps_sql_fail(pipeline, SPS_SQL_TIMEOUT, NULL, "no answer in time", NULL);
    }
    link->job_pool = NULL;
    apr_pool_cleanup_register(pipeline->pool, job->pool, destroy_pool, apr_pool_cleanup_null);
    return true;
}

bool sps_odbc_job_report(sps_sql_pipeline_t *pipeline, const sps_odbc_job_t *job,
                         const sps_sql_step_t *step)
{
    return job->cause == SPS_SQL_FINE ||
           sps_sql_fail(pipeline, job->cause, step, job->summary, job->detail);
}
