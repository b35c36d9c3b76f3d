/* A connection to the daemon. The loop's thread reads from it; any thread answers, and none waits
 * for a peer that is slow to read. */
#ifndef SPS_PEER_H
#define SPS_PEER_H

#include <pthread.h>

#include <apr_ring.h>

#include "daemon/channel.h"
#include "repository/operation.h"

typedef struct sps_peer_t sps_peer_t;

/* A message from a peer, from its first byte until its answer has left. */
typedef struct sps_question_t {
    sps_peer_t *peer;
    sps_counted_pool_t *memory;
    sps_frame_t frame;
    sps_parcel_t answer;
    struct sps_question_t *next;
} sps_question_t;

struct sps_peer_t {
    sps_counted_pool_t *memory; /* the loop and each question hold it; the socket closes with it */
    int poller;

    /* The loop's. */
    sps_channel_t channel;
    sps_question_t *incoming;
    bool greeted;
    sps_deadline_t greet_by;
    APR_RING_ENTRY(sps_peer_t) link;

    pthread_mutex_t mutex; /* guards all below */
    sps_question_t *unsent;
    sps_question_t **last_unsent;
    bool gone;
};

/* Takes the socket over, and adds it to the epoll set. NULL if that fails. */
sps_peer_t *sps_peer_create(int fd, int poller);

/* Ends the loop's hold. Answers that come later are dropped. */
void sps_peer_hang_up(sps_peer_t *peer);

/* The next whole message, which the caller answers or drops; SPS_PENDING if there is none yet. */
sps_code_t sps_peer_take(sps_peer_t *peer, sps_question_t **question, sps_result_t *result);

/* Sends more, when the socket has room again. */
void sps_peer_flush(sps_peer_t *peer);

/* An sps_done_fn for an sps_question_t. */
void sps_question_answer(void *baton, const sps_reply_t *reply);
void sps_question_drop(sps_question_t *question);

#endif
