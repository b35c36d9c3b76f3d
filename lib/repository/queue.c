#include "config.h"
#include "repository/queue_private.h"

#include "repository/thread.h"

void sps_queue_account(const sps_repository_config_t *config, sps_failure_log_t *failure_log,
                       sps_op_kind_t kind, const sps_result_t *result)
{
    sps_stats_add(&config->stats->operations[kind], 1);
    if (sps_failed(result->code) && result->code != SPS_E_CONFLICT) {
        sps_stats_add(&config->stats->errors[kind], 1);
        sps_failure_log_note(failure_log, result);
    }
}

/* ---- With the mutex held ---- */

bool sps_queue_is_down(const sps_queue_t *queue)
{
    return queue->connected == 0 && sps_failed(queue->refusal.code);
}

sps_job_t *sps_queue_first_waiting(sps_queue_t *queue, int kind)
{
    struct job_ring *ring = &queue->waiting[kind];
    return APR_RING_EMPTY(ring, sps_job_t, by_kind) ? NULL : APR_RING_FIRST(ring);
}

sps_job_t *sps_queue_next_job(sps_queue_t *queue)
{
    int most = queue->worker_count > 1 ? queue->worker_count - 1 : 1;
    sps_job_t *oldest = NULL;

    for (int kind = 0; kind < SPS_OP_KINDS; kind++) {
        sps_job_t *job = sps_queue_first_waiting(queue, kind);
        if (job != NULL && queue->working[kind == SPS_OP_LOAD] < most &&
            (oldest == NULL || job->turn < oldest->turn)) {
            oldest = job;
        }
    }
    return oldest;
}

worker_t *sps_queue_choose_worker(sps_queue_t *queue)
{
    worker_t *chosen = NULL;

    if (queue->waking || sps_queue_next_job(queue) == NULL) {
        return NULL;
    }
    for (int i = queue->worker_count - 1; i >= 0; i--) {
        worker_t *worker = &queue->workers[i];
        if (worker->idle && (chosen == NULL || worker->connected || !chosen->connected)) {
            chosen = worker;
        }
    }
    if (chosen != NULL) {
        chosen->idle = false;
        queue->waking = true;
    }
    return chosen;
}

void sps_queue_wake(worker_t *worker)
{
    if (worker != NULL) {
        pthread_cond_signal(&worker->wake);
    }
}

void sps_queue_dequeue(sps_job_t *job)
{
    APR_RING_REMOVE(job, by_kind);
    job->queued = false;
}

sps_done_fn *sps_queue_claim(sps_job_t *job)
{
    sps_done_fn *done = job->done;

    if (done != NULL) {
        APR_RING_REMOVE(job, by_deadline);
        job->done = NULL;
    }
    return done;
}

/* Fails an unanswered job. One that is at the store stays its worker's to destroy. Lets go of the
 * mutex meanwhile. */
static void fail_job(sps_queue_t *queue, sps_job_t *job, const sps_result_t *failure)
{
    sps_reply_t reply = {.result = *failure};
    sps_op_kind_t kind = job->op.kind;
    sps_done_fn *done = sps_queue_claim(job);
    void *baton = job->baton;
    bool ours = job->queued;

    if (ours) {
        sps_queue_dequeue(job);
    }
    pthread_mutex_unlock(&queue->mutex);
    if (ours) {
        apr_pool_destroy(job->pool);
    }
    sps_queue_account(queue->config, queue->failure_log, kind, &reply.result);
    done(baton, &reply);
    pthread_mutex_lock(&queue->mutex);
}

void sps_queue_fail_waiting_if_down(sps_queue_t *queue)
{
    for (int kind = 0; kind < SPS_OP_KINDS; kind++) {
        while (sps_queue_is_down(queue) && sps_queue_first_waiting(queue, kind) != NULL) {
            fail_job(queue, sps_queue_first_waiting(queue, kind), &queue->refusal);
        }
    }
}

/* ---- The timer ---- */

static void expire(sps_queue_t *queue, sps_job_t *job)
{
    sps_result_t failure;

    sps_fail(&failure, SPS_E_TIMEOUT, "%s %ld ms (SpringSessionStoreTimeout)",
             job->locked_out ? "another transaction kept the session locked for"
                             : "no answer within",
             (long)apr_time_as_msec(queue->config->given->timeout));
    fail_job(queue, job, &failure);
}

/* A job that comes while it sleeps is due after it wakes, so nobody needs to wake it. */
static void *timer_main(void *argument)
{
    sps_queue_t *queue = argument;

    pthread_mutex_lock(&queue->mutex);
    while (!queue->finished) {
        sps_job_t *job = APR_RING_EMPTY(&queue->unanswered, sps_job_t, by_deadline)
                             ? NULL
                             : APR_RING_FIRST(&queue->unanswered);
        sps_deadline_t now = sps_deadline_in(0);
        if (job != NULL && job->deadline <= now) {
            expire(queue, job);
            continue;
        }
        sps_failure_log_sum_up(queue->failure_log, false);
        sps_condition_wait(&queue->timer_wake, &queue->mutex,
                           job != NULL ? job->deadline : now + queue->config->given->timeout);
    }
    pthread_mutex_unlock(&queue->mutex);
    return NULL;
}

/* ---- From outside ---- */

bool sps_queue_submit(sps_queue_t *queue, const sps_op_t *op, sps_done_fn *done, void *baton)
{
    apr_pool_t *pool = NULL;
    sps_result_t failure;

    apr_pool_create(&pool, queue->pool);
    sps_job_t *job = apr_palloc(pool, sizeof *job);
    sps_job_init(job, sps_op_copy(op, pool), pool);
    job->done = done;
    job->baton = baton;
    job->queued = true;

    pthread_mutex_lock(&queue->mutex);
    queue->last_demand = sps_deadline_in(0);
    queue->arrivals++;
    job->turn = queue->last_demand;
    job->deadline = queue->last_demand + queue->config->given->timeout;
    APR_RING_INSERT_TAIL(&queue->waiting[op->kind], job, sps_job_t, by_kind);
    APR_RING_INSERT_TAIL(&queue->unanswered, job, sps_job_t, by_deadline);
    if (queue->stopping) {
        sps_fail(&failure, SPS_E_UNAVAILABLE, "this process is stopping");
        fail_job(queue, job, &failure);
    }
    else if (sps_queue_is_down(queue)) {
        fail_job(queue, job, &queue->refusal);
    }
    worker_t *worker = sps_queue_choose_worker(queue);
    bool crowded = sps_crowd_present(&queue->crowd, queue->last_demand);
    pthread_mutex_unlock(&queue->mutex);
    sps_queue_wake(worker);
    return crowded;
}

static sps_code_t start_worker(sps_queue_t *queue, sps_result_t *result)
{
    worker_t *worker = &queue->workers[queue->worker_count];

    worker->queue = queue;
    sps_condition_init(&worker->wake);
    apr_pool_create(&worker->scratch, queue->pool);
    apr_pool_create(&worker->connection_pool, queue->pool);
    if (sps_thread_start(&worker->thread, sps_worker_main, worker, result) != SPS_OK) {
        return result->code;
    }
    queue->worker_count++;
    return SPS_OK;
}

sps_code_t sps_queue_start(const sps_repository_config_t *config, sps_failure_log_t *failure_log,
                           sps_queue_t **started, apr_pool_t *pool, sps_result_t *result)
{
    sps_queue_t *queue = apr_palloc(pool, sizeof *queue);

    *queue = (sps_queue_t){.config = config, .failure_log = failure_log, .pool = pool};
    *started = queue;
    queue->workers = apr_pcalloc(pool, (apr_size_t)config->connections * sizeof(worker_t));
    pthread_mutex_init(&queue->mutex, NULL);
    sps_condition_init(&queue->timer_wake);
    APR_RING_INIT(&queue->unanswered, sps_job_t, by_deadline);
    for (int kind = 0; kind < SPS_OP_KINDS; kind++) {
        APR_RING_INIT(&queue->waiting[kind], sps_job_t, by_kind);
    }

    pthread_mutex_lock(&queue->mutex);
    sps_code_t code = sps_thread_start(&queue->timer, timer_main, queue, result);
    queue->timer_running = code == SPS_OK;
    while (code == SPS_OK && queue->worker_count < config->connections) {
        code = start_worker(queue, result);
    }
    pthread_mutex_unlock(&queue->mutex);
    return code;
}

bool sps_queue_stop(sps_queue_t *queue, sps_deadline_t deadline)
{
    /* prefork stops a child from a signal handler, perhaps on top of a caller with the mutex. */
    if (!sps_mutex_lock_by(&queue->mutex, deadline)) {
        return false;
    }
    queue->stopping = true;
    for (int i = 0; i < queue->worker_count; i++) {
        sps_queue_wake(&queue->workers[i]);
    }
    pthread_mutex_unlock(&queue->mutex);

    for (int i = 0; i < queue->worker_count; i++) {
        if (!sps_thread_join(queue->workers[i].thread, deadline)) {
            return false;
        }
    }
    pthread_mutex_lock(&queue->mutex);
    queue->finished = true;
    while (!APR_RING_EMPTY(&queue->unanswered, sps_job_t, by_deadline)) {
        expire(queue, APR_RING_FIRST(&queue->unanswered));
    }
    pthread_cond_signal(&queue->timer_wake);
    pthread_mutex_unlock(&queue->mutex);
    return !queue->timer_running || sps_thread_join(queue->timer, deadline);
}
