/* Who runs the next batch, and when connections are opened and closed. */
#include "config.h"
#include "repository/workers.h"

#include "base/log_tag.h"
#include "base/thread.h"
#include "repository/connection.h"

#define RECONNECT_PAUSE apr_time_from_msec(400)
#define EXTRA_CONNECTION_PAUSE apr_time_from_sec(5) /* after one was refused while others work */
#define PROBE_WITHOUT_DEMAND apr_time_from_sec(10)
#define IDLE_MAX apr_time_from_sec(30)

typedef enum state_t {
    IDLE,
    WOKEN,
    BUSY,
    LENT /* its thread sleeps while a caller has the connection */
} state_t;

typedef struct worker_t {
    sps_workers_t *all;
    sps_connection_t connection;
    pthread_t thread;
    pthread_cond_t wake;
    bool started;
    bool connected;
    state_t state;
} worker_t;

static void *worker_main(void *argument);

void sps_workers_init(sps_workers_t *workers, int count, apr_pool_t *pool)
{
    *workers = (sps_workers_t){.each = apr_pcalloc(pool, (apr_size_t)count * sizeof(worker_t)),
                               .count = count,
                               .alarm_due = SPS_NEVER};
    pthread_mutex_init(&workers->mutex, NULL);
    sps_backlog_init(&workers->backlog, count);
    for (worker_t *worker = workers->each; worker < workers->each + count; worker++) {
        worker->all = workers;
        sps_connection_init(&worker->connection, pool);
        sps_condition_init(&worker->wake);
    }
}

/* ---- Failing ---- */

bool sps_workers_down(const sps_workers_t *workers)
{
    return workers->connected == 0 && sps_failed(workers->refusal.code);
}

/* One that is at the store stays its worker's to destroy. */
void sps_workers_fail(sps_workers_t *workers, sps_submission_t *submission,
                      const sps_result_t *failure)
{
    sps_reply_t reply = {.result = *failure};
    sps_target_t *target = submission->target;
    sps_op_kind_t kind = submission->op.kind;
    void *baton = submission->baton;
    bool ours = submission->queued;
    sps_done_fn *done = sps_backlog_claim(submission);

    pthread_mutex_unlock(&workers->mutex);
    if (ours) {
        sps_submission_destroy(submission);
    }
    sps_target_account(target, kind, &reply.result);
    done(baton, &reply);
    pthread_mutex_lock(&workers->mutex);
}

static void fail_waiting_if_down(sps_workers_t *workers)
{
    while (sps_workers_down(workers) && sps_backlog_any_waiting(&workers->backlog) != NULL) {
        sps_workers_fail(workers, sps_backlog_any_waiting(&workers->backlog), &workers->refusal);
    }
}

/* ---- Choosing ---- */

/* Connected ones come first, so that a connection is opened only when the others are busy. And the
 * earlier ones do, so that the later ones stay idle and close. */
static worker_t *first_idle(const sps_workers_t *workers)
{
    worker_t *chosen = NULL;

    for (int i = workers->count - 1; i >= 0; i--) {
        worker_t *worker = &workers->each[i];
        if (worker->state == IDLE && (chosen == NULL || worker->connected || !chosen->connected)) {
            chosen = worker;
        }
    }
    return chosen;
}

/* Returns the worker to signal, if one is needed. */
static worker_t *summon(sps_workers_t *workers)
{
    bool needed = !workers->waking && sps_backlog_next(&workers->backlog) != NULL;
    worker_t *worker = needed ? first_idle(workers) : NULL;
    sps_result_t result;

    if (worker == NULL || (workers->connecting && !worker->connected)) {
        return NULL;
    }
    if (!worker->started &&
        sps_thread_start(&worker->thread, worker_main, worker, &result) != SPS_OK) {
        sps_failure_log_note(&workers->last_target->failure_log, &result);
        return NULL;
    }
    worker->started = true;
    worker->state = WOKEN;
    workers->waking = true;
    return worker;
}

static void wake(worker_t *worker)
{
    if (worker != NULL) {
        pthread_cond_signal(&worker->wake);
    }
}

static void wake_all(sps_workers_t *workers)
{
    for (int i = 0; i < workers->count; i++) {
        wake(&workers->each[i]);
    }
}

static void set_alarm(sps_workers_t *workers)
{
    sps_deadline_t due = sps_backlog_due(&workers->backlog);

    if (due < workers->alarm_due) {
        workers->alarm_due = due;
        sps_alarm_set(&workers->alarm, due);
    }
}

void sps_workers_dispatch(sps_workers_t *workers)
{
    worker_t *worker = summon(workers);

    set_alarm(workers);
    if (workers->stopping) {
        wake_all(workers);
    }
    pthread_mutex_unlock(&workers->mutex);
    wake(worker);
}

/* ---- Connections ---- */

static void disconnect(worker_t *worker)
{
    sps_workers_t *workers = worker->all;

    worker->connected = false;
    workers->connected--;
    workers->next_connect = 0;
    pthread_mutex_unlock(&workers->mutex);
    sps_connection_close(&worker->connection);
    pthread_mutex_lock(&workers->mutex);
    /* A refusal says that the store is down only while it is fresh. */
    if (workers->refusal.code != SPS_E_TIMEOUT && workers->connected == 0) {
        sps_answer(&workers->refusal, SPS_OK);
    }
    fail_waiting_if_down(workers);
}

static void connect_for(worker_t *worker, sps_target_t *target)
{
    sps_workers_t *workers = worker->all;
    const sps_store_config_t *store = target->config.given;
    sps_result_t result = {.code = SPS_OK};

    workers->connecting = true;
    pthread_mutex_unlock(&workers->mutex);
    sps_connection_open(&worker->connection, target, &result);
    pthread_mutex_lock(&workers->mutex);
    workers->connecting = false;

    if (result.code != SPS_OK) {
        workers->refusal = result;
        workers->next_connect =
            sps_deadline_in(workers->connected > 0 ? EXTRA_CONNECTION_PAUSE : RECONNECT_PAUSE);
        fail_waiting_if_down(workers);
        return;
    }
    if (sps_workers_down(workers)) {
        sps_failure_log_sum_up(&target->failure_log, true);
        sps_log(&store->log, SPS_LOG_NOTICE, SPS_LOGNO(0363) "session store %s: answers again",
                store->url.shown);
    }
    sps_answer(&workers->refusal, SPS_OK);
    worker->connected = true;
    workers->connected++;
}

/* Whatever broke one connection has probably broken those that lay idle beside it. */
static bool is_worn_out(const worker_t *worker, sps_deadline_t now)
{
    sps_deadline_t last_used = worker->connection.last_used;
    return last_used < worker->all->last_break || now - last_used >= IDLE_MAX;
}

/* ---- Batches ---- */

/* Whether the submission gets another turn. A dead connection earns it one, if that does no harm.
 */
static bool offer_again(sps_backlog_t *backlog, sps_submission_t *submission, sps_health_t health)
{
    sps_code_t code = submission->reply.result.code;
    bool repeat =
        code == SPS_E_UNAVAILABLE && sps_op_repeatable(&submission->op) && !submission->repeated;

    if (submission->done == NULL ||
        !(health == SPS_CONNECTION_STALE || code == SPS_PENDING || repeat)) {
        return false;
    }
    if (health == SPS_CONNECTION_STALE || repeat || submission->advanced) {
        sps_backlog_put_back(backlog, submission);
    }
    else {
        sps_backlog_park(backlog, submission);
    }
    if (health != SPS_CONNECTION_STALE) {
        submission->repeated |= repeat;
        sps_stats_add(&submission->target->config.stats->retries, 1);
    }
    return true;
}

/* A large session is remembered for some batches. */
static void note_sizes(const sps_batch_t *batch)
{
    apr_size_t *largest = &batch->submissions[0]->target->largest_lately;

    *largest /= 2;
    for (int i = 0; i < batch->count; i++) {
        *largest =
            batch->submissions[i]->largest > *largest ? batch->submissions[i]->largest : *largest;
    }
}

static void answer(sps_workers_t *workers, sps_batch_t *batch, sps_health_t health)
{
    sps_done_fn *done[SPS_BATCH_MAX];

    for (int i = batch->count - 1; i >= 0; i--) { /* backwards, so that retries keep their order */
        bool again = offer_again(&workers->backlog, batch->submissions[i], health);
        done[i] = again ? NULL : sps_backlog_claim(batch->submissions[i]);
        batch->submissions[i] = again ? NULL : batch->submissions[i];
    }
    set_alarm(workers);
    pthread_mutex_unlock(&workers->mutex);
    for (int i = 0; i < batch->count; i++) {
        sps_submission_t *submission = batch->submissions[i];
        if (done[i] != NULL) {
            sps_target_account(submission->target, submission->op.kind, &submission->reply.result);
            done[i](submission->baton, &submission->reply);
        }
        if (submission != NULL) {
            sps_submission_destroy(submission);
        }
    }
    pthread_mutex_lock(&workers->mutex);
}

static void run_batch(worker_t *worker, const sps_submission_t *next)
{
    sps_workers_t *workers = worker->all;
    sps_health_t health = SPS_CONNECTION_FINE;
    sps_batch_t batch;

    sps_backlog_take(&workers->backlog, next, &batch);
    if (batch.count > 0) {
        sps_workers_dispatch(workers);
        health = sps_connection_run(&worker->connection, batch.submissions, batch.count);
        pthread_mutex_lock(&workers->mutex);
        if (batch.lane == SPS_LANE_LOADS) {
            note_sizes(&batch);
        }
        if (health == SPS_CONNECTION_STALE || health == SPS_CONNECTION_BROKEN) {
            workers->last_break = sps_deadline_in(0);
        }
        answer(workers, &batch, health);
    }
    sps_backlog_finish(&workers->backlog, &batch);
    if (health != SPS_CONNECTION_FINE) {
        disconnect(worker);
    }
}

void sps_workers_lend(sps_workers_t *workers, const sps_submission_t *own)
{
    bool leads = !workers->waking && sps_backlog_next(&workers->backlog) == own;
    worker_t *worker = leads ? first_idle(workers) : NULL;

    if (worker != NULL && worker->connected && !is_worn_out(worker, own->turn)) {
        worker->state = LENT;
        run_batch(worker, own);
        worker->state = IDLE;
    }
}

/* ---- A worker's thread ---- */

static void come_to(worker_t *worker)
{
    if (worker->state == WOKEN) {
        worker->all->waking = false;
    }
    worker->state = BUSY;
}

static void sleep_until(worker_t *worker, sps_deadline_t until)
{
    worker->state = IDLE;
    do {
        sps_condition_wait(&worker->wake, &worker->all->mutex, until);
        until = sps_deadline_in(IDLE_MAX);
    } while (worker->state == LENT);
    come_to(worker);
}

/* While the store is down, one worker tries it at intervals and callers fail at once. That ends
 * when nobody asks any more: the next caller then waits for an attempt of its own. */
static void while_down(worker_t *worker)
{
    sps_workers_t *workers = worker->all;
    sps_deadline_t now = sps_deadline_in(0);

    if (workers->connecting) {
        sleep_until(worker, SPS_NEVER);
    }
    else if (worker != workers->each) {
        wake(workers->each);
        sleep_until(worker, SPS_NEVER);
    }
    else if (now - workers->last_demand > PROBE_WITHOUT_DEMAND) {
        sps_answer(&workers->refusal, SPS_OK);
    }
    else if (now < workers->next_connect) {
        sleep_until(worker, workers->next_connect);
    }
    else {
        connect_for(worker, workers->last_target);
    }
}

static void while_unconnected(worker_t *worker, const sps_submission_t *next)
{
    sps_workers_t *workers = worker->all;
    const worker_t *idle = first_idle(workers);
    bool refused_lately = workers->connected > 0 && sps_deadline_in(0) < workers->next_connect;

    if (next != NULL && idle != NULL && idle->connected) {
        wake(summon(workers));
        sleep_until(worker, SPS_NEVER);
    }
    else if (next == NULL || refused_lately || workers->connecting) {
        sleep_until(worker, SPS_NEVER);
    }
    else {
        connect_for(worker, next->target);
    }
}

static void step(worker_t *worker)
{
    sps_workers_t *workers = worker->all;
    const sps_submission_t *next = sps_backlog_next(&workers->backlog);

    if (sps_workers_down(workers) && sps_backlog_any_waiting(&workers->backlog) != NULL) {
        fail_waiting_if_down(workers);
    }
    else if (sps_workers_down(workers)) {
        while_down(worker);
    }
    else if (!worker->connected) {
        while_unconnected(worker, next);
    }
    else if (is_worn_out(worker, sps_deadline_in(0))) {
        disconnect(worker);
    }
    else if (next != NULL) {
        run_batch(worker, next);
    }
    else {
        sleep_until(worker, worker->connection.last_used + IDLE_MAX);
    }
}

static void *worker_main(void *argument)
{
    worker_t *worker = argument;
    sps_workers_t *workers = worker->all;

    pthread_mutex_lock(&workers->mutex);
    come_to(worker);
    while (!workers->stopping || sps_backlog_most_urgent(&workers->backlog) != NULL) {
        step(worker);
    }
    wake_all(workers);
    if (worker->connected) {
        disconnect(worker);
    }
    pthread_mutex_unlock(&workers->mutex);
    return NULL;
}

/* Workers start in order, so one that starts meanwhile is still met. */
bool sps_workers_stop(sps_workers_t *workers, sps_deadline_t deadline)
{
    bool ended = true;

    workers->stopping = true;
    wake_all(workers);
    for (int i = 0; i < workers->count && ended && workers->each[i].started; i++) {
        pthread_mutex_unlock(&workers->mutex);
        ended = sps_thread_join(workers->each[i].thread, deadline);
        pthread_mutex_lock(&workers->mutex);
    }
    return ended;
}
