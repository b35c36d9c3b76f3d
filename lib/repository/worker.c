/* A connection's thread. Its functions are entered and left with the queue's mutex held, and let go
 * of it to work. */
#include "config.h"
#include "repository/queue_private.h"

#include <sched.h>

#include "base/log_tag.h"
#include "repository/thread.h"

#define BATCH_JOBS 128
#define RECONNECT_PAUSE apr_time_from_msec(400)
#define EXTRA_CONNECTION_PAUSE apr_time_from_sec(5) /* after one was refused while others work */
#define PROBE_WITHOUT_DEMAND apr_time_from_sec(10)
#define READS_BETWEEN_CHECKS apr_time_from_msec(20)

/* With a core to spare, the yield returns at once. */
static void gather_loads(sps_queue_t *queue)
{
    sps_deadline_t start = sps_deadline_in(0);
    unsigned before = queue->arrivals;

    if (sps_crowd_present(&queue->crowd, start)) {
        pthread_mutex_unlock(&queue->mutex);
        sched_yield();
        pthread_mutex_lock(&queue->mutex);
        sps_deadline_t now = sps_deadline_in(0);
        sps_crowd_note_yield(&queue->crowd, now, now - start, queue->arrivals - before);
    }
}

static int take_batch(sps_queue_t *queue, sps_op_kind_t kind, sps_job_t **jobs)
{
    int room = sps_batch_limit(kind);
    int count = 0;

    for (sps_job_t *job = sps_queue_first_waiting(queue, kind);
         job != NULL && count < BATCH_JOBS && (count == 0 || sps_job_items(job) <= room);
         job = sps_queue_first_waiting(queue, kind)) {
        room -= sps_job_items(job);
        sps_queue_dequeue(job);
        jobs[count++] = job;
    }
    if (kind == SPS_OP_LOAD) {
        sps_crowd_note_batch(&queue->crowd, queue->last_demand, count);
    }
    return count;
}

/* Puts back a job that has to wait for a lock, and once one whose connection broke, if doing it
 * twice does no harm. A save or a delete may have been committed, so its caller has to learn that
 * the outcome is unknown. */
static bool put_back(sps_queue_t *queue, sps_job_t *job)
{
    sps_op_kind_t kind = job->op.kind;
    sps_code_t code = job->reply.result.code;
    bool harmless = kind != SPS_OP_SAVE && kind != SPS_OP_DELETE && kind != SPS_OP_SCHEMA;

    if (job->done == NULL ||
        !(code == SPS_PENDING || (code == SPS_E_UNAVAILABLE && harmless && !job->retried))) {
        return false;
    }
    job->locked_out = code == SPS_PENDING;
    job->retried |= !job->locked_out;
    job->turn = sps_deadline_in(0); /* the other kinds come first */
    job->queued = true;
    APR_RING_INSERT_HEAD(&queue->waiting[kind], job, sps_job_t, by_kind);
    sps_stats_add(&queue->config->stats->retries, 1);
    return true;
}

static void worker_disconnect(worker_t *worker)
{
    sps_queue_t *queue = worker->queue;

    worker->connected = false;
    queue->connected--;
    queue->next_connect = 0;
    pthread_mutex_unlock(&queue->mutex);
    apr_pool_clear(worker->connection_pool);
    pthread_mutex_lock(&queue->mutex);
    /* A refusal says that the store is down only while it is fresh. */
    if (queue->refusal.code != SPS_E_TIMEOUT && queue->connected == 0) {
        sps_answer(&queue->refusal, SPS_OK);
    }
    sps_queue_fail_waiting_if_down(queue);
}

static void worker_connect(worker_t *worker)
{
    sps_queue_t *queue = worker->queue;
    const sps_repository_config_t *config = queue->config;
    sps_result_t result = {.code = SPS_OK};

    pthread_mutex_unlock(&queue->mutex);
    result.code = config->provider->connect(config->store.self, worker->connection_pool,
                                            sps_deadline_in(config->given->timeout),
                                            &worker->connection, &result);
    if (result.code != SPS_OK) {
        apr_pool_clear(worker->connection_pool);
        result.code = sps_is_store_fault(result.code) ? result.code : SPS_E_UNAVAILABLE;
    }
    pthread_mutex_lock(&queue->mutex);

    if (result.code != SPS_OK) {
        queue->refusal = result;
        queue->next_connect =
            sps_deadline_in(queue->connected > 0 ? EXTRA_CONNECTION_PAUSE : RECONNECT_PAUSE);
        sps_queue_fail_waiting_if_down(queue);
        return;
    }
    if (sps_queue_is_down(queue)) {
        sps_failure_log_sum_up(queue->failure_log, true);
        sps_log(&config->given->log, SPS_LOG_NOTICE,
                SPS_LOGNO(0363) "session store %s: answers again", config->given->url.shown);
    }
    sps_answer(&queue->refusal, SPS_OK);
    sps_stats_add(&config->stats->connects, 1);
    worker->connected = true;
    queue->connected++;
}

/* A store that restarted has closed the idle connections. Finding out now, and not by sending a
 * save, spares that save an unknown outcome. */
static bool worker_went_stale(worker_t *worker, sps_op_kind_t kind)
{
    const sps_store_provider_t *provider = worker->queue->config->provider;
    sps_deadline_t now = sps_deadline_in(0);

    if (provider->usable == NULL ||
        (kind == SPS_OP_LOAD && now - worker->last_checked < READS_BETWEEN_CHECKS)) {
        return false;
    }
    worker->last_checked = now;
    return !provider->usable(worker->connection);
}

static void answer_batch(sps_queue_t *queue, sps_job_t **jobs, sps_done_fn **done, int count)
{
    for (int i = 0; i < count; i++) {
        sps_job_t *job = jobs[i];
        if (done[i] != NULL) {
            sps_queue_account(queue->config, queue->failure_log, job->op.kind, &job->reply.result);
            done[i](job->baton, &job->reply);
        }
        if (job != NULL) {
            apr_pool_destroy(job->pool);
        }
    }
}

static void worker_run_batch(worker_t *worker, sps_op_kind_t kind)
{
    sps_queue_t *queue = worker->queue;
    sps_job_t *jobs[BATCH_JOBS];
    sps_done_fn *done[BATCH_JOBS];

    queue->working[kind == SPS_OP_LOAD]++;
    if (kind == SPS_OP_LOAD) {
        gather_loads(queue);
    }
    /* None, if another worker or the timer took them during the yield. */
    int count = take_batch(queue, kind, jobs);
    worker_t *helper = sps_queue_choose_worker(queue);
    pthread_mutex_unlock(&queue->mutex);
    sps_queue_wake(helper);

    bool intact = count == 0 ||
                  sps_batch_run(queue->config, worker->connection, jobs, count, worker->scratch);

    pthread_mutex_lock(&queue->mutex);
    for (int i = count - 1; i >= 0; i--) { /* backwards, so that retries keep their order */
        bool again = put_back(queue, jobs[i]);
        done[i] = again ? NULL : sps_queue_claim(jobs[i]);
        jobs[i] = again ? NULL : jobs[i];
    }
    pthread_mutex_unlock(&queue->mutex);
    answer_batch(queue, jobs, done, count);
    apr_pool_clear(worker->scratch);
    pthread_mutex_lock(&queue->mutex);
    queue->working[kind == SPS_OP_LOAD]--;
    if (!intact) {
        worker_disconnect(worker);
    }
}

static void worker_sleep(worker_t *worker, sps_deadline_t until)
{
    worker->idle = true;
    sps_condition_wait(&worker->wake, &worker->queue->mutex, until);
    if (!worker->idle) {
        worker->queue->waking = false;
    }
    worker->idle = false;
}

/* While the store is down, the first worker tries it at intervals and callers fail at once. That
 * ends when nobody asks any more: the next caller then waits for an attempt of its own. */
static void worker_while_down(worker_t *worker)
{
    sps_queue_t *queue = worker->queue;
    sps_deadline_t now = sps_deadline_in(0);

    if (worker != queue->workers) {
        sps_queue_wake(queue->workers);
        worker_sleep(worker, SPS_NEVER);
    }
    else if (now - queue->last_demand > PROBE_WITHOUT_DEMAND) {
        sps_answer(&queue->refusal, SPS_OK);
    }
    else if (now < queue->next_connect) {
        worker_sleep(worker, queue->next_connect);
    }
    else {
        worker_connect(worker);
    }
}

/* Another connection was refused lately, so the job waits for a worker that has one. */
static bool worker_may_not_connect(const worker_t *worker)
{
    const sps_queue_t *queue = worker->queue;
    return !worker->connected && queue->connected > 0 && sps_deadline_in(0) < queue->next_connect;
}

/* Does one thing. False when there is nothing left to do, ever. */
static bool worker_step(worker_t *worker)
{
    sps_queue_t *queue = worker->queue;
    const sps_job_t *job = sps_queue_next_job(queue);

    if (queue->stopping && (job == NULL || (!worker->connected && queue->connected > 0))) {
        return false;
    }
    if (sps_queue_is_down(queue)) {
        sps_queue_fail_waiting_if_down(queue);
        if (!queue->stopping && sps_queue_is_down(queue)) {
            worker_while_down(worker);
        }
    }
    else if (job == NULL || worker_may_not_connect(worker)) {
        worker_sleep(worker, SPS_NEVER);
    }
    else if (worker->connected && worker_went_stale(worker, job->op.kind)) {
        worker_disconnect(worker);
    }
    else if (worker->connected) {
        worker_run_batch(worker, job->op.kind);
    }
    else {
        /* Others may have become free meanwhile, and the job should not wait for this attempt. */
        worker_t *other = queue->connected > 0 ? sps_queue_choose_worker(queue) : NULL;
        sps_queue_wake(other);
        if (other != NULL && other->connected) {
            worker_sleep(worker, SPS_NEVER);
        }
        else {
            worker_connect(worker);
        }
    }
    return true;
}

void *sps_worker_main(void *argument)
{
    worker_t *worker = argument;

    pthread_mutex_lock(&worker->queue->mutex);
    while (worker_step(worker)) {
    }
    if (worker->connected) {
        worker_disconnect(worker);
    }
    pthread_mutex_unlock(&worker->queue->mutex);
    return NULL;
}
