/* The inside of a queue, shared by queue.c and worker.c. */
#ifndef SPS_QUEUE_PRIVATE_H
#define SPS_QUEUE_PRIVATE_H

#include <pthread.h>

#include "repository/crowd.h"
#include "repository/queue.h"

APR_RING_HEAD(job_ring, sps_job_t);

typedef struct worker_t {
    sps_queue_t *queue;
    pthread_t thread;
    pthread_cond_t wake;
    apr_pool_t *scratch;
    apr_pool_t *connection_pool;
    void *connection;
    sps_deadline_t last_checked;
    /* Under the queue's mutex. */
    bool idle;
    bool connected;
} worker_t;

struct sps_queue_t {
    const sps_repository_config_t *config;
    sps_failure_log_t *failure_log;
    apr_pool_t *pool;
    worker_t *workers;
    int worker_count;
    pthread_t timer;
    bool timer_running;

    pthread_mutex_t mutex; /* guards all below, and each job's fields that are the queue's */
    pthread_cond_t timer_wake;
    struct job_ring waiting[SPS_OP_KINDS];
    struct job_ring unanswered; /* waiting or at the store; all have one timeout, so in order */
    int working[2];             /* workers with a batch: [true] of loads, [false] of another kind */
    int connected;
    bool waking; /* a worker has been woken, and will see whatever is queued now */
    bool stopping;
    bool finished;
    sps_deadline_t last_demand;
    unsigned arrivals; /* counts the jobs submitted */
    sps_crowd_t crowd;
    sps_deadline_t next_connect;
    sps_result_t refusal; /* how the last attempt to connect ended */
};

/* ---- With the mutex held ---- */

bool sps_queue_is_down(const sps_queue_t *queue);
sps_job_t *sps_queue_first_waiting(sps_queue_t *queue, int kind);

/* The oldest job that may start. Neither loads nor the other kinds take the last connection: so
 * loads never wait behind a commit or a lock, and they leave in fewer and larger batches. */
sps_job_t *sps_queue_next_job(sps_queue_t *queue);

/* Chooses a worker to signal, if one is needed. Connected ones come first, so that a connection is
 * opened only when the others are busy. */
worker_t *sps_queue_choose_worker(sps_queue_t *queue);

void sps_queue_wake(worker_t *worker);
void sps_queue_dequeue(sps_job_t *job);

/* Takes the right to answer a job. NULL if it has been answered. */
sps_done_fn *sps_queue_claim(sps_job_t *job);

void sps_queue_fail_waiting_if_down(sps_queue_t *queue);

/* A worker's thread, which is given its worker_t. */
void *sps_worker_main(void *argument);

#endif
