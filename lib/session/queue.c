#include "config.h"
#include "session/queue.h"

#include "session/thread.h"

#define BATCH_JOBS 128
#define RECONNECT_PAUSE apr_time_from_msec(400)
#define EXTRA_CONNECTION_PAUSE apr_time_from_sec(5) /* after one was refused while others work */
#define PROBE_WITHOUT_DEMAND apr_time_from_sec(10)
#define READS_BETWEEN_CHECKS apr_time_from_msec(20)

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
    sps_faults_t *faults;
    apr_pool_t *pool;
    worker_t *workers;
    int worker_count;
    pthread_t timer;
    bool timer_running;

    pthread_mutex_t mutex; /* guards all below, and each job's fields that are the queue's */
    pthread_cond_t timer_wake;
    struct job_ring waiting[SPS_OP_KINDS];
    struct job_ring unanswered; /* waiting or at the store; all have one timeout, so in order */
    int writing;                /* workers with a batch other than loads */
    int connected;
    bool waking; /* a worker has been woken, and will see whatever is queued now */
    bool stopping;
    bool finished;
    sps_deadline_t last_demand;
    sps_deadline_t next_connect;
    sps_result_t refusal; /* how the last attempt to connect ended */
};

void sps_queue_account(const sps_repository_config_t *config, sps_faults_t *faults,
                       sps_op_kind_t kind, const sps_result_t *result)
{
    sps_stats_add(&config->stats->operations[kind], 1);
    if (sps_failed(result->code)) {
        sps_stats_add(&config->stats->errors[kind], 1);
        sps_faults_note(faults, result);
    }
}

/* ---- With the mutex held ---- */

static bool is_down(const sps_queue_t *queue)
{
    return queue->connected == 0 && sps_failed(queue->refusal.code);
}

static sps_job_t *first_waiting(sps_queue_t *queue, int kind)
{
    struct job_ring *ring = &queue->waiting[kind];
    return APR_RING_EMPTY(ring, sps_job_t, by_kind) ? NULL : APR_RING_FIRST(ring);
}

/* The oldest job that may start. One connection is kept for loads, so that they never wait behind
 * a commit or a lock. */
static sps_job_t *next_job(sps_queue_t *queue)
{
    bool may_write = queue->writing == 0 || queue->writing < queue->worker_count - 1;
    sps_job_t *oldest = NULL;

    for (int kind = 0; kind < SPS_OP_KINDS; kind++) {
        sps_job_t *job = first_waiting(queue, kind);
        if (job != NULL && (kind == SPS_OP_LOAD || may_write) &&
            (oldest == NULL || job->turn < oldest->turn)) {
            oldest = job;
        }
    }
    return oldest;
}

/* Chooses a worker to signal, if one is needed. Connected ones come first, so that a connection is
 * opened only when the others are busy. */
static worker_t *choose_worker(sps_queue_t *queue)
{
    worker_t *chosen = NULL;

    if (queue->waking || next_job(queue) == NULL) {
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

static void wake(worker_t *worker)
{
    if (worker != NULL) {
        pthread_cond_signal(&worker->wake);
    }
}

static void dequeue(sps_job_t *job)
{
    APR_RING_REMOVE(job, by_kind);
    job->queued = false;
}

/* Takes the right to answer a job. NULL if it has been answered. */
static sps_done_fn *claim(sps_job_t *job)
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
    sps_done_fn *done = claim(job);
    void *baton = job->baton;
    bool ours = job->queued;

    if (ours) {
        dequeue(job);
    }
    pthread_mutex_unlock(&queue->mutex);
    if (ours) {
        apr_pool_destroy(job->pool);
    }
    sps_queue_account(queue->config, queue->faults, kind, &reply.result);
    done(baton, &reply);
    pthread_mutex_lock(&queue->mutex);
}

static void fail_waiting_if_down(sps_queue_t *queue)
{
    for (int kind = 0; kind < SPS_OP_KINDS; kind++) {
        while (is_down(queue) && first_waiting(queue, kind) != NULL) {
            fail_job(queue, first_waiting(queue, kind), &queue->refusal);
        }
    }
}

static int take_batch(sps_queue_t *queue, sps_op_kind_t kind, sps_job_t **jobs)
{
    int room = sps_batch_limit(kind);
    int count = 0;

    for (sps_job_t *job = first_waiting(queue, kind);
         job != NULL && count < BATCH_JOBS && (count == 0 || sps_job_items(job) <= room);
         job = first_waiting(queue, kind)) {
        room -= sps_job_items(job);
        dequeue(job);
        jobs[count++] = job;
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

/* ---- A worker. These are entered and left with the mutex held, and let go of it to work. ---- */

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
    fail_waiting_if_down(queue);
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
        fail_waiting_if_down(queue);
        return;
    }
    if (is_down(queue)) {
        sps_faults_sum_up(queue->faults, true);
        sps_log(&config->given->log, SPS_LOG_NOTICE, "session store %s: answers again",
                config->given->url.shown);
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
            sps_queue_account(queue->config, queue->faults, job->op.kind, &job->reply.result);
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
    int count = take_batch(queue, kind, jobs);

    queue->writing += kind != SPS_OP_LOAD;
    worker_t *helper = choose_worker(queue);
    pthread_mutex_unlock(&queue->mutex);
    wake(helper);

    bool intact = sps_batch_run(queue->config, worker->connection, jobs, count, worker->scratch);
    apr_pool_clear(worker->scratch);

    pthread_mutex_lock(&queue->mutex);
    for (int i = count - 1; i >= 0; i--) { /* backwards, so that retries keep their order */
        bool again = put_back(queue, jobs[i]);
        done[i] = again ? NULL : claim(jobs[i]);
        jobs[i] = again ? NULL : jobs[i];
    }
    pthread_mutex_unlock(&queue->mutex);
    answer_batch(queue, jobs, done, count);
    pthread_mutex_lock(&queue->mutex);
    queue->writing -= kind != SPS_OP_LOAD;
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
        wake(queue->workers);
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

/* Does one thing. False when there is nothing left to do, ever. */
static bool worker_step(worker_t *worker)
{
    sps_queue_t *queue = worker->queue;
    const sps_job_t *job = next_job(queue);

    if (queue->stopping && (job == NULL || (!worker->connected && queue->connected > 0))) {
        return false;
    }
    if (is_down(queue)) {
        fail_waiting_if_down(queue);
        if (!queue->stopping && is_down(queue)) {
            worker_while_down(worker);
        }
    }
    else if (job == NULL) {
        worker_sleep(worker, SPS_NEVER);
    }
    else if (worker->connected && worker_went_stale(worker, job->op.kind)) {
        worker_disconnect(worker);
    }
    else if (worker->connected) {
        worker_run_batch(worker, job->op.kind);
    }
    else if (queue->connected > 0 && sps_deadline_in(0) < queue->next_connect) {
        worker_sleep(worker, SPS_NEVER); /* a busy worker comes back for the job */
    }
    else {
        /* Others may have become free meanwhile, and the job should not wait for this attempt. */
        worker_t *other = queue->connected > 0 ? choose_worker(queue) : NULL;
        wake(other);
        if (other != NULL && other->connected) {
            worker_sleep(worker, SPS_NEVER);
        }
        else {
            worker_connect(worker);
        }
    }
    return true;
}

static void *worker_main(void *argument)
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
        sps_faults_sum_up(queue->faults, false);
        sps_condition_wait(&queue->timer_wake, &queue->mutex,
                           job != NULL ? job->deadline : now + queue->config->given->timeout);
    }
    pthread_mutex_unlock(&queue->mutex);
    return NULL;
}

/* ---- From outside ---- */

void sps_queue_submit(sps_queue_t *queue, const sps_op_t *op, sps_done_fn *done, void *baton)
{
    apr_pool_t *pool = NULL;
    sps_result_t failure;

    apr_pool_create(&pool, queue->pool);
    sps_job_t *job = apr_palloc(pool, sizeof *job);
    *job = (sps_job_t){
        .pool = pool, .op = sps_op_copy(op, pool), .done = done, .baton = baton, .queued = true};

    pthread_mutex_lock(&queue->mutex);
    queue->last_demand = sps_deadline_in(0);
    job->turn = queue->last_demand;
    job->deadline = queue->last_demand + queue->config->given->timeout;
    APR_RING_INSERT_TAIL(&queue->waiting[op->kind], job, sps_job_t, by_kind);
    APR_RING_INSERT_TAIL(&queue->unanswered, job, sps_job_t, by_deadline);
    if (queue->stopping) {
        sps_fail(&failure, SPS_E_UNAVAILABLE, "this process is stopping");
        fail_job(queue, job, &failure);
    }
    else if (is_down(queue)) {
        fail_job(queue, job, &queue->refusal);
    }
    worker_t *worker = choose_worker(queue);
    pthread_mutex_unlock(&queue->mutex);
    wake(worker);
}

static sps_code_t start_worker(sps_queue_t *queue, sps_result_t *result)
{
    worker_t *worker = &queue->workers[queue->worker_count];

    worker->queue = queue;
    sps_condition_init(&worker->wake);
    apr_pool_create(&worker->scratch, queue->pool);
    apr_pool_create(&worker->connection_pool, queue->pool);
    if (sps_thread_start(&worker->thread, worker_main, worker, result) != SPS_OK) {
        return result->code;
    }
    queue->worker_count++;
    return SPS_OK;
}

sps_code_t sps_queue_start(const sps_repository_config_t *config, sps_faults_t *faults,
                           sps_queue_t **started, apr_pool_t *pool, sps_result_t *result)
{
    sps_queue_t *queue = apr_palloc(pool, sizeof *queue);

    *queue = (sps_queue_t){.config = config, .faults = faults, .pool = pool};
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
        wake(&queue->workers[i]);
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
