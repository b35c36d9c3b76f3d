/* Oracle's libmysqlclient. It runs one statement at a time, and blocks: so it runs on a delegate,
 * and at the deadline its socket is shut down under it. */
#include "config.h"
#include "store/sql/mysql/link.h"

#ifndef MARIADB_PACKAGE_VERSION_ID

#include <fcntl.h>
#include <pthread.h>
#include <sys/socket.h>
#include <unistd.h>

#define SYSTEM_AUTHORITIES "/etc/ssl/certs"

static void start_library(void)
{
    mysql_library_init(0, NULL, NULL);
}

static void set_options(MYSQL *connection, const sps_sql_store_t *store)
{
    static const unsigned modes[TLS_MODES] = {SSL_MODE_DISABLED, SSL_MODE_PREFERRED,
                                              SSL_MODE_REQUIRED, SSL_MODE_VERIFY_CA,
                                              SSL_MODE_VERIFY_IDENTITY};
    const sps_mysql_options_t *options = store->options;
    /* Ends a login that nobody waits for any more. */
    unsigned seconds = (unsigned)apr_time_sec(store->config->timeout) + 2;

    mysql_options(connection, MYSQL_OPT_READ_TIMEOUT, &seconds);
    mysql_options(connection, MYSQL_OPT_SSL_MODE, &modes[options->tls]);
    mysql_options(connection, MYSQL_OPT_GET_SERVER_PUBLIC_KEY, &options->fetches_key);
    mysql_options(connection, MYSQL_ENABLE_CLEARTEXT_PLUGIN, &(bool){options->tls >= TLS_REQUIRED});
    if (options->tls >= TLS_VERIFY_CA && options->authority == NULL) {
        mysql_options(connection, MYSQL_OPT_SSL_CAPATH, SYSTEM_AUTHORITIES);
    }
}

static bool fail_late(sps_sql_pipeline_t *pipeline)
{
    pipeline->fault.cause = SPS_SQL_FINE; /* whatever came of cutting it off */
    return sps_sql_fail(pipeline, SPS_SQL_TIMEOUT, NULL, "no answer in time", NULL);
}

static apr_status_t close_socket(void *baton)
{
    const sps_mysql_link_t *link = baton;

    close(link->socket);
    return APR_SUCCESS;
}

/* The library closes its descriptor when it likes, after which the number may be another's. */
static bool copy_socket(sps_sql_pipeline_t *pipeline, sps_mysql_link_t *link)
{
    fcntl(link->connection->net.fd, F_SETFD, FD_CLOEXEC);
    link->socket = fcntl(link->connection->net.fd, F_DUPFD_CLOEXEC, 0);
    if (link->socket < 0) {
        return sps_sql_fail(pipeline, SPS_SQL_LOST, NULL, "too many open files", NULL);
    }
    apr_pool_cleanup_register(link->pool, link, close_socket, apr_pool_cleanup_null);
    return true;
}

bool sps_mysql_log_in(sps_sql_pipeline_t *pipeline, const sps_host_t *host)
{
    static pthread_once_t started = PTHREAD_ONCE_INIT;
    sps_mysql_link_t *link = pipeline->connection->link;
    sps_result_t result;

    pthread_once(&started, start_library);
    if (sps_delegate_start(&link->delegate, link->pool, &result) != SPS_OK) {
        return sps_sql_fail(pipeline, SPS_SQL_LOST, NULL, result.message, NULL);
    }
    sps_mysql_login_t *login =
        sps_mysql_login_prepare(pipeline, host, sps_delegate_pool(link->delegate));
    if (login == NULL) {
        return false;
    }
    set_options(login->connection, pipeline->connection->store);
    if (!sps_delegate_call(link->delegate, sps_mysql_login_attempt, login, pipeline->deadline)) {
        return fail_late(pipeline);
    }
    return sps_mysql_login_finish(pipeline, login) && copy_socket(pipeline, link);
}

void sps_mysql_within_deadline(sps_sql_pipeline_t *pipeline, sps_delegate_fn *work, void *baton)
{
    const sps_mysql_link_t *link = pipeline->connection->link;

    if (!sps_delegate_call(link->delegate, work, baton, pipeline->deadline)) {
        shutdown(link->socket, SHUT_RDWR);
        sps_delegate_finish(link->delegate);
        fail_late(pipeline);
    }
}

bool sps_mysql_send(MYSQL_STMT *statement, MYSQL_BIND *parameters)
{
    (void)statement;
    (void)parameters;
    return true;
}

bool sps_mysql_await(MYSQL_STMT *statement, MYSQL_BIND *parameters)
{
    unsigned count = (unsigned)mysql_stmt_param_count(statement);

    /* Executing would write to where the last result was bound, which is gone. */
    statement->bind_result_done = 0;
#if MYSQL_VERSION_ID >= 80200
    bool bound = count == 0 || !mysql_stmt_bind_named_param(statement, parameters, count, NULL);
#else
    bool bound = count == 0 || !mysql_stmt_bind_param(statement, parameters);
#endif
    return bound && mysql_stmt_execute(statement) == 0;
}

#endif
