/* Keeps a peer's questions until their answers have left. */
#include "config.h"
#include "daemon/peer.h"

#include <sys/epoll.h>
#include <unistd.h>

#include "daemon/protocol.h"

static bool watch(sps_peer_t *peer, int change, uint32_t events)
{
    struct epoll_event wanted = {.events = events, .data.ptr = peer};
    return epoll_ctl(peer->poller, change, peer->channel.fd, &wanted) == 0;
}

static apr_status_t close_peer(void *argument)
{
    sps_peer_t *peer = argument;

    sps_channel_close(&peer->channel);
    pthread_mutex_destroy(&peer->mutex);
    return APR_SUCCESS;
}

sps_peer_t *sps_peer_create(int fd, int poller)
{
    sps_counted_pool_t *memory = sps_counted_pool_create();
    sps_peer_t *peer = apr_palloc(memory->pool, sizeof *peer);

    *peer = (sps_peer_t){
        .memory = memory, .poller = poller, .channel.fd = fd, .last_unsent = &peer->unsent};
    pthread_mutex_init(&peer->mutex, NULL);
    apr_pool_cleanup_register(memory->pool, peer, close_peer, apr_pool_cleanup_null);
    if (!watch(peer, EPOLL_CTL_ADD, EPOLLIN)) {
        sps_counted_pool_release(memory);
        return NULL;
    }
    return peer;
}

void sps_question_drop(sps_question_t *question)
{
    sps_counted_pool_release(question->memory);
}

static void drop_first_unsent(sps_peer_t *peer)
{
    sps_question_t *first = peer->unsent;

    peer->unsent = first->next;
    if (peer->unsent == NULL) {
        peer->last_unsent = &peer->unsent;
    }
    sps_question_drop(first);
}

void sps_peer_hang_up(sps_peer_t *peer)
{
    pthread_mutex_lock(&peer->mutex);
    peer->gone = true;
    watch(peer, EPOLL_CTL_DEL, 0);
    shutdown(peer->channel.fd, SHUT_RDWR);
    while (peer->unsent != NULL) {
        drop_first_unsent(peer);
    }
    pthread_mutex_unlock(&peer->mutex);
    if (peer->incoming != NULL) {
        sps_question_drop(peer->incoming);
    }
    sps_counted_pool_release(peer->memory);
}

static sps_question_t *begin_question(sps_peer_t *peer)
{
    sps_counted_pool_t *memory = sps_counted_pool_create();
    sps_question_t *question = apr_palloc(memory->pool, sizeof *question);

    *question = (sps_question_t){.peer = peer, .memory = memory};
    sps_counted_pool_hold(peer->memory);
    sps_counted_pool_pass(peer->memory, memory->pool);
    return question;
}

sps_code_t sps_peer_take(sps_peer_t *peer, sps_question_t **question, sps_result_t *result)
{
    if (peer->incoming == NULL) {
        peer->incoming = begin_question(peer);
    }
    sps_code_t code = sps_channel_take(&peer->channel, &peer->incoming->frame,
                                       peer->incoming->memory->pool, result);
    if (code == SPS_OK) {
        *question = peer->incoming;
        peer->incoming = NULL;
    }
    return code;
}

/* False if some are left. A broken socket loses them all, and the loop then finds it broken. */
static bool push_unsent(sps_peer_t *peer)
{
    sps_result_t result;

    while (peer->unsent != NULL &&
           sps_parcel_push(&peer->unsent->answer, peer->channel.fd, &result) != SPS_PENDING) {
        drop_first_unsent(peer);
    }
    return peer->unsent == NULL;
}

void sps_peer_flush(sps_peer_t *peer)
{
    pthread_mutex_lock(&peer->mutex);
    if (push_unsent(peer)) {
        watch(peer, EPOLL_CTL_MOD, EPOLLIN);
    }
    pthread_mutex_unlock(&peer->mutex);
}

static sps_code_t pack(sps_question_t *question, const sps_reply_t *reply, sps_result_t *result)
{
    sps_writer_t writer = {.buffer.pool = question->memory->pool};

    sps_put_reply(&writer, reply);
    if (writer.insertions != NULL) {
        sps_reply_keep(reply, writer.buffer.pool);
    }
    return sps_parcel_make(&question->answer, SPS_MESSAGE_REPLY, question->frame.serial, &writer,
                           result);
}

void sps_question_answer(void *baton, const sps_reply_t *reply)
{
    sps_question_t *question = baton;
    sps_peer_t *peer = question->peer;
    sps_result_t failure;

    if (pack(question, reply, &failure) != SPS_OK) {
        pack(question, &(sps_reply_t){.result = failure}, &failure);
    }
    pthread_mutex_lock(&peer->mutex);
    bool finished = peer->gone ||
                    (peer->unsent == NULL &&
                     sps_parcel_push(&question->answer, peer->channel.fd, &failure) != SPS_PENDING);
    if (!finished) {
        *peer->last_unsent = question;
        peer->last_unsent = &question->next;
        watch(peer, EPOLL_CTL_MOD, EPOLLIN | EPOLLOUT);
    }
    pthread_mutex_unlock(&peer->mutex);
    if (finished) {
        sps_question_drop(question);
    }
}
