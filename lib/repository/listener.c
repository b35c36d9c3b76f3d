/* Listens on a connection of its own, and opens it again when it breaks. */
#include "config.h"
#include "repository/listener.h"

#include <stdatomic.h>

#include "base/thread.h"

#define TURN apr_time_from_msec(250) /* how soon a stop is noticed */

struct sps_listener_t {
    sps_target_t *target;
    apr_pool_t *connection_pool;
    apr_pool_t *scratch;
    pthread_t thread;
    atomic_bool stopping;
};

static void report(void *baton, const sps_event_t *event)
{
    const sps_listener_t *listener = baton;

    if (!listener->stopping) {
        sps_target_report(listener->target, event);
    }
}

static sps_code_t listen_until_broken(sps_listener_t *listener, sps_result_t *result)
{
    const sps_repository_config_t *config = &listener->target->config;
    void *connection = NULL;

    sps_code_t code =
        config->provider->connect(config->store.self, listener->connection_pool,
                                  sps_deadline_in(config->given->timeout), &connection, result);
    while (code == SPS_OK && !listener->stopping) {
        code = config->provider->listen(connection, report, listener, listener->scratch,
                                        sps_deadline_in(TURN), result);
        apr_pool_clear(listener->scratch);
    }
    apr_pool_clear(listener->connection_pool);
    return code;
}

static void *listener_main(void *argument)
{
    sps_listener_t *listener = argument;
    sps_result_t result;

    while (!listener->stopping) {
        if (sps_failed(listen_until_broken(listener, &result))) {
            result.code = SPS_E_UNAVAILABLE;
            sps_failure_log_note(&listener->target->failure_log, &result);
            apr_sleep(2 * TURN);
        }
    }
    return NULL;
}

sps_listener_t *sps_listener_start(sps_target_t *target, apr_pool_t *pool)
{
    sps_listener_t *listener = apr_pcalloc(pool, sizeof *listener);
    sps_result_t result;

    listener->target = target;
    apr_pool_create(&listener->connection_pool, pool);
    apr_pool_create(&listener->scratch, pool);
    if (sps_thread_start(&listener->thread, listener_main, listener, &result) != SPS_OK) {
        sps_failure_log_note(&target->failure_log, &result);
        return NULL;
    }
    return listener;
}

void sps_listener_stop(sps_listener_t *listener)
{
    listener->stopping = true;
}

bool sps_listener_join(sps_listener_t *listener, sps_deadline_t deadline)
{
    sps_listener_stop(listener);
    return sps_thread_join(listener->thread, deadline);
}
