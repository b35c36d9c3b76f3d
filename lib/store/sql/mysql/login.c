/* The part of logging in that is the same with both libraries. */
#include "config.h"
#include "store/sql/mysql/link.h"

#include <apr_strings.h>

static apr_status_t close_unless_taken(void *baton)
{
    const sps_mysql_login_t *login = baton;

    mysql_close(login->connection);
    return APR_SUCCESS;
}

static void set_options(MYSQL *connection, const sps_mysql_options_t *options, bool local,
                        sps_deadline_t deadline)
{
    /* The library alone would take "localhost" for its default socket, whatever the port. */
    unsigned protocol = local ? MYSQL_PROTOCOL_SOCKET : MYSQL_PROTOCOL_TCP;
    unsigned seconds = (unsigned)sps_deadline_left_ms(deadline) / 1000 + 1;
    unsigned no = 0;

    mysql_options(connection, MYSQL_OPT_PROTOCOL, &protocol);
    mysql_options(connection, MYSQL_OPT_CONNECT_TIMEOUT, &seconds);
    mysql_options(connection, MYSQL_OPT_LOCAL_INFILE, &no);
    mysql_options(connection, MYSQL_SET_CHARSET_NAME, "utf8mb4");

    bool tls = options->tls != TLS_DISABLED;
    const struct {
        enum mysql_option option;
        const char *text;
    } texts[] = {{MYSQL_SERVER_PUBLIC_KEY, options->server_key},
                 {MYSQL_OPT_SSL_CA, options->tls >= TLS_VERIFY_CA ? options->authority : NULL},
                 {MYSQL_OPT_SSL_CERT, tls ? options->certificate : NULL},
                 {MYSQL_OPT_SSL_KEY, tls ? options->key : NULL},
                 {MYSQL_OPT_TLS_VERSION, tls ? options->versions : NULL}};
    for (apr_size_t i = 0; i < sizeof texts / sizeof *texts; i++) {
        if (texts[i].text != NULL) {
            mysql_options(connection, texts[i].option, texts[i].text);
        }
    }
}

sps_mysql_login_t *sps_mysql_login_prepare(sps_sql_pipeline_t *pipeline, const sps_host_t *host,
                                           apr_pool_t *pool)
{
    const sps_url_t *url = &pipeline->connection->store->config->url;
    const sps_mysql_options_t *options = pipeline->connection->store->options;
    const char *socket = *host->name == '/' ? host->name : options->socket;
    bool local = socket != NULL || *host->name == '\0';
    sps_mysql_login_t *login = apr_palloc(pool, sizeof *login);

    *login = (sps_mysql_login_t){.connection = mysql_init(NULL),
                                 .host = local ? "localhost" : apr_pstrdup(pool, host->name),
                                 .socket = apr_pstrdup(pool, socket),
                                 .user = apr_pstrdup(pool, url->user),
                                 .password = apr_pstrdup(pool, url->password),
                                 .database = apr_pstrdup(pool, options->database),
                                 .port = (unsigned)host->port,
                                 .local = local};
    if (login->connection == NULL) {
        sps_sql_fail(pipeline, SPS_SQL_LOST, NULL, "out of memory", NULL);
        return NULL;
    }
    apr_pool_cleanup_register(pool, login, close_unless_taken, apr_pool_cleanup_null);
    set_options(login->connection, options, local, pipeline->deadline);
    return login;
}

void sps_mysql_login_attempt(void *login)
{
    sps_mysql_login_t *self = login;

    self->succeeded =
        mysql_real_connect(self->connection, self->host, self->user, self->password, self->database,
                           self->port, self->socket, CLIENT_FOUND_ROWS) != NULL;
}

bool sps_mysql_login_finish(sps_sql_pipeline_t *pipeline, sps_mysql_login_t *login)
{
    sps_mysql_link_t *link = pipeline->connection->link;

    if (!login->succeeded) {
        return sps_mysql_fail(pipeline, NULL, mysql_errno(login->connection),
                              mysql_error(login->connection));
    }
    link->connection = login->connection;
    login->connection = NULL;
    return true;
}
