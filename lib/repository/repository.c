#include "config.h"
#include "repository/repository.h"

#include <errno.h>
#include <sched.h>
#include <semaphore.h>

#include "repository/listener.h"
#include "repository/queue.h"
#include "repository/thread.h"
#include "repository/touches.h"

#define YIELDS_IN_A_CROWD 4

struct sps_repository_t {
    sps_repository_config_t config;
    /* Not a subpool of the owner's: it has to stay if a thread cannot be stopped. */
    apr_pool_t *pool;
    sps_failure_log_t failure_log;
    sps_queue_t *queue; /* NULL for a local store */
    void *local_connection;
    sps_touches_t *touches;
    sps_listener_t *listener;
    bool stopped;
    bool threads_left;
};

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
    const sps_repository_config_t *config = &repository->config;

    if (config->store.abilities & SPS_STORE_LOCAL) {
        return config->provider->connect(config->store.self, repository->pool,
                                         sps_deadline_in(config->given->timeout),
                                         &repository->local_connection, result);
    }
    if (sps_queue_start(config, &repository->failure_log, &repository->queue, repository->pool,
                        result) != SPS_OK) {
        return result->code;
    }
    return sps_touches_start(repository, &repository->touches, repository->pool, result);
}

sps_code_t sps_repository_create(const sps_repository_config_t *config, sps_repository_t **created,
                                 apr_pool_t *pool, sps_result_t *result)
{
    apr_pool_t *own = sps_shared_pool_create();
    sps_repository_t *repository = apr_palloc(own, sizeof *repository);

    *repository = (sps_repository_t){.config = *config, .pool = own};
    if (config->stats == NULL) {
        repository->config.stats = apr_pcalloc(own, sizeof(sps_stats_t));
    }
    if (config->connections < 1) {
        repository->config.connections = 1;
    }
    sps_failure_log_init(&repository->failure_log, config->given);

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

void sps_repository_stop(sps_repository_t *repository)
{
    sps_deadline_t deadline =
        sps_deadline_in(2 * repository->config.given->timeout + apr_time_from_sec(1));

    if (repository->stopped) {
        return;
    }
    repository->stopped = true;
    bool ended = repository->touches == NULL || sps_touches_stop(repository->touches, deadline);
    ended &= repository->queue == NULL || sps_queue_stop(repository->queue, deadline);
    ended &= repository->listener == NULL || sps_listener_stop(repository->listener, deadline);
    repository->threads_left = !ended;
    if (ended) {
        sps_failure_log_sum_up(&repository->failure_log, true);
    }
}

const sps_repository_config_t *sps_repository_config(const sps_repository_t *repository)
{
    return &repository->config;
}

apr_pool_t *sps_repository_new_pool(sps_repository_t *repository)
{
    apr_pool_t *pool = NULL;
    apr_pool_create(&pool, repository->pool);
    return pool;
}

static void run_local(sps_repository_t *repository, const sps_op_t *op, sps_reply_t *reply,
                      apr_pool_t *pool)
{
    const sps_repository_config_t *config = &repository->config;
    sps_job_t job;

    sps_job_init(&job, *op, pool);
    job.deadline = sps_deadline_in(config->given->timeout);
    sps_batch_run(config, repository->local_connection, (sps_job_t *[]){&job}, 1, pool);
    if (job.reply.result.code == SPS_PENDING) {
        sps_fail(&job.reply.result, SPS_E_STORE, "the store gave no answer");
    }
    sps_queue_account(config, &repository->failure_log, op->kind, &job.reply.result);
    sps_reply_assign(reply, &job.reply);
}

void sps_repository_submit(sps_repository_t *repository, const sps_op_t *op, sps_done_fn *done,
                           void *baton)
{
    sps_reply_t reply;

    if (repository->queue != NULL) {
        sps_queue_submit(repository->queue, op, done, baton);
        return;
    }
    apr_pool_t *pool = sps_repository_new_pool(repository);
    run_local(repository, op, &reply, pool);
    done(baton, &reply);
    apr_pool_destroy(pool);
}

typedef struct waiter_t {
    sem_t answered;
    sps_reply_t *reply;
    apr_pool_t *pool;
} waiter_t;

/* The waiter is asleep, so its pool is free to use. */
static void hand_over(void *baton, const sps_reply_t *reply)
{
    waiter_t *waiter = baton;

    sps_reply_copy(waiter->reply, reply, waiter->pool);
    sem_post(&waiter->answered);
}

/* On busy cores the answer tends to come while the other threads have their turns. Then nobody has
 * to wake this one, which would interrupt the connection's thread or another core. */
static void await_answer(waiter_t *waiter, int yields)
{
    for (; yields > 0; yields--) {
        sched_yield();
        if (sem_trywait(&waiter->answered) == 0) {
            return;
        }
    }
    while (sem_wait(&waiter->answered) != 0 && errno == EINTR) {
    }
}

sps_code_t sps_repository_run(sps_repository_t *repository, const sps_op_t *op, sps_reply_t *reply,
                              apr_pool_t *pool)
{
    waiter_t waiter = {.reply = reply, .pool = pool};

    if (repository->queue == NULL) {
        run_local(repository, op, reply, pool);
        return reply->result.code;
    }
    sem_init(&waiter.answered, 0, 0);
    bool crowded = sps_queue_submit(repository->queue, op, hand_over, &waiter);
    await_answer(&waiter, crowded ? YIELDS_IN_A_CROWD : 0);
    sem_destroy(&waiter.answered);
    return reply->result.code;
}

bool sps_repository_touch_later(sps_repository_t *repository, const char *id, int64_t last_access,
                                apr_interval_time_t delay)
{
    return repository->touches != NULL &&
           sps_touches_add(repository->touches, id, last_access, delay);
}

void sps_repository_listen(sps_repository_t *repository)
{
    if ((repository->config.store.abilities & SPS_STORE_LISTENS) && repository->listener == NULL) {
        repository->listener = sps_listener_start(&repository->config, &repository->failure_log,
                                                  sps_repository_new_pool(repository));
    }
}
