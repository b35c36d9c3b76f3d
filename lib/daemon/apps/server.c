/* Accepting apps' connections, and a thread for each. */
#include "config.h"
#include "daemon/apps/server.h"

#include <errno.h>
#include <poll.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include <apr_strings.h>

#include "base/log_tag.h"
#include "base/thread.h"
#include "daemon/channel.h"

#define CONNECTIONS_MAX 1000
#define HELLO_MAX (64 << 10)
#define CALL_MAX (256 << 20)
#define HELLO_TIME apr_time_from_sec(5)
#define MESSAGE_TIME apr_time_from_sec(30) /* to send or receive one that has begun */
#define IDLE_MS 30000
#define ACCEPT_PAUSE_MS 100

typedef struct connection_t {
    sps_apps_server_t *server;
    bool in_use;
    sps_channel_t channel;
    bool admitted;
    sps_visit_t *last;
} connection_t;

struct sps_apps_server_t {
    sps_apps_config_t config;
    int listener;
    int stop[2]; /* a pipe, whose writing end is closed to stop all threads */
    pthread_t acceptor;
    pthread_mutex_t mutex;
    pthread_cond_t emptied;
    int count;
    connection_t connections[CONNECTIONS_MAX];
};

static sps_code_t fail_with_errno(sps_result_t *result, const char *what, const char *path)
{
    char reason[120];

    return sps_fail(result, SPS_E_UNAVAILABLE, "cannot %s%.200s: %s", what, path,
                    apr_strerror(APR_FROM_OS_ERROR(errno), reason, sizeof reason));
}

sps_code_t sps_apps_listen(const char *path, int *listener, sps_result_t *result)
{
    struct sockaddr_un address;
    socklen_t size = sps_channel_address(path, &address);

    if (size == 0) {
        return sps_fail(result, SPS_E_TOO_LARGE, "the path %.300s is too long for a socket", path);
    }
    *listener = socket(AF_UNIX, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    if (*listener < 0) {
        return fail_with_errno(result, "make ", path);
    }
    unlink(path);
    mode_t mask = umask(S_IXUSR | S_IXGRP | S_IXOTH); /* chmod() would follow a planted link */
    bool bound = bind(*listener, (struct sockaddr *)&address, size) == 0;
    umask(mask);
    if (!bound || listen(*listener, SOMAXCONN) != 0) {
        fail_with_errno(result, "listen on ", path);
        close(*listener);
        return result->code;
    }
    return SPS_OK;
}

/* ---- One connection ---- */

/* False if the server stops or the time passes first. */
static bool wait_readable(const sps_apps_server_t *server, int fd, int milliseconds)
{
    struct pollfd watched[] = {{.fd = fd, .events = POLLIN},
                               {.fd = server->stop[0], .events = POLLIN}};

    return poll(watched, 2, milliseconds) > 0 && watched[1].revents == 0;
}

static void replace_last(connection_t *connection, sps_visit_t *visit)
{
    if (connection->last != NULL) {
        apr_pool_destroy(connection->last->pool);
    }
    connection->last = visit;
}

/* False if the connection is of no further use. */
static bool answer_call(connection_t *connection, apr_pool_t *pool)
{
    sps_deadline_t deadline = sps_deadline_in(connection->admitted ? MESSAGE_TIME : HELLO_TIME);
    sps_visit_t *visit = apr_pcalloc(pool, sizeof *visit);
    sps_writer_t writer = {.buffer.pool = pool};
    sps_frame_t frame;
    sps_result_t ignored;

    connection->channel.max_message = connection->admitted ? CALL_MAX : HELLO_MAX;
    sps_channel_fill(&connection->channel, &ignored); /* it is readable, so spare the next poll */
    if (sps_channel_receive(&connection->channel, &frame, pool, deadline, &ignored) != SPS_OK ||
        frame.type >= SPS_CALL_TYPES || !sps_call_get(&frame.body, &visit->call)) {
        apr_pool_destroy(pool);
        return false;
    }
    visit->pool = pool;
    visit->call.type = frame.type;
    sps_visit_serve(visit, connection->last, &connection->server->config);
    sps_call_reply_put(&writer, &visit->reply);
    sps_code_t sent = sps_channel_send(&connection->channel, frame.type, &writer,
                                       sps_deadline_in(MESSAGE_TIME), &ignored);
    connection->admitted = visit->admitted;
    replace_last(connection, visit);
    return sent == SPS_OK && visit->admitted;
}

static bool answer_next(connection_t *connection, apr_pool_t *parent)
{
    apr_pool_t *pool = NULL;
    return apr_pool_create(&pool, parent) == APR_SUCCESS && answer_call(connection, pool);
}

static int idle_time(const connection_t *connection)
{
    if (!connection->admitted) {
        return apr_time_as_msec(HELLO_TIME);
    }
    return connection->last->reply.lease != NULL ? -1 : IDLE_MS;
}

/* If the app hangs up, its script is dead. If we do, a call is either answered or never sent, since
 * after shutdown() the app's next write fails; so it can safely send that call again. */
static void converse(connection_t *connection, apr_pool_t *pool)
{
    while (wait_readable(connection->server, connection->channel.fd, idle_time(connection))) {
        if (!answer_next(connection, pool)) {
            if (connection->last != NULL) {
                sps_visit_abandon(connection->last, &connection->server->config);
            }
            return;
        }
    }
    shutdown(connection->channel.fd, SHUT_RD);
    while (answer_next(connection, pool)) {
    }
}

static void release(connection_t *connection)
{
    sps_apps_server_t *server = connection->server;

    sps_channel_close(&connection->channel);
    pthread_mutex_lock(&server->mutex);
    connection->in_use = false;
    if (--server->count == 0) {
        pthread_cond_signal(&server->emptied);
    }
    pthread_mutex_unlock(&server->mutex);
}

static void *run_connection(void *argument)
{
    apr_pool_t *pool = sps_shared_pool_create();

    converse(argument, pool);
    apr_pool_destroy(pool);
    release(argument);
    return NULL;
}

/* ---- Accepting ---- */

static connection_t *claim(sps_apps_server_t *server, int fd)
{
    connection_t *connection = NULL;

    pthread_mutex_lock(&server->mutex);
    for (int i = 0; connection == NULL && i < CONNECTIONS_MAX; i++) {
        if (!server->connections[i].in_use) {
            connection = &server->connections[i];
            *connection = (connection_t){.server = server, .in_use = true, .channel.fd = fd};
            server->count++;
        }
    }
    pthread_mutex_unlock(&server->mutex);
    return connection;
}

static sps_code_t accept_one(sps_apps_server_t *server, sps_result_t *result)
{
    int fd = accept4(server->listener, NULL, NULL, SOCK_CLOEXEC | SOCK_NONBLOCK);
    pthread_t thread;

    if (fd < 0) {
        return errno == EAGAIN || errno == ECONNABORTED ? SPS_OK
                                                        : fail_with_errno(result, "accept", "");
    }
    connection_t *connection = claim(server, fd);
    if (connection == NULL) {
        close(fd);
        return sps_fail(result, SPS_E_UNAVAILABLE, "there are %d already", CONNECTIONS_MAX);
    }
    if (sps_thread_start(&thread, run_connection, connection, result) != SPS_OK) {
        release(connection);
        return result->code;
    }
    pthread_detach(thread);
    return SPS_OK;
}

static void *run_acceptor(void *argument)
{
    sps_apps_server_t *server = argument;
    bool failing = false;
    sps_result_t result;

    while (wait_readable(server, server->listener, -1)) {
        bool failed = accept_one(server, &result) != SPS_OK;
        if (failed && !failing) {
            sps_log(&server->config.log, SPS_LOG_ERROR, SPS_LOGNO(0402) "no connection for PHP: %s",
                    result.message);
        }
        if (failed) {
            wait_readable(server, -1, ACCEPT_PAUSE_MS);
        }
        failing = failed;
    }
    return NULL;
}

sps_code_t sps_apps_start(int listener, const sps_apps_config_t *config, sps_apps_server_t **server,
                          apr_pool_t *pool, sps_result_t *result)
{
    sps_apps_server_t *new = apr_pcalloc(pool, sizeof *new);

    new->config = *config;
    new->listener = listener;
    pthread_mutex_init(&new->mutex, NULL);
    sps_condition_init(&new->emptied);
    if (pipe(new->stop) != 0) {
        return fail_with_errno(result, "make a pipe", "");
    }
    if (sps_thread_start(&new->acceptor, run_acceptor, new, result) != SPS_OK) {
        return result->code;
    }
    *server = new;
    return SPS_OK;
}

void sps_apps_stop(sps_apps_server_t *server)
{
    close(server->stop[1]);
    pthread_join(server->acceptor, NULL);
    pthread_mutex_lock(&server->mutex);
    while (server->count > 0) {
        sps_condition_wait(&server->emptied, &server->mutex, SPS_NEVER);
    }
    pthread_mutex_unlock(&server->mutex);
    close(server->stop[0]);
}
