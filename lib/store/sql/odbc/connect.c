/* The store behind odbc:, and its connections. */
#include "config.h"
#include "store/sql/odbc/odbc.h"

#include <apr_strings.h>

#include "store/odbc_string.h"
#include "store/registry.h"
#include "store/sql/sql.h"

/* Some drivers ask the server whether the connection is open, so that is done seldom and briefly.
 */
#define TRUST_PERIOD apr_time_from_sec(1)
#define QUESTION_TIME apr_time_from_msec(100)

static sps_code_t read_url(sps_sql_store_t *store, apr_pool_t *pool, sps_result_t *result)
{
    const sps_url_t *url = &store->config->url;

    if (apr_table_get(url->parameters, "DSN") == NULL &&
        apr_table_get(url->parameters, "FILEDSN") == NULL &&
        apr_table_get(url->parameters, "Driver") == NULL) {
        return sps_fail(
            result, SPS_E_INVALID,
            "an ODBC connection string needs a DSN or a Driver, as in odbc:DSN=sessions");
    }
    store->options = (void *)sps_odbc_string_write(url, pool);
    APR_ARRAY_PUSH(store->hosts, sps_host_t) = (sps_host_t){"", 0};
    return SPS_OK;
}

static apr_status_t close_link(void *baton)
{
    const sps_odbc_link_t *link = baton;

    /* Some drivers commit when they disconnect. */
    if (link->in_transaction) {
        SQLEndTran(SQL_HANDLE_DBC, link->connection, SQL_ROLLBACK);
    }
    if (link->connection != NULL) {
        SQLDisconnect(link->connection);
        SQLFreeHandle(SQL_HANDLE_DBC, link->connection);
    }
    if (link->environment != NULL) {
        SQLFreeHandle(SQL_HANDLE_ENV, link->environment);
    }
    if (link->task_pool != NULL) {
        apr_pool_destroy(link->task_pool);
    }
    return APR_SUCCESS;
}

static void set_number(SQLHDBC connection, SQLINTEGER attribute, SQLULEN number)
{
    /* NOLINTNEXTLINE(performance-no-int-to-ptr): as ODBC takes a number */
    SQLSetConnectAttrW(connection, attribute, (SQLPOINTER)number, SQL_IS_UINTEGER);
}

static bool log_in(sps_odbc_task_t *task)
{
    sps_odbc_link_t *link = task->link;

    if (!SQL_SUCCEEDED(SQLAllocHandle(SQL_HANDLE_ENV, NULL, &link->environment)) ||
        !SQL_SUCCEEDED(
            SQLSetEnvAttr(link->environment, SQL_ATTR_ODBC_VERSION, (SQLPOINTER)SQL_OV_ODBC3, 0)) ||
        !SQL_SUCCEEDED(SQLAllocHandle(SQL_HANDLE_DBC, link->environment, &link->connection))) {
        task->cause = SPS_SQL_LOST;
        task->summary = "the driver manager does not start";
        return false;
    }
    set_number(link->connection, SQL_ATTR_LOGIN_TIMEOUT, link->seconds);
    SQLRETURN returned = SQLDriverConnectW(link->connection, NULL, task->data, SQL_NTS, NULL, 0,
                                           &(SQLSMALLINT){0}, SQL_DRIVER_NOPROMPT);
    if (!sps_odbc_check(task, returned, SQL_HANDLE_DBC, link->connection)) {
        return false;
    }
    set_number(link->connection, SQL_ATTR_TXN_ISOLATION, SQL_TXN_READ_COMMITTED);
    char driver[64] = "";
    SQLGetInfo(link->connection, SQL_DRIVER_NAME, driver, sizeof driver, NULL);
    link->casts_numbers = strstr(driver, "psqlodbc") != NULL;
    return true;
}

static bool open_link(sps_sql_pipeline_t *pipeline, const sps_host_t *host, apr_pool_t *pool)
{
    const sps_sql_store_t *store = pipeline->connection->store;
    sps_delegate_t *delegate = NULL;
    sps_result_t result;

    (void)host;
    if (sps_delegate_start(&delegate, pool, &result) != SPS_OK) {
        return sps_sql_fail(pipeline, SPS_SQL_LOST, NULL, result.message, NULL);
    }
    sps_odbc_link_t *link = apr_palloc(sps_delegate_pool(delegate), sizeof *link);
    *link = (sps_odbc_link_t){.delegate = delegate,
                              .seconds = (SQLULEN)apr_time_sec(store->config->timeout) + 1,
                              .trusted_until = sps_deadline_in(TRUST_PERIOD)};
    apr_pool_cleanup_register(sps_delegate_pool(delegate), link, close_link, apr_pool_cleanup_null);
    pipeline->connection->link = link;

    sps_odbc_task_t *task = sps_odbc_task_create(pipeline);
    task->data = sps_odbc_widen(store->options, NULL, task->pool);
    return sps_odbc_task_run(pipeline, task, log_in) && sps_odbc_task_report(pipeline, task, NULL);
}

static void renew_trust(void *baton)
{
    sps_odbc_link_t *link = baton;

    link->trusted_until = sps_odbc_is_dead(link) ? 0 : sps_deadline_in(TRUST_PERIOD);
}

static bool usable(void *baton)
{
    sps_odbc_link_t *link = baton;

    return sps_deadline_in(0) < link->trusted_until ||
           (sps_delegate_call(link->delegate, renew_trust, link, sps_deadline_in(QUESTION_TIME)) &&
            link->trusted_until != 0);
}

static const sps_sql_driver_t driver = {
    .name = "ODBC",
    .dialect = &sps_sql_portable,
    .punctual = true,
    .configure = read_url,
    .open = open_link,
    .usable = usable,
    .run = sps_odbc_run,
    .describe = sps_odbc_describe,
};

static sps_code_t configure(sps_store_t *store, const sps_store_config_t *config, apr_pool_t *pool,
                            sps_result_t *result)
{
    return sps_sql_configure(&driver, store, config, pool, result);
}

const sps_store_provider_t sps_store_odbc = {
    .name = "odbc",
    .configure = configure,
    SPS_SQL_OPERATIONS,
};
