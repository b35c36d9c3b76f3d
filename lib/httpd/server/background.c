/* One thread, which sweeps each store in turn. */
#include "config.h"
#include "httpd/server/background.h"

#include <stdatomic.h>

#include "base/thread.h"
#include "httpd/config/data_source.h"

#define SWEEP_BATCH 200                    /* small, so that its locks are few and brief */
#define SWEEP_TURN apr_time_from_msec(500) /* then the other stores get theirs */
#define SWEEP_REST apr_time_from_msec(100) /* between turns */

static struct {
    pthread_t thread;
    pthread_mutex_t mutex;
    pthread_cond_t ended;
    atomic_bool ending;
} background = {.mutex = PTHREAD_MUTEX_INITIALIZER};

/* False if expired sessions remain. */
static bool sweep(sps_data_source_t *source, apr_pool_t *pool)
{
    const sps_op_t op = {.kind = SPS_OP_SWEEP, .count = SWEEP_BATCH};
    sps_deadline_t end_of_turn = sps_deadline_in(SWEEP_TURN);
    sps_reply_t reply;
    bool more = sps_data_source_in_use(source, pool);

    while (more && sps_deadline_in(0) < end_of_turn && !background.ending) {
        more = sps_data_source_run(source, &op, &reply, pool) == SPS_OK &&
               reply.ended->nelts >= SWEEP_BATCH;
        apr_pool_clear(pool);
    }
    apr_pool_clear(pool);
    return !more;
}

static bool is_keeper(const sps_data_source_t *source)
{
    return source->keeper->config.number == source->config.number;
}

/* Returns when the next is due. */
static sps_deadline_t sweep_all(apr_pool_t *pool)
{
    sps_deadline_t next = SPS_NEVER;

    for (sps_data_source_t *source = sps_data_sources(); source != NULL; source = source->next) {
        apr_interval_time_t interval = source->settings->cleanup_interval;
        if (interval <= 0 || !is_keeper(source)) {
            continue;
        }
        if (sps_deadline_in(0) >= source->next_sweep) {
            source->next_sweep = sps_deadline_in(sweep(source, pool) ? interval : SWEEP_REST);
        }
        next = source->next_sweep < next ? source->next_sweep : next;
    }
    return next;
}

/* Connecting now shows a wrong password before a user meets it. */
static void connect_all(apr_pool_t *pool)
{
    sps_reply_t reply;

    for (sps_data_source_t *source = sps_data_sources(); source != NULL; source = source->next) {
        if (source->settings->url != NULL && !background.ending) {
            sps_data_source_run(source, &(sps_op_t){.kind = SPS_OP_LOAD}, &reply, pool);
            apr_pool_clear(pool);
        }
    }
}

static void *background_main(void *unused)
{
    apr_pool_t *pool = NULL;

    apr_pool_create(&pool, sps_shared_pool_create());
    connect_all(pool);
    while (!background.ending) {
        sps_deadline_t next = sweep_all(pool);
        pthread_mutex_lock(&background.mutex);
        if (!background.ending) {
            sps_condition_wait(&background.ended, &background.mutex, next);
        }
        pthread_mutex_unlock(&background.mutex);
    }
    return unused;
}

static void for_each_listening(void (*act)(sps_repository_t *))
{
    sps_repository_t *repository = NULL;
    sps_result_t result;

    for (sps_data_source_t *source = sps_data_sources(); source != NULL; source = source->next) {
        if ((source->config.store.abilities & SPS_STORE_LISTENS) && is_keeper(source) &&
            sps_data_source_repository(source, &repository, &result) == SPS_OK) {
            act(repository);
        }
    }
}

sps_code_t sps_background_start(sps_result_t *result)
{
    sps_condition_init(&background.ended);
    for_each_listening(sps_repository_listen);
    return sps_thread_start(&background.thread, background_main, NULL, result);
}

void sps_background_end(void)
{
    pthread_mutex_lock(&background.mutex);
    background.ending = true;
    pthread_cond_signal(&background.ended);
    pthread_mutex_unlock(&background.mutex);
    for_each_listening(sps_repository_stop_listening);
}

void sps_background_join(void)
{
    pthread_join(background.thread, NULL);
}
