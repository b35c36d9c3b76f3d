/* From a URL, libpq's or the JDBC driver's, to libpq's keywords. */
#include "config.h"
#include "store/sql/postgresql/postgresql.h"

#include <apr_lib.h>
#include <apr_strings.h>
#include <openssl/x509.h>

#include "base/quantity.h"
#include "store/sql/parameters.h"
#include "store/unknown.h"

#define FACTORY "org.postgresql.ssl."
#define SOCKET_NAME "/.s.PGSQL."

/* They tune the Java driver or a pool, or set timeouts that our deadline stands in for. */
static const char harmless[] =
    "adaptiveFetch adaptiveFetchMaximum adaptiveFetchMinimum allowEncodingChanges "
    "assumeMinServerVersion autosave binaryTransfer binaryTransferDisable binaryTransferEnable "
    "cancelSignalTimeout characterEncoding charSet cleanupSavepoints client_encoding "
    "connectTimeout databaseMetadataCacheFields databaseMetadataCacheFieldsMiB "
    "defaultRowFetchSize disableColumnSanitiser escapeSyntaxCallMode groupStartupParameters "
    "gsslib gssResponseTimeout gssUseDefaultCreds hideUnprivilegedObjects hostRecheckSeconds "
    "jaasApplicationName jaasLogin loadBalanceHosts loggerFile loggerLevel loginTimeout "
    "logServerErrorDetail logUnclosedConnections maxResultBuffer maxSendBufferSize pgbouncer "
    "preferQueryMode preparedStatementCacheQueries preparedStatementCacheSizeMiB prepareThreshold "
    "protocolVersion queryTimeout quoteReturningIdentifiers readOnlyMode receiveBufferSize "
    "reWriteBatchedInserts sendBufferSize serverTimezone socketTimeout sslResponseTimeout "
    "sspiServiceClass stringtype tcpKeepAlive tcpNoDelay unknownLength useSpnego useUnicode "
    "xmlFactoryFactory";

/* The Java driver's, which have no counterpart. Without them a connection is no less safe. */
static const char unheeded[] =
    "pemKeyAlgorithm sslhostnameverifier sslNegotiation sslpasswordcallback";

/* MySQL's, which the Java driver ignores. */
static const char *const foreign_switches[] = {"useSSL", "requireSSL", "verifyServerCertificate"};

static const char *const aliases[][2] = {{"PGHOST", "host"},
                                         {"PGPORT", "port"},
                                         {"PGDBNAME", "dbname"},
                                         {"kerberosServerName", "krbsrvname"}};

static void set_if_given(apr_table_t *keywords, const char *keyword, const char *value)
{
    if (value != NULL && *value != '\0') {
        apr_table_setn(keywords, keyword, value);
    }
}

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
    for (apr_size_t i = 0; i < sizeof aliases / sizeof *aliases; i++) {
        set_if_given(keywords, aliases[i][1], sps_sql_parameter_take(given, aliases[i][0]));
    }
}

static char *lower_case(const char *text, apr_pool_t *pool)
{
    char *copy = apr_pstrdup(pool, text);

    for (char *at = copy; *at != '\0'; at++) {
        *at = (char)(*at == '_' ? '-' : apr_tolower(*at));
    }
    return copy;
}

/* Says in libpq's terms whom one of the driver's own factories trusts, and returns the mode that
 * this needs at least. Any other factory stays among the parameters. */
static const char *read_factory(apr_table_t *given, apr_table_t *keywords)
{
    const char *factory = apr_table_get(given, "sslfactory");
    const char *argument = sps_sql_parameter_take(given, "sslfactoryarg");
    const char *mode = "verify-full";

    if (factory == NULL) {
        return mode;
    }
    if (strcmp(factory, FACTORY "NonValidatingFactory") == 0) {
        mode = "require";
    }
    else if (strcmp(factory, FACTORY "DefaultJavaSSLFactory") == 0) {
        if (apr_table_get(keywords, "sslrootcert") == NULL) {
            apr_table_set(keywords, "sslrootcert", X509_get_default_cert_file());
        }
    }
    else if (strcmp(factory, FACTORY "SingleCertValidatingFactory") == 0 && argument != NULL &&
             strncmp(argument, "file:", strlen("file:")) == 0) {
        apr_table_setn(keywords, "sslrootcert", argument + strlen("file:"));
    }
    else if (strcmp(factory, FACTORY "LibPQFactory") != 0 &&
             strcmp(factory, FACTORY "jdbc4.LibPQFactory") != 0) {
        return mode;
    }
    apr_table_unset(given, "sslfactory");
    return mode;
}

static sps_code_t read_tls(const sps_url_t *url, apr_table_t *given, apr_table_t *keywords,
                           apr_pool_t *pool, sps_result_t *result)
{
    const char *mode = apr_table_get(keywords, "sslmode");
    const char *gss_mode = apr_table_get(keywords, "gssencmode");
    bool has_factory = apr_table_get(given, "sslfactory") != NULL;
    const char *java_mode = read_factory(given, keywords);

    if (gss_mode != NULL) {
        apr_table_setn(keywords, "gssencmode",
                       sps_sql_name_equals(gss_mode, "allow") ? "disable"
                                                              : lower_case(gss_mode, pool));
    }
    /* For the JDBC driver ssl=true verifies the server, and for libpq it does not. */
    if (sps_sql_parameter_take_flag(given, "ssl") == 1 && mode == NULL) {
        mode = url->jdbc ? java_mode : "require";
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
    /* With `require`, libpq would go on unchecked if it could not read the certificate. */
    if (has_factory && apr_table_get(keywords, "sslrootcert") != NULL &&
        strcmp(java_mode, "require") != 0 && sps_sql_name_equals(mode, "require")) {
        mode = "verify-ca";
    }
    apr_table_setn(keywords, "sslmode", lower_case(mode, pool));
    return SPS_OK;
}

/* One that is on stays, to be refused, unless the URL also says in the right way what it wants. */
static void ignore_foreign_switches(apr_table_t *given, const apr_table_t *keywords,
                                    const sps_store_config_t *config)
{
    for (apr_size_t i = 0; i < sizeof foreign_switches / sizeof *foreign_switches; i++) {
        const char *value = apr_table_get(given, foreign_switches[i]);
        if (value != NULL && (sps_sql_name_among(value, "false no off 0") ||
                              apr_table_get(keywords, "sslmode") != NULL)) {
            sps_sql_parameters_ignore(given, foreign_switches[i], config);
        }
    }
}

/* Java reaches a Unix socket through junixsocket, which takes the socket's whole path. */
static sps_code_t read_socket_factory(apr_table_t *given, apr_table_t *keywords, apr_pool_t *pool,
                                      sps_result_t *result)
{
    const char *factory = sps_sql_parameter_take(given, "socketFactory");
    const char *path = sps_sql_parameter_take(given, "socketFactoryArg");
    const char *name = path != NULL ? strstr(path, SOCKET_NAME) : NULL;

    if (factory == NULL) {
        return SPS_OK;
    }
    if (strstr(factory, "AFUNIX") == NULL || name == NULL) {
        return sps_sql_refuse_socket_factory(result);
    }
    apr_table_setn(keywords, "host", apr_pstrmemdup(pool, path, (apr_size_t)(name - path)));
    apr_table_setn(keywords, "port", name + strlen(SOCKET_NAME));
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

/* Java has no default socket. */
static void default_to_localhost(apr_array_header_t *hosts, const apr_table_t *keywords)
{
    for (int i = 0; i < hosts->nelts && apr_table_get(keywords, "service") == NULL; i++) {
        sps_host_t *host = &APR_ARRAY_IDX(hosts, i, sps_host_t);
        host->name = *host->name != '\0' ? host->name : "localhost";
    }
}

/* We ask each server what it is. libpq would believe what a pooler remembers of it. */
static sps_code_t read_target(apr_table_t *given, apr_table_t *keywords, sps_result_t *result)
{
    const char *jdbc = sps_sql_parameter_take(given, "targetServerType");
    const char *target = jdbc != NULL ? jdbc : apr_table_get(keywords, "target_session_attrs");

    if (target != NULL &&
        !sps_sql_name_among(target, "any primary master read-write preferPrimary preferSecondary "
                                    "preferSlave prefer-standby")) {
        return sps_fail(result, SPS_E_INVALID,
                        "the URL asks for a server of the kind '%s', but sessions need the primary",
                        target);
    }
    apr_table_setn(keywords, "target_session_attrs", "any");
    return SPS_OK;
}

static sps_code_t read_search_path(apr_table_t *given, sps_postgresql_options_t *options,
                                   sps_result_t *result)
{
    options->search_path = sps_sql_parameter_take(given, "currentSchema search_path");
    if (options->search_path != NULL && strpbrk(options->search_path, "'\\") != NULL) {
        return sps_fail(result, SPS_E_INVALID, "currentSchema cannot hold ' or \\");
    }
    return SPS_OK;
}

sps_code_t sps_postgresql_read_url(sps_sql_store_t *store, apr_pool_t *pool, sps_result_t *result)
{
    const sps_url_t *url = &store->config->url;
    apr_table_t *given = apr_table_copy(pool, url->parameters);
    apr_table_t *keywords = apr_table_make(pool, 8);
    sps_postgresql_options_t *options = apr_pcalloc(pool, sizeof *options);

    options->keywords = keywords;
    store->options = options;
    set_if_given(keywords, "dbname", url->path + (*url->path == '/'));
    set_if_given(keywords, "user", url->user);
    set_if_given(keywords, "password", url->password);
    set_if_given(keywords, "client_encoding", "UTF8");
    set_if_given(keywords, "fallback_application_name", "mod_spring_session");
    sps_sql_parameter_take(given, harmless);
    take_keywords(given, keywords);
    if (read_tls(url, given, keywords, pool, result) != SPS_OK ||
        read_socket_factory(given, keywords, pool, result) != SPS_OK ||
        read_hosts(keywords, store->hosts, pool, result) != SPS_OK ||
        read_target(given, keywords, result) != SPS_OK ||
        read_search_path(given, options, result) != SPS_OK) {
        return result->code;
    }
    if (url->jdbc) {
        default_to_localhost(store->hosts, keywords);
    }
    ignore_foreign_switches(given, keywords, store->config);
    sps_sql_parameters_ignore(given, unheeded, store->config);
    return sps_unknown_parameters(given,
                                  "give sslmode, and PEM files as sslrootcert, sslcert and sslkey",
                                  store->config, result);
}
