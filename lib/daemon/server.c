/* The daemon's loop: admits peers, and turns their messages into calls of repositories. */
#include "config.h"
#include "daemon/server.h"

#include <errno.h>
#include <limits.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <unistd.h>

#include "base/log_tag.h"
#include "base/thread.h"
#include "daemon/peer.h"
#include "daemon/protocol.h"

#define EVENTS 64
#define HELLO_MAX 64 /* bytes */
#define TIME_TO_GREET apr_time_from_sec(5)
#define TIME_TO_DRAIN apr_time_from_msec(500)
#define ACCEPT_PAUSE apr_time_from_msec(10)
#define COMPLAINT_INTERVAL apr_time_from_sec(10)

APR_RING_HEAD(peers_t, sps_peer_t);

struct sps_daemon_server_t {
    const sps_endpoint_t *endpoint;
    sps_lookup_fn *lookup;
    sps_log_t log;
    pthread_t thread;
    int poller;
    int stop_signal;
    sps_deadline_t stop_by;
    sps_deadline_t next_complaint;
    struct peers_t strangers; /* in order of arrival */
    struct peers_t children;
};

static bool may_complain(sps_daemon_server_t *server)
{
    if (sps_deadline_in(0) < server->next_complaint) {
        return false;
    }
    server->next_complaint = sps_deadline_in(COMPLAINT_INTERVAL);
    return true;
}

static void note_refusal(sps_daemon_server_t *server, int fd, const char *reason)
{
    struct ucred peer = sps_socket_peer(fd);

    if (may_complain(server)) {
        sps_log(&server->log, SPS_LOG_WARNING,
                SPS_LOGNO(0370) "the session daemon refused process %ld of user %lu: %s",
                (long)peer.pid, (unsigned long)peer.uid, reason);
    }
}

static sps_peer_t *first_of(struct peers_t *peers)
{
    return APR_RING_EMPTY(peers, sps_peer_t, link) ? NULL : APR_RING_FIRST(peers);
}

static void hang_up(sps_peer_t *peer)
{
    APR_RING_REMOVE(peer, link);
    sps_peer_hang_up(peer);
}

/* ---- Messages. Each function is false if the message is malformed, and disposes of it. ---- */

static bool take_operation(sps_daemon_server_t *server, sps_question_t *question)
{
    sps_reader_t *body = &question->frame.body;
    int number = sps_get_int_in(body, 0, INT_MAX);
    sps_repository_t *repository = NULL;
    sps_result_t result;
    sps_op_t op;

    sps_get_op(body, &op, question->memory->pool);
    if (!sps_reader_done(body)) {
        sps_question_drop(question);
        return false;
    }
    if (server->lookup(number, &repository, &result) == SPS_OK) {
        sps_repository_submit(repository, &op, sps_question_answer, question);
    }
    else {
        sps_question_answer(question, &(sps_reply_t){.result = result});
    }
    return true;
}

static bool take_touch(sps_daemon_server_t *server, sps_question_t *question)
{
    sps_reader_t *body = &question->frame.body;
    int number = sps_get_int_in(body, 0, INT_MAX);
    sps_touch_t touch = {.id = sps_get_name(body)};
    sps_repository_t *repository = NULL;
    sps_result_t result;

    touch.last_access = sps_get_int(body);
    apr_interval_time_t delay = sps_get_int(body);
    bool fine = sps_reader_done(body);
    if (fine && server->lookup(number, &repository, &result) == SPS_OK &&
        !sps_repository_touch_later(repository, touch.id, touch.last_access, delay)) {
        sps_repository_submit(repository,
                              &(sps_op_t){.kind = SPS_OP_TOUCH, .touches = &touch, .count = 1},
                              sps_reply_ignore, NULL);
    }
    sps_question_drop(question);
    return fine;
}

static bool take_hello(sps_daemon_server_t *server, sps_question_t *question)
{
    sps_peer_t *peer = question->peer;

    peer->greeted = sps_endpoint_admits_hello(server->endpoint, &question->frame);
    sps_question_drop(question);
    if (peer->greeted) {
        peer->channel.max_message = 0;
        APR_RING_REMOVE(peer, link);
        APR_RING_INSERT_TAIL(&server->children, peer, sps_peer_t, link);
    }
    return peer->greeted;
}

static bool take(sps_daemon_server_t *server, sps_question_t *question)
{
    if (!question->peer->greeted) {
        return take_hello(server, question);
    }
    return question->frame.type == SPS_MESSAGE_TOUCH ? take_touch(server, question)
                                                     : take_operation(server, question);
}

/* ---- Peers ---- */

static void read_from(sps_daemon_server_t *server, sps_peer_t *peer)
{
    sps_question_t *question = NULL;
    sps_code_t code = SPS_OK;
    sps_result_t result;

    if (sps_failed(sps_channel_fill(&peer->channel, &result))) {
        hang_up(peer);
        return;
    }
    while ((code = sps_peer_take(peer, &question, &result)) == SPS_OK && take(server, question)) {
    }
    if (code != SPS_PENDING) {
        note_refusal(server, peer->channel.fd,
                     peer->greeted ? "it sent a malformed message"
                                   : "it is not one of httpd's children");
        hang_up(peer);
    }
}

static void admit(sps_daemon_server_t *server, int fd)
{
    if (!sps_endpoint_admits_user(server->endpoint, sps_socket_peer(fd).uid)) {
        note_refusal(server, fd, "that is not the server's user");
        close(fd);
        return;
    }
    sps_peer_t *peer = sps_peer_create(fd, server->poller);
    if (peer != NULL) {
        peer->channel.max_message = HELLO_MAX;
        peer->greet_by = sps_deadline_in(TIME_TO_GREET);
        APR_RING_INSERT_TAIL(&server->strangers, peer, sps_peer_t, link);
        read_from(server, peer);
    }
}

static void accept_one(sps_daemon_server_t *server)
{
    int fd = accept4(server->endpoint->listener, NULL, NULL, SOCK_CLOEXEC | SOCK_NONBLOCK);
    int error = errno;
    char reason[120];

    if (fd >= 0) {
        admit(server, fd);
    }
    else if (error != EAGAIN && error != EINTR && error != ECONNABORTED) {
        if (may_complain(server)) {
            sps_log(&server->log, SPS_LOG_ERROR,
                    SPS_LOGNO(0371) "the session daemon cannot accept a connection: %s",
                    apr_strerror(error, reason, sizeof reason));
        }
        apr_sleep(ACCEPT_PAUSE);
    }
}

static void hang_up_on_silent(sps_daemon_server_t *server, sps_deadline_t now)
{
    sps_peer_t *peer = NULL;

    while ((peer = first_of(&server->strangers)) != NULL && peer->greet_by <= now) {
        hang_up(peer);
    }
}

/* ---- The loop ---- */

static void handle(sps_daemon_server_t *server, const struct epoll_event *event)
{
    if (event->data.ptr == &server->stop_signal) {
        server->stop_by = sps_deadline_in(TIME_TO_DRAIN);
        epoll_ctl(server->poller, EPOLL_CTL_DEL, server->stop_signal, NULL);
    }
    else if (event->data.ptr == NULL) {
        accept_one(server);
    }
    else if (event->events & ~(uint32_t)EPOLLOUT) {
        read_from(server, event->data.ptr);
    }
    else {
        sps_peer_flush(event->data.ptr);
    }
}

static int patience_ms(sps_daemon_server_t *server)
{
    const sps_peer_t *stranger = first_of(&server->strangers);

    if (server->stop_by != SPS_NEVER) {
        return 0;
    }
    return stranger != NULL ? sps_deadline_left_ms(stranger->greet_by) : -1;
}

/* False when it is time to stop. */
static bool turn(sps_daemon_server_t *server)
{
    struct epoll_event events[EVENTS];
    int count = epoll_wait(server->poller, events, EVENTS, patience_ms(server));

    for (int i = 0; i < count; i++) {
        handle(server, &events[i]);
    }
    if (count >= 0 && count < EVENTS) { /* else one of them may have spoken unheard */
        hang_up_on_silent(server, sps_deadline_in(0));
    }
    return server->stop_by == SPS_NEVER || (count != 0 && sps_deadline_in(0) < server->stop_by);
}

static void *server_main(void *argument)
{
    sps_daemon_server_t *server = argument;

    while (turn(server)) {
    }
    hang_up_on_silent(server, SPS_NEVER);
    while (first_of(&server->children) != NULL) {
        hang_up(first_of(&server->children));
    }
    return NULL;
}

static bool watch(const sps_daemon_server_t *server, int fd, void *mark)
{
    struct epoll_event wanted = {.events = EPOLLIN, .data.ptr = mark};
    return epoll_ctl(server->poller, EPOLL_CTL_ADD, fd, &wanted) == 0;
}

static void close_all(const sps_daemon_server_t *server)
{
    close(server->poller);
    close(server->stop_signal);
}

sps_code_t sps_daemon_server_start(const sps_endpoint_t *endpoint, sps_lookup_fn *lookup,
                                   const sps_log_t *log, sps_daemon_server_t **started,
                                   apr_pool_t *pool, sps_result_t *result)
{
    sps_daemon_server_t *server = apr_palloc(pool, sizeof *server);
    char reason[120];

    *server = (sps_daemon_server_t){.endpoint = endpoint,
                                    .lookup = lookup,
                                    .log = *log,
                                    .poller = epoll_create1(EPOLL_CLOEXEC),
                                    .stop_signal = eventfd(0, EFD_CLOEXEC),
                                    .stop_by = SPS_NEVER};
    APR_RING_INIT(&server->strangers, sps_peer_t, link);
    APR_RING_INIT(&server->children, sps_peer_t, link);
    if (!watch(server, endpoint->listener, NULL) ||
        !watch(server, server->stop_signal, &server->stop_signal)) {
        sps_fail(result, SPS_E_UNAVAILABLE, "cannot watch its socket: %s",
                 apr_strerror(errno, reason, sizeof reason));
    }
    else if (sps_thread_start(&server->thread, server_main, server, result) == SPS_OK) {
        *started = server;
        return SPS_OK;
    }
    close_all(server);
    return result->code;
}

void sps_daemon_server_stop(sps_daemon_server_t *server)
{
    eventfd_write(server->stop_signal, 1);
    pthread_join(server->thread, NULL);
    close_all(server);
}
