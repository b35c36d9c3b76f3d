/* From a URL, as the command-line clients or either JDBC driver would take it, to the options. */
#include "config.h"
#include "store/sql/mysql/link.h"

#include <apr_strings.h>

#include "base/quantity.h"
#include "store/jdbc.h"
#include "store/sql/parameters.h"
#include "store/unknown.h"

#define TRUST_STORE "trustStore trustCertificateKeyStoreUrl"

/* They tune a Java driver, or set what we set ourselves: the character set and the timeouts. */
static const char harmless[] =
    "allowLoadLocalInfile allowLoadLocalInfileInPath allowLocalInfile allowMultiQueries "
    "allowNanAndInf allowReplicaDownConnections allowSourceDownConnections allowUrlInLocalInfile "
    "alwaysSendSetIsolation autoClosePStmtStreams autocommit autoDeserialize "
    "autoGenerateTestcaseScript autoReconnect autoReconnectForPools autoSlowLog "
    "blankTableNameMeta blobsAreStrings blobSendChunkSize cacheCallableStmts cacheDefaultTimeZone "
    "cachePrepStmts cacheResultSetMetadata cacheServerConfiguration callableStmtCacheSize "
    "characterEncoding characterSetResults charset clientInfoProvider clobberStreamingResults "
    "clobCharacterEncoding collation compensateOnDuplicateKeyUpdateCounts connectionAttributes "
    "connectionCollation connectionTimeZone connectTimeout continueBatchOnError "
    "createDatabaseIfNotExist customCharsetMapping databaseTerm defaultFetchSize "
    "detectCustomCollations disablePipeline disconnectOnExpiredPasswords "
    "dontCheckOnDuplicateKeyUpdateInSQL dontTrackOpenResources dumpQueriesOnException "
    "elideSetAutoCommits emptyStringsConvertToZero emulateLocators emulateUnsupportedPstmts "
    "enableEscapeProcessing enablePacketDebug enableQueryTimeouts exceptionInterceptors "
    "explainSlowQueries failOverReadOnly forceConnectionTimeZoneToSession "
    "functionsNeverReturnBlobs galeraAllowedState gatherPerfMetrics "
    "generateSimpleParameterMetadata geometryDefaultType getProceduresReturnsFunctions "
    "ha.enableJMX ha.loadBalanceStrategy holdResultsOpenOverStatementClose ignoreNonTxTables "
    "includeInnodbStatusInDeadlockExceptions includeThreadDumpInDeadlockExceptions "
    "includeThreadNamesAsStatementComment initialTimeout interactiveClient "
    "jdbcCompliantTruncation largeRowSizeThreshold loadBalanceAutoCommitStatementRegex "
    "loadBalanceAutoCommitStatementThreshold loadBalanceBlocklistTimeout "
    "loadBalanceConnectionGroup loadBalanceExceptionChecker loadBalanceHostRemovalGracePeriod "
    "loadBalancePingTimeout loadBalanceSQLExceptionSubclassFailover loadBalanceSQLStateFailover "
    "loadBalanceValidateConnectionOnSwapServer locatorFetchBufferSize logger logSlowQueries "
    "logXaCommands maintainTimeStats maxAllowedPacket maxByteArrayAsHex maxIdleTime maxPoolSize "
    "maxQuerySizeToLog maxReconnects maxRows metadataCacheSize minPoolSize "
    "netTimeoutForStreamingResults noAccessToProcedureBodies noDatetimeStringSync "
    "nullCatalogMeansCurrent nullDatabaseMeansCurrent nullNamePatternMatchesAll "
    "oldModeNoPrecisionTimestamp openTelemetry overrideSupportsIntegrityEnhancementFacility "
    "packetDebugBufferSize padCharsWithSpace paranoid pedantic permitMysqlScheme permitNoResults "
    "permitRedirect pinGlobalTxToPhysicalConnection pool poolName poolValidMinDelay "
    "populateInsertRowWithDefaultValues prepStmtCacheSize prepStmtCacheSqlLimit preserveInstants "
    "processEscapeCodesForPrepStmts profilerEventHandler profileSQL queriesBeforeRetrySource "
    "queryInfoCacheFactory queryTimeoutKillsConnection readFromSourceWhenNoReplicas "
    "readOnlyPropagatesToServer reconnectAtTxEnd registerJmxPool replicationConnectionGroup "
    "reportMetricsIntervalMillis resourceId resultSetSizeThreshold retriesAllDown "
    "returnMultiValuesGeneratedIds rewriteBatchedStatements rollbackOnPooledClose "
    "scrollTolerantForwardOnly secondsBeforeRetrySource selfDestructOnPingMaxOperations "
    "selfDestructOnPingSecondsLifetime sendFractionalSeconds sendFractionalSecondsForTime "
    "serverAffinityOrder serverConfigCacheFactory serverTimezone slowQueryThresholdMillis "
    "slowQueryThresholdNanos socketTimeout strictUpdates tcpAbortiveClose tcpKeepAlive "
    "tcpKeepCount tcpKeepIdle tcpKeepInterval tcpNoDelay tcpRcvBuf tcpSndBuf tcpTrafficClass "
    "timezone tinyInt1isBit traceProtocol trackSessionState transactionIsolation "
    "transactionReplay transactionReplaySize transformedBitIsBoolean "
    "treatMysqlDatetimeAsTimestamp treatUtilDateAsTimestamp ultraDevHack useAffectedRows "
    "useBulkStmts useBulkStmtsForInserts useCatalogTerm useColumnNamesInFindColumn useCompression "
    "useConfigs useCursorFetch useHostsInPrivileges useInformationSchema "
    "useJDBCCompliantTimezoneShift useLegacyDatetimeCode useLocalSessionState "
    "useLocalTransactionState useMysqlMetadata useNanosForElapsedTime useOldAliasMetadataBehavior "
    "useOnlyServerErrorMessages useReadAheadInput useResetConnection useServerPrepStmts "
    "useStreamLengthsInPrepStmts useTimezone useUnbufferedInput useUnicode useUsageAdvisor "
    "uuidAsString yearIsDateType zeroDateTimeBehavior";

/* They are about Java's own TLS, which a server that insists on them will say. */
static const char unheeded[] =
    "clientCertificateKeyStorePassword clientCertificateKeyStoreType clientCertificateKeyStoreUrl "
    "enabledSSLCipherSuites fallbackToSystemKeyStore fallbackToSystemTrustStore "
    "KeyManagerFactoryProvider keyStore keyStorePassword keyStoreProvider keyStoreType "
    "sslContextProvider tlsCiphersuites tlsSocketType trustCertificateKeyStorePassword "
    "trustCertificateKeyStoreType trustManagerFactoryProvider trustStorePassword trustStoreType "
    "xdevapi.fallback-to-system-keystore xdevapi.fallback-to-system-truststore "
    "xdevapi.ssl-keystore xdevapi.ssl-keystore-password xdevapi.ssl-keystore-type "
    "xdevapi.ssl-mode xdevapi.ssl-truststore xdevapi.ssl-truststore-password "
    "xdevapi.ssl-truststore-type xdevapi.tls-ciphersuites xdevapi.tls-versions";

static const char *const tls_names[TLS_MODES] = {"disabled disable false 0", "preferred prefer",
                                                 "required require trust", "verify-ca",
                                                 "verify-identity verify-full true 1"};

/* The switches that came before sslMode. useSSL verifies in MariaDB's driver and not in MySQL's. */
static sps_mysql_tls_t read_tls_switches(const sps_url_t *url, apr_table_t *given,
                                         const sps_mysql_options_t *options)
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

static sps_code_t read_tls(const sps_url_t *url, apr_table_t *given, sps_mysql_options_t *options,
                           sps_result_t *result)
{
    const char *mode = sps_sql_parameter_take(given, "sslMode");

    options->authority = sps_sql_parameter_take(given, "ssl-ca serverSslCert sslrootcert");
    options->certificate = sps_sql_parameter_take(given, "ssl-cert");
    options->key = sps_sql_parameter_take(given, "ssl-key");
    options->versions = sps_sql_parameter_take(
        given,
        "tls-version tlsVersions enabledTLSProtocols enabledSslProtocols enabledSslProtocolSuites");
    options->tls = read_tls_switches(url, given, options);
    for (sps_mysql_tls_t tls = TLS_DISABLED; mode != NULL && tls < TLS_MODES; tls++) {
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

/* The system's authorities would be trusted in place of those that the URL chose. */
static sps_code_t check_trust(apr_table_t *given, const sps_mysql_options_t *options,
                              sps_result_t *result)
{
    bool has_store = sps_sql_parameter_take(given, TRUST_STORE) != NULL;

    if (options->tls < TLS_VERIFY_CA) {
        return SPS_OK;
    }
    if (options->authority == NULL && has_store) {
        return sps_fail(result, SPS_E_INVALID,
                        "only Java reads a trust store. Export its certificates with keytool "
                        "-exportcert -rfc, and add ssl-ca=/path/to/file.pem to the URL");
    }
    if (options->authority != NULL && *options->authority != '/') {
        return sps_fail(result, SPS_E_INVALID,
                        "the URL's CA certificate must be the absolute path of a PEM file");
    }
    return SPS_OK;
}

static sps_code_t read_address(apr_table_t *given, sps_sql_store_t *store, sps_result_t *result)
{
    sps_mysql_options_t *options = store->options;
    const char *factory = sps_sql_parameter_take(given, "socketFactory");
    const char *name = sps_sql_parameter_take(given, "host");
    const char *digits = sps_sql_parameter_take(given, "port");
    int64_t port = 0;

    options->socket =
        sps_sql_parameter_take(given, "socket unix_socket localSocket junixsocket.file");
    if (factory != NULL && options->socket == NULL &&
        strstr(factory, ".StandardSocketFactory") == NULL) {
        return sps_sql_refuse_socket_factory(result);
    }
    if (sps_sql_parameter_take_flag(given, "dnsSrv") == 1) {
        return sps_jdbc_redirect("mysql+srv", result);
    }
    if (digits != NULL && sps_integer_parse(digits, 1, 65535, &port, result) != SPS_OK) {
        return sps_fail(result, SPS_E_INVALID, "the URL's port is not a number from 1 to 65535");
    }
    if (store->hosts->nelts == 0) {
        APR_ARRAY_PUSH(store->hosts, sps_host_t) = (sps_host_t){"", 0};
    }
    /* Java has no default socket. */
    name = name != NULL ? name : store->config->url.jdbc ? "localhost" : "";
    for (int i = 0; i < store->hosts->nelts; i++) {
        sps_host_t *host = &APR_ARRAY_IDX(store->hosts, i, sps_host_t);
        host->name = *host->name != '\0' ? host->name : name;
        host->port = host->port != 0 ? host->port : (int)port;
    }
    return SPS_OK;
}

static sps_code_t read_database(apr_table_t *given, sps_sql_store_t *store, sps_result_t *result)
{
    sps_mysql_options_t *options = store->options;
    const sps_url_t *url = &store->config->url;
    const char *named = sps_sql_parameter_take(given, "database dbname");
    bool qualified = store->config->table != NULL && strchr(store->config->table, '.') != NULL;

    options->database = url->path[0] == '/' && url->path[1] != '\0' ? url->path + 1 : named;
    if (options->database == NULL && !qualified) {
        return sps_fail(result, SPS_E_INVALID,
                        "the URL names no database; expected %s://user@host[,host]/database",
                        url->scheme);
    }
    return SPS_OK;
}

/* Java's drivers take semicolons between them too. */
static const char *read_assignments(apr_table_t *given, apr_pool_t *pool)
{
    const char *typed = sps_sql_parameter_take(given, "sessionVariables");
    const char *list = NULL;

    while (typed != NULL && *(typed += strspn(typed, ",; ")) != '\0') {
        const char *end = sps_sql_scan(typed, ",;");
        const char *one = apr_pstrmemdup(pool, typed, (apr_size_t)(end - typed));
        list = list != NULL ? apr_pstrcat(pool, list, ",", one, NULL) : one;
        typed = end;
    }
    return list;
}

sps_code_t sps_mysql_read_url(sps_sql_store_t *store, apr_pool_t *pool, sps_result_t *result)
{
    const sps_url_t *url = &store->config->url;
    apr_table_t *given = apr_table_copy(pool, url->parameters);
    sps_mysql_options_t *options = apr_pcalloc(pool, sizeof *options);

    store->options = options;
    sps_sql_parameter_take(given, harmless);
    if (read_database(given, store, result) != SPS_OK ||
        read_address(given, store, result) != SPS_OK ||
        read_tls(url, given, options, result) != SPS_OK ||
        check_trust(given, options, result) != SPS_OK) {
        return result->code;
    }
    options->assignments = read_assignments(given, pool);
    options->server_key = sps_sql_parameter_take(given, "serverRSAPublicKeyFile");
    options->fetches_key = sps_sql_parameter_take_flag(given, "allowPublicKeyRetrieval") != 0;
    sps_sql_parameters_ignore(given, unheeded, store->config);
    return sps_unknown_parameters(given,
                                  "give sslMode, and PEM files as ssl-ca, ssl-cert and ssl-key",
                                  store->config, result);
}
