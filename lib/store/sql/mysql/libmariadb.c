/* MariaDB Connector/C. It waits through a function of ours, and can pipeline. */
#include "config.h"
#include "store/sql/mysql/link.h"

#ifdef MARIADB_PACKAGE_VERSION_ID

#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <sys/socket.h>

/* All that can log in without the server's public key. */
#define KEYLESS_PLUGINS "mysql_native_password,client_ed25519,parsec,auth_gssapi_client,dialog"

/* A greeting: 4 bytes of header, the protocol, the version and a NUL, 13 bytes, the abilities. */
#define HEADER_SIZE 4
#define GREETING_PROTOCOL 10
#define ABILITIES_AFTER_VERSION 14

/* The library gives its wait function no baton. */
static _Thread_local struct {
    sps_sql_pipeline_t *pipeline; /* with none, nothing is waited for */
    MYSQL *ungreeted;             /* while it connects over TCP */
} waiting;

static void set_tls(MYSQL *connection, const sps_mysql_options_t *options, bool offered)
{
    /* The library checks a chain without the host name only before 3.4, and given an authority. */
    bool chain_alone = MARIADB_PACKAGE_VERSION_ID < 30400 && options->authority != NULL;
    my_bool use = (my_bool)(options->tls != TLS_DISABLED);
    /* Only when it verifies does it refuse a server with no TLS before sending the password. */
    my_bool verify = (my_bool)(options->tls == TLS_VERIFY_FULL ||
                               (options->tls == TLS_VERIFY_CA && !chain_alone) ||
                               (options->tls >= TLS_REQUIRED && !offered));
    bool keyless = !options->fetches_key && options->server_key == NULL && !(use && offered);

    mysql_optionsv(connection, MYSQL_OPT_SSL_ENFORCE, &use);
    mysql_optionsv(connection, MYSQL_OPT_SSL_VERIFY_SERVER_CERT, &verify);
    mysql_optionsv(connection, MARIADB_OPT_RESTRICTED_AUTH, keyless ? KEYLESS_PLUGINS : NULL);
}

/* Looks at the server's greeting, and leaves it for the library to read. */
static bool greeting_offers_tls(int socket)
{
    unsigned char greeting[256];
    ssize_t size = recv(socket, greeting, sizeof greeting, MSG_PEEK | MSG_DONTWAIT);

    if (size <= HEADER_SIZE || greeting[HEADER_SIZE] != GREETING_PROTOCOL) {
        return false;
    }
    const unsigned char *end = memchr(greeting + HEADER_SIZE, '\0', (apr_size_t)size - HEADER_SIZE);
    ssize_t at = end != NULL ? end - greeting + ABILITIES_AFTER_VERSION : size;
    return at + 2 <= size && ((greeting[at] | greeting[at + 1] << 8) & CLIENT_SSL) != 0;
}

/* With TLS the library reads first and waits afterwards, so a read must not block. */
static void adopt(int socket)
{
    fcntl(socket, F_SETFD, FD_CLOEXEC);
    fcntl(socket, F_SETFL, fcntl(socket, F_GETFL) | O_NONBLOCK);
}

/* The server speaks first, so the wait for a connection may as well last until its greeting. */
static int wait_for_socket(my_socket socket, my_bool reading, int timeout)
{
    sps_sql_pipeline_t *pipeline = waiting.pipeline;
    const sps_mysql_link_t *link = pipeline != NULL ? pipeline->connection->link : NULL;
    bool connecting = link != NULL && waiting.ungreeted != NULL && !reading;

    (void)timeout;
    if (link != NULL && link->connection == NULL) {
        adopt(socket);
    }
    if (link == NULL ||
        !sps_sql_await(pipeline, socket, reading || connecting ? POLLIN : POLLOUT)) {
        errno = ETIMEDOUT;
        return 0;
    }
    /* Reading from a socket that failed would take away its error. */
    if (connecting && getpeername(socket, &(struct sockaddr){0}, &(socklen_t){0}) == 0) {
        set_tls(waiting.ungreeted, pipeline->connection->store->options,
                greeting_offers_tls(socket));
        waiting.ungreeted = NULL;
    }
    waiting.ungreeted = reading ? NULL : waiting.ungreeted;
    return 1;
}

void sps_mysql_within_deadline(sps_sql_pipeline_t *pipeline, sps_delegate_fn *work, void *baton)
{
    waiting.pipeline = pipeline;
    work(baton);
    waiting.pipeline = NULL;
}

bool sps_mysql_log_in(sps_sql_pipeline_t *pipeline, const sps_host_t *host)
{
    const sps_mysql_options_t *options = pipeline->connection->store->options;
    sps_mysql_link_t *link = pipeline->connection->link;
    sps_mysql_login_t *login = sps_mysql_login_prepare(pipeline, host, pipeline->pool);

    if (login == NULL) {
        return false;
    }
    mysql_optionsv(login->connection, MARIADB_OPT_IO_WAIT, wait_for_socket);
    /* Nobody listens in on a Unix socket, so there it is enough to look afterwards. */
    set_tls(login->connection, options, login->local);
    waiting.ungreeted = login->local ? NULL : login->connection;
    sps_mysql_within_deadline(pipeline, sps_mysql_login_attempt, login);
    waiting.ungreeted = NULL;
    if (!sps_mysql_login_finish(pipeline, login)) {
        return false;
    }
    link->socket = mysql_get_socket(link->connection);
    adopt(link->socket);
    return options->tls < TLS_REQUIRED || mysql_get_ssl_cipher(link->connection) != NULL ||
           sps_sql_fail(pipeline, SPS_SQL_LOST, NULL, "TLS is required, and the server has none",
                        NULL);
}

bool sps_mysql_send(MYSQL_STMT *statement, MYSQL_BIND *parameters)
{
    MYSQL *connection = statement->mysql;

    mysql_optionsv(connection, MARIADB_OPT_SKIP_READ_RESPONSE, &(my_bool){1});
    bool sent = (parameters == NULL || mysql_stmt_bind_param(statement, parameters) == 0) &&
                mysql_stmt_execute(statement) == 0;
    mysql_optionsv(connection, MARIADB_OPT_SKIP_READ_RESPONSE, &(my_bool){0});
    return sent;
}

bool sps_mysql_await(MYSQL_STMT *statement, MYSQL_BIND *parameters)
{
    (void)parameters;
    return statement->mysql->methods->db_read_execute_response(statement) == 0;
}

#endif
