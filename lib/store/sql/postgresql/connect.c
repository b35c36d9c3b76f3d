/* Opens a connection, makes sure that its server is the primary, and sets it up. */
#include "config.h"
#include "store/sql/postgresql/postgresql.h"

#include <poll.h>
#include <stdlib.h>
#include <unistd.h>

#include <apr_strings.h>

#include "store/keepalive.h"

/* Fails if the transaction is read-only, and otherwise changes nothing. */
#define REQUIRE_WRITABLE "set_config('transaction_read_only', 'off', true)"

static PGconn *start_connecting(const sps_postgresql_options_t *options, const sps_host_t *host,
                                apr_pool_t *pool)
{
    apr_table_t *keywords = apr_table_copy(pool, options->keywords);
    const char *home = getenv("HOME");

    /* To libpq, an empty value is none. */
    apr_table_setn(keywords, "host", host->name);
    apr_table_setn(keywords, "port", host->port != 0 ? apr_itoa(pool, host->port) : "");
    /* httpd's children may keep root's HOME, and libpq gives up on TLS if it cannot look there. */
    if (home != NULL && access(home, X_OK) != 0 && getenv("PGSSLCERT") == NULL &&
        apr_table_get(keywords, "sslcert") == NULL) {
        apr_table_setn(keywords, "sslcert", "/dev/null/none");
    }

    const apr_array_header_t *entries = apr_table_elts(keywords);
    apr_size_t size = sizeof(char *) * (apr_size_t)(entries->nelts + 1);
    const char **names = apr_pcalloc(pool, size);
    const char **values = apr_pcalloc(pool, size);
    for (int i = 0; i < entries->nelts; i++) {
        names[i] = APR_ARRAY_IDX(entries, i, apr_table_entry_t).key;
        values[i] = APR_ARRAY_IDX(entries, i, apr_table_entry_t).val;
    }
    return PQconnectStartParams(names, values, 0);
}

/* libpq keeps no error code for a failure to connect. */
static const char *summarize(const char *message)
{
    static const char *const summaries[][2] = {
        {"authentication failed", "wrong user or password"},
        {"no password supplied", "a password is needed"},
        {"too many", "the connection limit is reached"},
        {"connection slots", "the connection limit is reached"},
        {"no more connections", "the connection limit is reached"},
        {"certificate", "the TLS certificate is not accepted"},
    };

    for (apr_size_t i = 0; i < sizeof summaries / sizeof *summaries; i++) {
        if (strstr(message, summaries[i][0]) != NULL) {
            return summaries[i][1];
        }
    }
    return "cannot connect";
}

static bool finish_connecting(sps_sql_pipeline_t *pipeline, PGconn *connection)
{
    PostgresPollingStatusType status =
        PQstatus(connection) == CONNECTION_BAD ? PGRES_POLLING_FAILED : PGRES_POLLING_WRITING;

    while (status == PGRES_POLLING_READING || status == PGRES_POLLING_WRITING) {
        if (!sps_sql_await(pipeline, PQsocket(connection),
                           status == PGRES_POLLING_READING ? POLLIN : POLLOUT)) {
            return false;
        }
        status = PQconnectPoll(connection);
    }
    if (status != PGRES_POLLING_OK || PQsetnonblocking(connection, 1) != 0 ||
        PQenterPipelineMode(connection) != 1) {
        const char *message = PQerrorMessage(connection);
        return sps_sql_fail(pipeline, SPS_SQL_LOST, NULL, summarize(message), message);
    }
    return true;
}

/* Every statement of ours goes by an index. The planner is told so, since a plan that it made for
 * a new table would otherwise be kept while the table grows. The server stops a statement that
 * we no longer wait for, and frees a frozen child's locks. */
static const char *settings(const sps_sql_store_t *store, bool per_transaction, apr_pool_t *pool)
{
    const sps_postgresql_options_t *options = store->options;
    const char *text = apr_psprintf(
        pool,
        "SELECT set_config('lock_timeout', '%d', @), set_config('jit', 'off', @), "
        "set_config('enable_seqscan', 'off', @), set_config('enable_bitmapscan', 'off', @), "
        "set_config('enable_hashjoin', 'off', @), set_config('enable_mergejoin', 'off', @), "
        "set_config('max_parallel_workers_per_gather', '0', @), "
        "set_config('plan_cache_mode', 'force_generic_plan', @), "
        "set_config('default_transaction_isolation', 'read committed', @), "
        "set_config('statement_timeout', '%" APR_TIME_T_FMT "', @), "
        "set_config('idle_in_transaction_session_timeout', '%" APR_TIME_T_FMT "s', @)",
        SPS_SQL_LOCK_WAIT_MS, apr_time_as_msec(store->config->timeout),
        apr_time_sec(store->config->timeout) + 2);
    const char *scope = per_transaction ? "true" : "false";

    text = sps_sql_replace(text, "@", scope, pool);
    return options->search_path == NULL
               ? text
               : apr_psprintf(pool, "%s, set_config('search_path', '%s', %s)", text,
                              options->search_path, scope);
}

/* A pooler makes up the process id that it announces. Behind one, each transaction may get another
 * backend, even of another server, so nothing may be left in a backend and nothing expected there.
 * With no pooler, a server from version 14 on tells us by itself if it turns read-only. */
static bool adapt(sps_sql_pipeline_t *pipeline, sps_postgresql_link_t *link)
{
    sps_sql_connection_t *connection = pipeline->connection;
    const sps_sql_step_t *facts = sps_sql_add_text(
        pipeline, "SELECT pg_backend_pid(), current_setting('transaction_read_only')::bool::int, "
                  "pg_is_in_recovery()::int");

    if (!sps_sql_send(pipeline)) {
        return false;
    }
    if (facts->rows != 1 || sps_sql_cell(facts, 0, 1)->number != 0) {
        bool standby = facts->rows == 1 && sps_sql_cell(facts, 0, 2)->number != 0;
        return sps_sql_fail(pipeline, SPS_SQL_UNFIT, NULL, SPS_SQL_NOT_PRIMARY,
                            standby ? "it is a standby" : SPS_POSTGRESQL_FENCE " is on");
    }
    if (sps_sql_cell(facts, 0, 0)->number != PQbackendPID(link->connection)) {
        connection->preamble = apr_pstrcat(
            link->pool, settings(connection->store, true, link->pool), ", " REQUIRE_WRITABLE, NULL);
        return true;
    }
    sps_sql_add_text(pipeline, settings(connection->store, false, pipeline->pool));
    link->own_backend = sps_sql_send(pipeline);
    if (PQparameterStatus(link->connection, SPS_POSTGRESQL_FENCE) == NULL) {
        connection->preamble = "SELECT " REQUIRE_WRITABLE;
    }
    return link->own_backend;
}

static bool has_own_keepalives(const sps_postgresql_options_t *options)
{
    static const char *const keywords[] = {"keepalives", "keepalives_idle", "keepalives_interval",
                                           "keepalives_count", "tcp_user_timeout"};
    bool found = false;

    for (apr_size_t i = 0; i < sizeof keywords / sizeof *keywords; i++) {
        found |= apr_table_get(options->keywords, keywords[i]) != NULL;
    }
    return found;
}

static apr_status_t close_connection(void *connection)
{
    PQfinish(connection);
    return APR_SUCCESS;
}

static void ignore_notice(void *baton, const char *message)
{
    (void)baton;
    (void)message;
}

bool sps_postgresql_open(sps_sql_pipeline_t *pipeline, const sps_host_t *host, apr_pool_t *pool)
{
    const sps_sql_store_t *store = pipeline->connection->store;
    sps_postgresql_link_t *link = apr_palloc(pool, sizeof *link);
    PGconn *connection = start_connecting(store->options, host, pipeline->pool);

    if (connection == NULL) {
        return sps_sql_fail(pipeline, SPS_SQL_LOST, NULL, "out of memory", NULL);
    }
    apr_pool_cleanup_register(pool, connection, close_connection, apr_pool_cleanup_null);
    PQsetNoticeProcessor(connection, ignore_notice, NULL);
    *link = (sps_postgresql_link_t){
        .connection = connection, .pool = pool, .statements = apr_hash_make(pool)};
    pipeline->connection->link = link;
    if (!finish_connecting(pipeline, connection)) {
        return false;
    }
    if (!has_own_keepalives(store->options)) {
        sps_keep_alive(PQsocket(connection), store->config->timeout);
    }
    return pipeline->dialect->admit(pipeline) && adapt(pipeline, link);
}

bool sps_postgresql_usable(void *link)
{
    const sps_postgresql_link_t *self = link;

    return sps_sql_socket_quiet(PQsocket(self->connection));
}
