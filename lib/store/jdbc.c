/* What JDBC drivers allow in a URL beyond scheme://host:port/path?query. */
#include "config.h"
#include "store/jdbc.h"

#include <apr_cstr.h>
#include <apr_strings.h>

#include "base/buffer.h"

#define ADDRESS "address="

/* Drivers that trace or fail over, and hand the rest of the URL to another. */
static const char *const wrappers[] = {
    "aws-wrapper:", "log4jdbc:", "otel:", "p6spy:", "tracing:", NULL};

static const char *const mysql_schemes[] = {"mysql:", "mariadb:", NULL};

/* Each spreads connections over the hosts in its own way. Sessions always need the primary. */
static const char *const modes[] = {"aurora:",
                                    "aws:",
                                    "failover:",
                                    "load-balance:",
                                    "load-balance-read:",
                                    "loadbalance:",
                                    "replication:",
                                    "sequential:",
                                    NULL};

static const char *const roles[] = {"type=", "protocol=", "priority=", NULL};

#define SQL_SERVER \
    "Driver={ODBC Driver 18 for SQL Server};Server=HOST,1433;Database=NAME;UID=USER;PWD=PASSWORD"

static const struct {
    const char *scheme, *odbc;
} redirections[] = {
    {"sqlserver", SQL_SERVER},
    {"jtds", SQL_SERVER},
    {"oracle", "Driver={Oracle 21 ODBC driver};DBQ=HOST:1521/SERVICE;UID=USER;PWD=PASSWORD"},
    {"db2", "Driver={IBM DB2 ODBC DRIVER};Hostname=HOST;Port=50000;Protocol=TCPIP;Database=NAME;"
            "UID=USER;PWD=PASSWORD"},
    {"sybase", "Driver=FreeTDS;Server=HOST;Port=5000;TDS_Version=5.0;Database=NAME;UID=USER;"
               "PWD=PASSWORD"},
    {"hsqldb", "Driver={PostgreSQL Unicode};Server=HOST;Port=9001;Database=NAME;UID=USER;"
               "PWD=PASSWORD"},
};

sps_code_t sps_jdbc_redirect(const char *scheme, sps_result_t *result)
{
    for (apr_size_t i = 0; i < sizeof redirections / sizeof *redirections; i++) {
        if (strcmp(scheme, redirections[i].scheme) == 0) {
            return sps_fail(result, SPS_E_INVALID,
                            "jdbc:%s: is for Java's driver. Install the database's ODBC driver, "
                            "and write \"odbc:%s\" or odbc:DSN=NAME",
                            scheme, redirections[i].odbc);
        }
    }
    if (strcmp(scheme, "mysql+srv") == 0) {
        return sps_fail(result, SPS_E_INVALID,
                        "DNS SRV records are not looked up; list the hosts, as in "
                        "mysql://db1,db2/database");
    }
    return SPS_OK;
}

static bool skip(const char **text, const char *prefix)
{
    bool found = apr_cstr_casecmpn(*text, prefix, strlen(prefix)) == 0;

    *text += found ? strlen(prefix) : 0;
    return found;
}

static bool skip_any(const char **text, const char *const *prefixes)
{
    while (*prefixes != NULL && !skip(text, *prefixes)) {
        prefixes++;
    }
    return *prefixes != NULL;
}

/* Reads address=(host=h)(port=p) or (host=h,port=p). Returns the other properties, as a query. */
static const char *add_described_host(sps_buffer_t *out, const char **text)
{
    const char *name = "";
    const char *port = NULL;
    const char *others = "";

    while (**text == '(' && strchr(*text, ')') != NULL) {
        char *group = apr_pstrmemdup(out->pool, *text + 1, strcspn(*text + 1, ")"));
        *text += strlen(group) + 2;
        apr_collapse_spaces(group, group);
        for (const char *pair; (pair = apr_cstr_tokenize(",", &group)) != NULL;) {
            if (skip(&pair, "host=")) {
                name = pair;
            }
            else if (skip(&pair, "port=")) {
                port = pair;
            }
            else if (!skip_any(&pair, roles)) {
                others = apr_pstrcat(out->pool, others, "&", pair, NULL);
            }
        }
    }
    sps_buffer_printf(out, strchr(name, ':') != NULL && *name != '[' ? "[%s]" : "%s", name);
    if (port != NULL) {
        sps_buffer_printf(out, ":%s", port);
    }
    return others;
}

/* `end` holds what may follow a host. */
static const char *add_host(sps_buffer_t *out, const char **text, const char *end)
{
    *text += strspn(*text, " ");
    if (skip(text, ADDRESS) || **text == '(') {
        return add_described_host(out, text);
    }
    apr_size_t size = strcspn(*text, end);
    sps_buffer_add(out, *text, size);
    *text += size;
    return "";
}

/* The user and the password may hold anything, so they are copied as they are. */
static void add_login(sps_buffer_t *out, const char **text)
{
    const char *rest = *text;

    if (**text == '(' || skip(&rest, ADDRESS)) {
        return;
    }
    for (const char *at = *text; *at != '\0' && *at != '/' && *at != '?'; at++) {
        rest = *at == '@' ? at + 1 : rest;
    }
    sps_buffer_add(out, *text, (apr_size_t)(rest - *text));
    *text = rest;
}

/* Brackets around several hosts only group them. */
static sps_code_t add_hosts_and_rest(sps_buffer_t *out, const char *text, sps_result_t *result)
{
    add_login(out, &text);
    bool grouped = *text == '[' && strcspn(text, ",(") < strcspn(text, "]");
    const char *end = grouped ? ",]" : ",/?";

    text += grouped;
    const char *properties = add_host(out, &text, end);
    while (*text == ',') {
        sps_buffer_add_byte(out, (unsigned char)*text++);
        if (strcmp(add_host(out, &text, end), properties) != 0) {
            return sps_fail(result, SPS_E_INVALID,
                            "the URL's hosts have different properties; give each the same, or "
                            "put them after the ?");
        }
    }
    text += grouped && *text == ']';
    sps_buffer_printf(out, "%s%s%s", text,
                      *properties != '\0' && strchr(text, '?') == NULL ? "?" : "", properties);
    return SPS_OK;
}

sps_code_t sps_jdbc_simplify(const char *text, char **plain, apr_pool_t *pool, sps_result_t *result)
{
    sps_buffer_t out = {.pool = pool};

    skip_any(&text, wrappers);
    const char *rest = text;
    bool mysql = skip_any(&rest, mysql_schemes);
    sps_buffer_add(&out, text, (apr_size_t)(rest - text));
    if (mysql) {
        skip_any(&rest, modes);
    }
    if (mysql && skip(&rest, "//")) {
        sps_buffer_add_text(&out, "//");
        if (add_hosts_and_rest(&out, rest, result) != SPS_OK) {
            return result->code;
        }
    }
    else {
        sps_buffer_add_text(&out, rest);
    }
    *plain = sps_buffer_text(&out);
    return SPS_OK;
}
