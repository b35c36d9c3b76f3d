/* From a URL, libpq's or JDBC's, to an open connection. */
#include "config.h"
#include "store/sql/postgresql/postgresql.h"

#include <poll.h>
#include <stdlib.h>
#include <unistd.h>

#include <apr_lib.h>
#include <apr_strings.h>

#include "base/quantity.h"
#include "store/sql/parameters.h"

/* They tune the Java driver or a pool, or set timeouts that our deadline stands in for. */
static const char harmless[] =
    "adaptiveFetch assumeMinServerVersion autosave binaryTransfer cancelSignalTimeout "
    "characterEncoding charSet cleanupSavepoints client_encoding connectTimeout "
    "defaultRowFetchSize escapeSyntaxCallMode hostRecheckSeconds loadBalanceHosts loggerFile "
    "loggerLevel loginTimeout logServerErrorDetail logUnclosedConnections pgbouncer "
    "preferQueryMode preparedStatementCacheQueries preparedStatementCacheSizeMiB prepareThreshold "
    "receiveBufferSize reWriteBatchedInserts sendBufferSize serverTimezone socketTimeout "
    "stringtype tcpKeepAlive tcpNoDelay useUnicode";

typedef struct options_t {
    apr_table_t *keywords;   /* libpq's */
    const char *search_path; /* may be NULL */
} options_t;

/* JDBC's spellings, such as ApplicationName and channelBinding, match libpq's too. */
static void take_keywords(apr_table_t *given, apr_table_t *keywords)
{
    PQconninfoOption *known = PQconninfoParse("", NULL);

    for (const PQconninfoOption *option = known; option && option->keyword; option++) {
        const char *value = strcmp(option->keyword, "replication") != 0
                                ? sps_sql_parameter_take(given, option->keyword)
                                : NULL;
        if (value != NULL) {
            apr_table_set(keywords, option->keyword, value);
        }
    }
    PQconninfoFree(known);
}

static char *lower_case(const char *text, apr_pool_t *pool)
{
    char *copy = apr_pstrdup(pool, text);

    for (char *at = copy; *at != '\0'; at++) {
        *at = (char)(*at == '_' ? '-' : apr_tolower(*at));
    }
    return copy;
}

static sps_code_t read_tls(const sps_url_t *url, apr_table_t *given, apr_table_t *keywords,
                           apr_pool_t *pool, sps_result_t *result)
{
    const char *mode = apr_table_get(keywords, "sslmode");
    const char *factory = apr_table_get(given, "sslfactory");
    bool trusting = factory && strcmp(factory, "org.postgresql.ssl.NonValidatingFactory") == 0;

    if (trusting || (factory && strcmp(factory, "org.postgresql.ssl.LibPQFactory") == 0)) {
        apr_table_unset(given, "sslfactory");
    }
    /* For the JDBC driver ssl=true verifies the server, and for libpq it does not. */
    if (sps_sql_parameter_take_flag(given, "ssl") == 1 && mode == NULL) {
        mode = url->jdbc && !trusting ? "verify-full" : "require";
    }
    if (mode == NULL) {
        return SPS_OK;
    }
    if (!sps_sql_name_among(mode, "disable allow prefer require verify-ca verify-full")) {
        return sps_fail(result, SPS_E_INVALID,
                        "sslmode '%s' is none of disable, allow, prefer, require, verify-ca and "
                        "verify-full",
                        mode);
    }
    apr_table_setn(keywords, "sslmode", lower_case(mode, pool));
    return SPS_OK;
}

/* libpq's host and port parameters are lists, with one port for all hosts or one for each. */
static sps_code_t read_hosts(apr_table_t *keywords, apr_array_header_t *hosts, apr_pool_t *pool,
                             sps_result_t *result)
{
    char *names = apr_pstrdup(pool, apr_table_get(keywords, "host"));
    char *ports = apr_pstrdup(pool, apr_table_get(keywords, "port"));
    int64_t port = hosts->nelts == 1 ? APR_ARRAY_IDX(hosts, 0, sps_host_t).port : 0;

    if (names != NULL || hosts->nelts == 0) {
        apr_array_clear(hosts);
        do {
            const char *name = names != NULL ? strsep(&names, ",") : "";
            APR_ARRAY_PUSH(hosts, sps_host_t) = (sps_host_t){name, (int)port};
        } while (names != NULL);
    }
    for (int i = 0; i < hosts->nelts && apr_table_get(keywords, "port") != NULL; i++) {
        if (ports != NULL &&
            sps_integer_parse(strsep(&ports, ","), 1, 65535, &port, result) != SPS_OK) {
            return sps_fail(result, SPS_E_INVALID,
                            "the URL's port is not a number from 1 to 65535");
        }
        APR_ARRAY_IDX(hosts, i, sps_host_t).port = (int)port;
    }
    apr_table_unset(keywords, "host");
    apr_table_unset(keywords, "port");
    return SPS_OK;
}

static sps_code_t read_target(apr_table_t *given, apr_table_t *keywords, int hosts,
                              sps_result_t *result)
{
    const char *jdbc = sps_sql_parameter_take(given, "targetServerType");
    const char *target = jdbc != NULL ? jdbc : apr_table_get(keywords, "target_session_attrs");

    if (target != NULL &&
        !sps_sql_name_among(target, "any primary master preferPrimary read-write")) {
        return sps_fail(result, SPS_E_INVALID,
                        "the URL asks for a server of the kind '%s', but sessions need the primary",
                        target);
    }
    bool writable = hosts > 1 || (target != NULL && !sps_sql_name_equals(target, "any"));
    apr_table_setn(keywords, "target_session_attrs", writable ? "read-write" : "any");
    return SPS_OK;
}

static sps_code_t read_search_path(apr_table_t *given, options_t *options, sps_result_t *result)
{
    options->search_path = sps_sql_parameter_take(given, "currentSchema search_path");
    if (options->search_path != NULL && strpbrk(options->search_path, "'\\") != NULL) {
        return sps_fail(result, SPS_E_INVALID, "currentSchema cannot hold ' or \\");
    }
    return SPS_OK;
}

static void set_if_given(apr_table_t *keywords, const char *keyword, const char *value)
{
    if (value != NULL && *value != '\0') {
        apr_table_setn(keywords, keyword, value);
    }
}

sps_code_t sps_postgresql_configure(const sps_url_t *url, apr_array_header_t *hosts, void **options,
                                    apr_pool_t *pool, sps_result_t *result)
{
    apr_table_t *given = apr_table_copy(pool, url->parameters);
    apr_table_t *keywords = apr_table_make(pool, 8);
    options_t *made = apr_pcalloc(pool, sizeof *made);

    made->keywords = keywords;
    *options = made;
    set_if_given(keywords, "dbname", url->path + (*url->path == '/'));
    set_if_given(keywords, "user", url->user);
    set_if_given(keywords, "password", url->password);
    set_if_given(keywords, "client_encoding", "UTF8");
    set_if_given(keywords, "fallback_application_name", "mod_spring_session");
    sps_sql_parameter_take(given, harmless);
    take_keywords(given, keywords);
    if (read_tls(url, given, keywords, pool, result) != SPS_OK ||
        read_hosts(keywords, hosts, pool, result) != SPS_OK ||
        read_target(given, keywords, hosts->nelts, result) != SPS_OK ||
        read_search_path(given, made, result) != SPS_OK) {
        return result->code;
    }
    return sps_sql_parameters_finish(
        given, "libpq's parameters are, such as sslmode, sslrootcert, sslcert and sslkey", result);
}

static PGconn *start_connecting(const options_t *options, const sps_host_t *host, apr_pool_t *pool)
{
    apr_table_t *keywords = apr_table_copy(pool, options->keywords);
    const char *home = getenv("HOME");

    set_if_given(keywords, "host", host->name);
    set_if_given(keywords, "port", host->port != 0 ? apr_itoa(pool, host->port) : NULL);
    /* httpd's children may keep root's HOME, and libpq gives up on TLS if it cannot look there. */
    if (home != NULL && access(home, X_OK) != 0 && getenv("PGSSLCERT") == NULL &&
        apr_table_get(keywords, "sslcert") == NULL) {
        set_if_given(keywords, "sslcert", "/dev/null/none");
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
        {"read-only", "the server is a read-only replica"},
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
 * a new table would otherwise be kept while the table grows. A frozen child's locks are freed. */
static const char *settings(const sps_sql_store_t *store, bool per_transaction, apr_pool_t *pool)
{
    const options_t *options = store->options;
    const char *text = apr_psprintf(
        pool,
        "SELECT set_config('lock_timeout', '%d', @), set_config('jit', 'off', @), "
        "set_config('enable_seqscan', 'off', @), set_config('enable_bitmapscan', 'off', @), "
        "set_config('enable_hashjoin', 'off', @), set_config('enable_mergejoin', 'off', @), "
        "set_config('max_parallel_workers_per_gather', '0', @), "
        "set_config('plan_cache_mode', 'force_generic_plan', @), "
        "set_config('default_transaction_isolation', 'read committed', @), "
        "set_config('idle_in_transaction_session_timeout', '%" APR_TIME_T_FMT "s', @)",
        SPS_SQL_LOCK_WAIT_MS, apr_time_sec(store->config->timeout) + 2);
    const char *scope = per_transaction ? "true" : "false";

    text = sps_sql_replace(text, "@", scope, pool);
    return options->search_path == NULL
               ? text
               : apr_psprintf(pool, "%s, set_config('search_path', '%s', %s)", text,
                              options->search_path, scope);
}

/* A pooler makes up the process id that it announces. Behind one, each transaction may get another
 * backend, so nothing may be left in a backend and nothing expected there. */
static bool adapt(sps_sql_pipeline_t *pipeline, sps_postgresql_link_t *link)
{
    sps_sql_connection_t *connection = pipeline->connection;
    const sps_sql_step_t *backend = sps_sql_add_text(pipeline, "SELECT pg_backend_pid()");

    if (!sps_sql_send(pipeline)) {
        return false;
    }
    if (backend->rows != 1 ||
        sps_sql_cell(backend, 0, 0)->number != PQbackendPID(link->connection)) {
        connection->preamble = settings(connection->store, true, link->pool);
        return true;
    }
    sps_sql_add_text(pipeline, settings(connection->store, false, pipeline->pool));
    link->own_backend = sps_sql_send(pipeline);
    return link->own_backend;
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
    sps_postgresql_link_t *link = apr_palloc(pool, sizeof *link);
    PGconn *connection =
        start_connecting(pipeline->connection->store->options, host, pipeline->pool);

    if (connection == NULL) {
        return sps_sql_fail(pipeline, SPS_SQL_LOST, NULL, "out of memory", NULL);
    }
    apr_pool_cleanup_register(pool, connection, close_connection, apr_pool_cleanup_null);
    PQsetNoticeProcessor(connection, ignore_notice, NULL);
    *link = (sps_postgresql_link_t){
        .connection = connection, .pool = pool, .statements = apr_hash_make(pool)};
    pipeline->connection->link = link;
    return finish_connecting(pipeline, connection) && adapt(pipeline, link);
}

bool sps_postgresql_usable(void *link)
{
    const sps_postgresql_link_t *self = link;

    return sps_sql_socket_quiet(PQsocket(self->connection));
}
