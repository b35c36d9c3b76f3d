/* From a URL, as the command-line clients or either JDBC driver would take it, to a connection. */
#include "config.h"
#include "store/sql/mysql/mysql.h"

#include <fcntl.h>

#include <apr_strings.h>

#include "store/sql/parameters.h"

/* They tune a Java driver, or set what we set ourselves: the character set and the timeouts. */
static const char harmless[] =
    "allowMultiQueries alwaysSendSetIsolation autoReconnect autoReconnectForPools "
    "cacheCallableStmts cachePrepStmts cacheResultSetMetadata cacheServerConfiguration "
    "characterEncoding characterSetResults charset collation connectionCollation "
    "connectionTimeZone connectTimeout createDatabaseIfNotExist defaultFetchSize "
    "elideSetAutoCommits failOverReadOnly forceConnectionTimeZoneToSession "
    "jdbcCompliantTruncation maintainTimeStats maxReconnects nullCatalogMeansCurrent "
    "nullDatabaseMeansCurrent nullNamePatternMatchesAll permitMysqlScheme prepStmtCacheSize "
    "prepStmtCacheSqlLimit preserveInstants rewriteBatchedStatements serverTimezone socketTimeout "
    "tcpKeepAlive tcpNoDelay timezone tinyInt1isBit transformedBitIsBoolean useAffectedRows "
    "useBulkStmts useCompression useCursorFetch useInformationSchema useJDBCCompliantTimezoneShift "
    "useLegacyDatetimeCode useLocalSessionState useLocalTransactionState useMysqlMetadata "
    "useServerPrepStmts useTimezone useUnicode zeroDateTimeBehavior "
    "allowLoadLocalInfile allowLocalInfile allowUrlInLocalInfile autoDeserialize";

typedef enum tls_t {
    TLS_DISABLED,
    TLS_PREFERRED,
    TLS_REQUIRED,
    TLS_VERIFY_CA,
    TLS_VERIFY_FULL,
    TLS_MODES
} tls_t;

static const char *const tls_names[TLS_MODES] = {"disabled disable false", "preferred prefer",
                                                 "required require trust", "verify-ca",
                                                 "verify-identity verify-full true"};

typedef struct options_t {
    const char *database;
    const char *socket; /* this and the rest may be NULL */
    const char *authority, *certificate, *key, *versions;
    tls_t tls;
} options_t;

/* The switches that came before sslMode. useSSL verifies in MariaDB's driver and not in MySQL's. */
static tls_t read_tls_switches(const sps_url_t *url, apr_table_t *given, const options_t *options)
{
    int use = sps_sql_parameter_take_flag(given, "useSSL ssl");
    int require = sps_sql_parameter_take_flag(given, "requireSSL");
    int verify =
        sps_sql_parameter_take_flag(given, "verifyServerCertificate ssl-verify-server-cert");
    int trust = sps_sql_parameter_take_flag(given, "trustServerCertificate");
    int any_host = sps_sql_parameter_take_flag(given, "disableSslHostnameVerification");
    bool verifies = options->authority != NULL || (use == 1 && strcmp(url->scheme, "mariadb") == 0);

    if (verify == 1 || (verifies && use != 0 && verify != 0 && trust != 1)) {
        return any_host == 1 ? TLS_VERIFY_CA : TLS_VERIFY_FULL;
    }
    if (use == 1 || require == 1 || (use != 0 && options->certificate != NULL)) {
        return TLS_REQUIRED;
    }
    return use == 0 ? TLS_DISABLED : TLS_PREFERRED;
}

static sps_code_t read_tls(const sps_url_t *url, apr_table_t *given, options_t *options,
                           sps_result_t *result)
{
    const char *mode = sps_sql_parameter_take(given, "sslMode");

    options->authority = sps_sql_parameter_take(given, "ssl-ca serverSslCert sslrootcert");
    options->certificate = sps_sql_parameter_take(given, "ssl-cert");
    options->key = sps_sql_parameter_take(given, "ssl-key");
    options->versions = sps_sql_parameter_take(
        given, "tls-version tlsVersions enabledTLSProtocols enabledSslProtocols");
    options->tls = read_tls_switches(url, given, options);
    if (options->authority != NULL && *options->authority != '/') {
        return sps_fail(result, SPS_E_INVALID,
                        "the URL's CA certificate must be the absolute path of a PEM file");
    }
    for (tls_t tls = TLS_DISABLED; mode != NULL && tls < TLS_MODES; tls++) {
        if (sps_sql_name_among(mode, tls_names[tls])) {
            options->tls = tls;
            return SPS_OK;
        }
    }
    return mode == NULL ? SPS_OK
                        : sps_fail(result, SPS_E_INVALID,
                                   "sslMode '%s' is none of disabled, preferred, required, "
                                   "verify-ca and verify-full",
                                   mode);
}

sps_code_t sps_mysql_configure(const sps_url_t *url, apr_array_header_t *hosts, void **options,
                               apr_pool_t *pool, sps_result_t *result)
{
    apr_table_t *given = apr_table_copy(pool, url->parameters);
    options_t *made = apr_pcalloc(pool, sizeof *made);

    *options = made;
    if (url->path[0] != '/' || url->path[1] == '\0') {
        return sps_fail(result, SPS_E_INVALID,
                        "the URL names no database; expected %s://user@host[,host]/database",
                        url->scheme);
    }
    made->database = url->path + 1;
    made->socket = sps_sql_parameter_take(given, "socket unix_socket localSocket");
    if (hosts->nelts == 0) {
        APR_ARRAY_PUSH(hosts, sps_host_t) = (sps_host_t){"", 0};
    }
    sps_sql_parameter_take(given, harmless);
    if (read_tls(url, given, made, result) != SPS_OK) {
        return result->code;
    }
    /* Without TLS, the library always asks a server for its key. */
    if (sps_sql_parameter_take_flag(given, "allowPublicKeyRetrieval") == 0 &&
        made->tls < TLS_REQUIRED) {
        return sps_fail(result, SPS_E_INVALID,
                        "allowPublicKeyRetrieval=false can only be kept with sslMode=required or "
                        "stricter");
    }
    return sps_sql_parameters_finish(
        given, "for TLS give sslMode, and PEM files as ssl-ca, ssl-cert and ssl-key", result);
}

static void set_tls(MYSQL *connection, const options_t *options)
{
    /* The library checks a chain without the host name only before 3.4, and given an authority. */
    bool chain_alone = MARIADB_PACKAGE_VERSION_ID < 30400 && options->authority != NULL;
    my_bool use = (my_bool)(options->tls != TLS_DISABLED);
    my_bool verify = (my_bool)(options->tls == TLS_VERIFY_FULL ||
                               (options->tls == TLS_VERIFY_CA && !chain_alone));

    mysql_optionsv(connection, MYSQL_OPT_SSL_ENFORCE, &use);
    mysql_optionsv(connection, MYSQL_OPT_SSL_VERIFY_SERVER_CERT, &verify);
    if (use) {
        mysql_optionsv(connection, MYSQL_OPT_SSL_CA,
                       options->tls >= TLS_VERIFY_CA ? options->authority : NULL);
        mysql_optionsv(connection, MYSQL_OPT_SSL_CERT, options->certificate);
        mysql_optionsv(connection, MYSQL_OPT_SSL_KEY, options->key);
        mysql_optionsv(connection, MARIADB_OPT_TLS_VERSION, options->versions);
    }
}

static bool log_in(sps_sql_pipeline_t *pipeline, MYSQL *connection, const sps_host_t *host)
{
    const sps_url_t *url = &pipeline->connection->store->config->url;
    const options_t *options = pipeline->connection->store->options;
    const char *socket = *host->name == '/' ? host->name : options->socket;
    bool local = socket != NULL || *host->name == '\0';
    /* The library alone would take "localhost" for its default socket, whatever the port. */
    unsigned protocol = local ? MYSQL_PROTOCOL_SOCKET : MYSQL_PROTOCOL_TCP;
    unsigned seconds = (unsigned)sps_deadline_left_ms(pipeline->deadline) / 1000 + 1;
    unsigned no = 0;

    mysql_optionsv(connection, MYSQL_OPT_PROTOCOL, &protocol);
    mysql_optionsv(connection, MYSQL_OPT_CONNECT_TIMEOUT, &seconds);
    mysql_optionsv(connection, MYSQL_OPT_LOCAL_INFILE, &no);
    mysql_optionsv(connection, MYSQL_SET_CHARSET_NAME, "utf8mb4");
    mysql_optionsv(connection, MARIADB_OPT_IO_WAIT, sps_mysql_wait);
    set_tls(connection, options);

    sps_mysql_wait_for(pipeline);
    bool connected = mysql_real_connect(connection, local ? "localhost" : host->name, url->user,
                                        url->password, options->database, (unsigned)host->port,
                                        socket, CLIENT_FOUND_ROWS) != NULL;
    sps_mysql_wait_for(NULL);
    if (!connected) {
        return sps_mysql_fail(pipeline, NULL, mysql_errno(connection), mysql_error(connection));
    }
    if (options->tls >= TLS_REQUIRED && mysql_get_ssl_cipher(connection) == NULL) {
        return sps_sql_fail(pipeline, SPS_SQL_LOST, NULL,
                            "TLS is required, and the server has none", NULL);
    }
    /* With TLS the library reads first and waits afterwards, so a read must not block. */
    int descriptor = mysql_get_socket(connection);
    fcntl(descriptor, F_SETFD, FD_CLOEXEC);
    fcntl(descriptor, F_SETFL, fcntl(descriptor, F_GETFL) | O_NONBLOCK);
    return true;
}

/* Strict mode, so that nothing is cut to fit. READ COMMITTED, which takes no gap locks. No waiting
 * for rows where the server allows that, since it counts in seconds: the dialect has its own way.
 * And a frozen child's locks are freed. */
static bool adapt(sps_sql_pipeline_t *pipeline, sps_mysql_link_t *link)
{
    const sps_sql_store_t *store = pipeline->connection->store;

    sps_sql_add_text(
        pipeline, apr_psprintf(pipeline->pool,
                               "SET SESSION sql_mode = 'STRICT_ALL_TABLES,NO_ENGINE_SUBSTITUTION', "
                               "autocommit = 1, completion_type = 0, foreign_key_checks = 1, "
                               "max_seeks_for_key = 1, lock_wait_timeout = 1, "
                               "innodb_lock_wait_timeout = 1 /*M! - 1, idle_transaction_timeout = "
                               "%" APR_TIME_T_FMT " */",
                               apr_time_sec(store->config->timeout) + 2));
    sps_sql_add_text(pipeline, "SET SESSION TRANSACTION ISOLATION LEVEL READ COMMITTED");
    const sps_sql_step_t *facts = sps_sql_add_text(
        pipeline, "SELECT @@max_allowed_packet, CAST(@@read_only AS CHAR) NOT IN ('0', 'OFF')");
    if (!sps_sql_send(pipeline)) {
        return false;
    }
    link->packet_max = (apr_size_t)sps_sql_cell(facts, 0, 0)->number;
    return store->hosts->nelts == 1 || sps_sql_cell(facts, 0, 1)->number == 0 ||
           sps_sql_fail(pipeline, SPS_SQL_LOST, NULL, "the server is a read-only replica", NULL);
}

static apr_status_t close_link(void *baton)
{
    const sps_mysql_link_t *link = baton;

    /* Statements that have lost their connection are freed without a word to the server. */
    mysql_close(link->connection);
    for (apr_hash_index_t *at = apr_hash_first(NULL, link->statements); at != NULL;
         at = apr_hash_next(at)) {
        mysql_stmt_close(apr_hash_this_val(at));
    }
    return APR_SUCCESS;
}

bool sps_mysql_open(sps_sql_pipeline_t *pipeline, const sps_host_t *host, apr_pool_t *pool)
{
    sps_mysql_link_t *link = apr_palloc(pool, sizeof *link);
    MYSQL *connection = mysql_init(NULL);

    if (connection == NULL) {
        return sps_sql_fail(pipeline, SPS_SQL_LOST, NULL, "out of memory", NULL);
    }
    *link = (sps_mysql_link_t){.connection = connection,
                               .pool = pool,
                               .statements = apr_hash_make(pool),
                               .packet_max = APR_SIZE_MAX};
    apr_pool_cleanup_register(pool, link, close_link, apr_pool_cleanup_null);
    pipeline->connection->link = link;
    return log_in(pipeline, connection, host) && adapt(pipeline, link);
}

bool sps_mysql_usable(void *link)
{
    const sps_mysql_link_t *self = link;

    return sps_sql_socket_quiet(mysql_get_socket(self->connection));
}
