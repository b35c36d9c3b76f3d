/* Takes operations in, and answers those whose time is up. */
#include "config.h"
#include "repository/queue.h"

#include <errno.h>
#include <semaphore.h>

#include "base/thread.h"
#include "repository/workers.h"

static void expire(sps_queue_t *queue, sps_submission_t *submission)
{
    sps_result_t failure;

    sps_fail(&failure, SPS_E_TIMEOUT, "%s %ld ms (SpringSessionStoreTimeout)",
             submission->lockouts > 0 ? "another transaction kept the session locked for"
                                      : "no answer within",
             (long)apr_time_as_msec(submission->target->config.given->timeout));
    sps_workers_fail(queue, submission, &failure);
}

static void on_alarm(void *baton)
{
    sps_queue_t *queue = baton;
    sps_submission_t *urgent = NULL;

    pthread_mutex_lock(&queue->mutex);
    while ((urgent = sps_backlog_most_urgent(&queue->backlog)) != NULL &&
           urgent->op.deadline <= sps_deadline_in(0)) {
        expire(queue, urgent);
    }
    sps_backlog_unpark(&queue->backlog, sps_deadline_in(0));
    queue->alarm_due = SPS_NEVER;
    sps_workers_dispatch(queue);
}

sps_queue_t *sps_queue_create(int connections, sps_timer_t *timer, apr_pool_t *pool)
{
    sps_queue_t *queue = apr_palloc(pool, sizeof *queue);

    sps_workers_init(queue, connections > 1 ? connections : 1, pool);
    sps_alarm_init(&queue->alarm, timer, on_alarm, queue);
    return queue;
}

static void enter(sps_queue_t *queue, sps_submission_t *submission, bool may_borrow)
{
    static const sps_result_t stopping = {SPS_E_UNAVAILABLE, "this process is stopping"};

    pthread_mutex_lock(&queue->mutex);
    sps_backlog_add(&queue->backlog, submission);
    queue->last_target = submission->target;
    queue->last_demand = submission->turn;
    if (queue->stopping) {
        sps_workers_fail(queue, submission, &stopping);
    }
    else if (sps_workers_down(queue)) {
        sps_workers_fail(queue, submission, &queue->refusal);
    }
    else if (submission->op.deadline <= submission->turn) {
        expire(queue, submission);
    }
    else if (may_borrow) {
        sps_workers_lend(queue, submission);
    }
    sps_workers_dispatch(queue);
}

void sps_queue_submit(sps_queue_t *queue, sps_target_t *target, const sps_op_t *op,
                      sps_done_fn *done, void *baton)
{
    enter(queue, sps_submission_create(target, op, done, baton), false);
}

typedef struct waiter_t {
    sem_t answered;
    sps_reply_t *reply;
} waiter_t;

static void hand_over(void *baton, const sps_reply_t *reply)
{
    waiter_t *waiter = baton;

    *waiter->reply = *reply;
    if (reply->memory != NULL) {
        sps_counted_pool_hold(reply->memory);
    }
    sem_post(&waiter->answered);
}

void sps_queue_run(sps_queue_t *queue, sps_target_t *target, const sps_op_t *op, sps_reply_t *reply,
                   apr_pool_t *pool)
{
    const sps_repository_config_t *config = &target->config;
    waiter_t waiter = {.reply = reply};

    sem_init(&waiter.answered, 0, 0);
    enter(queue, sps_submission_create(target, op, hand_over, &waiter),
          config->lend_connections && (config->store.abilities & SPS_STORE_PUNCTUAL));
    while (sem_wait(&waiter.answered) != 0 && errno == EINTR) {
    }
    sem_destroy(&waiter.answered);
    if (reply->memory != NULL) {
        sps_counted_pool_pass(reply->memory, pool);
    }
}

bool sps_queue_stop(sps_queue_t *queue, sps_deadline_t deadline)
{
    pthread_mutex_lock(&queue->mutex);
    bool ended = sps_workers_stop(queue, deadline);
    pthread_mutex_unlock(&queue->mutex);
    return ended;
}
