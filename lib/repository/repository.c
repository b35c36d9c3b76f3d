/* Puts a repository together, and sends each call the way that its store is reached. */
#include "config.h"
#include "repository/repository.h"

#include "base/thread.h"
#include "repository/batch.h"
#include "repository/listener.h"
#include "repository/touches.h"

struct sps_repository_t {
    sps_target_t target;
    /* Not a subpool of the owner's: it has to stay if a thread cannot be stopped. */
    apr_pool_t *pool;

    /* One of these three. */
    sps_remote_t *remote;
    void *local_connection;
    sps_queue_t *queue;

    sps_timer_t *timer;
    sps_touches_t *touches;
    sps_listener_t *listener;
    sps_repository_t *next; /* on the same queue */
    bool running;           /* it is the first on its queue, and has not been stopped */
    bool threads_left;
};

static sps_repository_t *make(const sps_repository_config_t *config, sps_timer_t *timer,
                              apr_pool_t *pool)
{
    sps_repository_t *repository = apr_palloc(pool, sizeof *repository);

    *repository = (sps_repository_t){.pool = pool, .timer = timer};
    sps_target_init(&repository->target, config, timer, pool);
    return repository;
}

static void join_queue(sps_repository_t *repository, sps_queue_t *queue)
{
    repository->queue = queue;
    repository->touches = sps_touches_create(queue, &repository->target, repository->timer,
                                             sps_repository_new_pool(repository));
}

static apr_status_t destroy(void *argument)
{
    sps_repository_t *repository = argument;

    sps_repository_stop(repository);
    if (!repository->threads_left) {
        apr_pool_destroy(repository->pool);
    }
    return APR_SUCCESS;
}

static sps_code_t start(sps_repository_t *repository, sps_result_t *result)
{
    const sps_repository_config_t *config = &repository->target.config;

    repository->running = true;
    if (repository->timer == NULL) {
        return config->provider->connect(config->store.self, repository->pool,
                                         sps_deadline_in(config->given->timeout),
                                         &repository->local_connection, result);
    }
    join_queue(repository,
               sps_queue_create(config->connections, repository->timer, repository->pool));
    return sps_timer_start(repository->timer, result);
}

sps_code_t sps_repository_create(const sps_repository_config_t *config, sps_repository_t **created,
                                 apr_pool_t *pool, sps_result_t *result)
{
    apr_pool_t *own = sps_shared_pool_create();
    bool local = (config->store.abilities & SPS_STORE_LOCAL) != 0;
    sps_repository_t *repository = make(config, local ? NULL : sps_timer_create(own), own);

    sps_code_t code = start(repository, result);
    if (code != SPS_OK) {
        destroy(repository);
        return code;
    }
    /* Before the subpools go, since the threads may be using the owner's. */
    apr_pool_pre_cleanup_register(pool, repository, destroy);
    *created = repository;
    return SPS_OK;
}

sps_repository_t *sps_repository_add(sps_repository_t *first, const sps_repository_config_t *config)
{
    sps_repository_t *added = make(config, first->timer, sps_repository_new_pool(first));

    join_queue(added, first->queue);
    added->next = first->next;
    first->next = added;
    return added;
}

sps_repository_t *sps_repository_create_remote(const sps_repository_config_t *config,
                                               sps_remote_t *remote, apr_pool_t *pool)
{
    sps_repository_t *repository = make(config, NULL, pool);

    repository->remote = remote;
    return repository;
}

static sps_deadline_t time_to_stop(const sps_repository_t *repository)
{
    return sps_deadline_in(2 * repository->target.config.given->timeout + apr_time_from_sec(1));
}

void sps_repository_stop(sps_repository_t *repository)
{
    sps_deadline_t deadline = time_to_stop(repository);

    if (!repository->running) {
        return;
    }
    repository->running = false;
    for (sps_repository_t *each = repository; each != NULL && each->queue != NULL;
         each = each->next) {
        sps_touches_stop(each->touches);
    }
    bool ended = repository->queue == NULL || (sps_queue_stop(repository->queue, deadline) &&
                                               sps_timer_stop(repository->timer, deadline));
    for (sps_repository_t *each = repository; each != NULL; each = each->next) {
        ended &= each->listener == NULL || sps_listener_join(each->listener, deadline);
        sps_failure_log_sum_up(&each->target.failure_log, true);
    }
    repository->threads_left = !ended;
}

const sps_repository_config_t *sps_repository_config(const sps_repository_t *repository)
{
    return &repository->target.config;
}

apr_pool_t *sps_repository_new_pool(sps_repository_t *repository)
{
    apr_pool_t *pool = NULL;
    apr_pool_create(&pool, repository->pool);
    return pool;
}

static void run_local(sps_repository_t *repository, sps_submission_t *submission)
{
    sps_result_t *result = &submission->reply.result;

    sps_batch_run(repository->local_connection, &submission, 1, submission->pool,
                  submission->op.deadline);
    if (result->code == SPS_PENDING) {
        sps_fail(result, SPS_E_STORE, "the store gave no answer");
    }
    sps_target_account(&repository->target, submission->op.kind, result);
}

static void hold_signals(const sps_repository_t *repository, sigset_t *before)
{
    if (repository->target.config.hold_signals) {
        sps_signals_hold(before);
    }
}

static void restore_signals(const sps_repository_t *repository, const sigset_t *before)
{
    if (repository->target.config.hold_signals) {
        sps_signals_restore(before);
    }
}

void sps_repository_submit(sps_repository_t *repository, const sps_op_t *op, sps_done_fn *done,
                           void *baton)
{
    sigset_t signals;

    hold_signals(repository, &signals);
    if (repository->remote != NULL) {
        repository->remote->submit(repository->remote, &repository->target, op, done, baton);
    }
    else if (repository->queue != NULL) {
        sps_queue_submit(repository->queue, &repository->target, op, done, baton);
    }
    else {
        sps_submission_t *submission = sps_submission_create(&repository->target, op, done, baton);
        run_local(repository, submission);
        done(baton, &submission->reply);
        sps_submission_destroy(submission);
    }
    restore_signals(repository, &signals);
}

sps_code_t sps_repository_run(sps_repository_t *repository, const sps_op_t *op, sps_reply_t *reply,
                              apr_pool_t *pool)
{
    if (repository->remote != NULL) {
        repository->remote->run(repository->remote, &repository->target, op, reply, pool);
    }
    else if (repository->queue != NULL) {
        sigset_t signals;
        hold_signals(repository, &signals);
        sps_queue_run(repository->queue, &repository->target, op, reply, pool);
        restore_signals(repository, &signals);
    }
    else {
        sps_submission_t submission = {.target = &repository->target, .op = *op, .pool = pool};
        submission.op.deadline = sps_target_deadline(&repository->target, op);
        run_local(repository, &submission);
        *reply = submission.reply;
    }
    return reply->result.code;
}

bool sps_repository_touch_later(sps_repository_t *repository, const char *id, int64_t last_access,
                                apr_interval_time_t delay)
{
    if (repository->remote != NULL) {
        return repository->remote->touch_later(repository->remote, &repository->target,
                                               &(sps_touch_t){.id = id, .last_access = last_access},
                                               delay);
    }
    if (repository->touches == NULL || repository->target.config.short_lived) {
        return false;
    }
    sigset_t signals;
    hold_signals(repository, &signals);
    bool taken = sps_touches_add(repository->touches, id, last_access, delay);
    restore_signals(repository, &signals);
    return taken;
}

void sps_repository_listen(sps_repository_t *repository)
{
    if ((repository->target.config.store.abilities & SPS_STORE_LISTENS) &&
        repository->listener == NULL) {
        repository->listener =
            sps_listener_start(&repository->target, sps_repository_new_pool(repository));
    }
}

void sps_repository_stop_listening(sps_repository_t *repository)
{
    if (repository->listener != NULL) {
        sps_listener_stop(repository->listener);
    }
}
