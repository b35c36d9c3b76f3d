/* Opens a connection, sets it up, and learns how to tell whether its server is the primary. */
#include "config.h"
#include "store/sql/mysql/link.h"

#include <apr_strings.h>

#include "base/buffer.h"
#include "store/keepalive.h"

/* Each takes a server out of use, if the server has it. super_read_only sets read_only, and so does
 * Group Replication on its secondaries. */
#define FENCES                                                                   \
    "'read_only', 'innodb_read_only', 'innodb_force_recovery', 'offline_mode', " \
    "'transaction_read_only', 'tx_read_only', 'wsrep_reject_queries'"

/* Strict mode, so that nothing is cut to fit. No waiting for rows where the server allows that,
 * since it counts in seconds: the dialect has its own way. The server stops a statement that we no
 * longer wait for, and frees a frozen child's locks. */
static void add_settings(sps_sql_pipeline_t *pipeline)
{
    const sps_sql_store_t *store = pipeline->connection->store;
    const sps_mysql_options_t *options = store->options;
    apr_time_t timeout = apr_time_as_msec(store->config->timeout);

    if (options->assignments != NULL) {
        sps_sql_add_text(pipeline, apr_pstrcat(pipeline->pool, "SET ", options->assignments, NULL));
        sps_sql_add_text(pipeline, "SET NAMES utf8mb4");
    }
    sps_sql_add_text(
        pipeline,
        apr_psprintf(pipeline->pool,
                     "SET SESSION sql_mode = 'STRICT_ALL_TABLES,NO_ENGINE_SUBSTITUTION', "
                     "autocommit = 1, completion_type = 0, foreign_key_checks = 1, "
                     "max_seeks_for_key = 1, lock_wait_timeout = 1, "
                     "innodb_lock_wait_timeout = 1 /*M! - 1, idle_transaction_timeout = "
                     "%" APR_TIME_T_FMT ", max_statement_time = %" APR_TIME_T_FMT "e-3 */ "
                     "/*!50708 , max_execution_time = %" APR_TIME_T_FMT " */",
                     timeout / 1000 + 2, timeout, timeout));
}

/* Any node of a Galera cluster takes writes, so a read must first wait for those of the others. A
 * node that has lost the cluster then fails it. */
static bool join_cluster(sps_sql_pipeline_t *pipeline)
{
    sps_sql_add_text(pipeline,
                     "SET SESSION wsrep_sync_wait = @@wsrep_sync_wait | 7, wsrep_dirty_reads = 0");
    const sps_sql_step_t *ready =
        sps_sql_add_text(pipeline, "SHOW GLOBAL STATUS LIKE 'wsrep_ready'");

    return sps_sql_send(pipeline) &&
           ((ready->rows == 1 && strcmp(sps_sql_cell(ready, 0, 1)->data, "ON") == 0) ||
            sps_sql_fail(pipeline, SPS_SQL_UNFIT, NULL, SPS_MYSQL_NO_QUORUM, NULL));
}

/* Builds the link's test of fitness from those of the FENCES that the server has. */
static bool read_variables(sps_sql_pipeline_t *pipeline, const sps_sql_step_t *variables)
{
    sps_mysql_link_t *link = pipeline->connection->link;
    sps_buffer_t test = {.pool = link->pool};
    bool clustered = false;

    sps_buffer_add_text(&test, "SELECT CASE WHEN 0 THEN NULL");
    for (int row = 0; row < variables->rows; row++) {
        const char *name = sps_sql_cell(variables, row, 0)->data;
        if (strcmp(name, "wsrep_on") == 0) {
            clustered = strcmp(sps_sql_cell(variables, row, 1)->data, "ON") == 0;
        }
        else {
            sps_buffer_printf(
                &test,
                " WHEN CAST(@@global.%s AS CHAR) NOT IN ('0', 'OFF', 'NONE') THEN '%s is set'",
                name, name);
        }
    }
    sps_buffer_add_text(&test, " END");
    link->fitness = sps_buffer_text(&test);
    return !clustered || join_cluster(pipeline);
}

static bool adapt(sps_sql_pipeline_t *pipeline, sps_mysql_link_t *link)
{
    add_settings(pipeline);
    const sps_sql_step_t *variables = sps_sql_add_text(
        pipeline, "SHOW GLOBAL VARIABLES WHERE Variable_name IN ('wsrep_on', " FENCES ")");
    if (!sps_sql_send(pipeline) || !read_variables(pipeline, variables)) {
        return false;
    }
    /* From here on, the test goes along. */
    const sps_sql_step_t *limit = sps_sql_add_text(pipeline, "SELECT @@max_allowed_packet");
    if (!sps_sql_send(pipeline)) {
        return false;
    }
    link->packet_max = (apr_size_t)sps_sql_cell(limit, 0, 0)->number;
    return true;
}

static apr_status_t close_link(void *baton)
{
    sps_mysql_link_t *link = baton;

    /* Statements that have lost their connection are freed without a word to the server. */
    mysql_close(link->connection);
    sps_mysql_forget_statements(link);
    return APR_SUCCESS;
}

bool sps_mysql_open(sps_sql_pipeline_t *pipeline, const sps_host_t *host, apr_pool_t *pool)
{
    sps_mysql_link_t *link = apr_palloc(pool, sizeof *link);
    apr_pool_t *statements = NULL;

    apr_pool_create(&statements, pool);
    *link = (sps_mysql_link_t){
        .pool = pool, .statements = apr_hash_make(statements), .packet_max = APR_SIZE_MAX};
    apr_pool_pre_cleanup_register(pool, link, close_link);
    pipeline->connection->link = link;
    if (!sps_mysql_log_in(pipeline, host)) {
        return false;
    }
    sps_keep_alive(link->socket, pipeline->connection->store->config->timeout);
    return pipeline->dialect->admit(pipeline) && adapt(pipeline, link);
}

bool sps_mysql_usable(void *link)
{
    const sps_mysql_link_t *self = link;

    return sps_sql_socket_quiet(self->socket);
}
