/* A thread that makes the calls of a client library that knows no deadline. */
#include "config.h"
#include "store/delegate.h"

#include "base/thread.h"

/* An idle one is given a moment to close its connection, as the process may be about to exit. */
#define FAREWELL apr_time_from_msec(100)

struct sps_delegate_t {
    apr_pool_t *pool;
    pthread_t thread;
    pthread_mutex_t mutex;
    pthread_cond_t changed;
    sps_delegate_fn *call; /* NULL once it has returned */
    void *baton;
    bool dismissed;
};

static void destroy(sps_delegate_t *delegate)
{
    pthread_cond_destroy(&delegate->changed);
    pthread_mutex_destroy(&delegate->mutex);
    apr_pool_destroy(delegate->pool);
}

static void *serve(void *argument)
{
    sps_delegate_t *delegate = argument;

    pthread_mutex_lock(&delegate->mutex);
    while (!delegate->dismissed) {
        if (delegate->call == NULL) {
            sps_condition_wait(&delegate->changed, &delegate->mutex, SPS_NEVER);
            continue;
        }
        pthread_mutex_unlock(&delegate->mutex);
        delegate->call(delegate->baton);
        pthread_mutex_lock(&delegate->mutex);
        delegate->call = NULL;
        pthread_cond_signal(&delegate->changed);
    }
    pthread_mutex_unlock(&delegate->mutex);
    destroy(delegate);
    return NULL;
}

static apr_status_t dismiss(void *baton)
{
    sps_delegate_t *delegate = baton;
    pthread_t thread = delegate->thread;

    pthread_mutex_lock(&delegate->mutex);
    bool idle = delegate->call == NULL;
    delegate->dismissed = true;
    pthread_cond_signal(&delegate->changed);
    pthread_mutex_unlock(&delegate->mutex);
    if (!idle || !sps_thread_join(thread, sps_deadline_in(FAREWELL))) {
        pthread_detach(thread);
    }
    return APR_SUCCESS;
}

sps_code_t sps_delegate_start(sps_delegate_t **delegate, apr_pool_t *owner, sps_result_t *result)
{
    apr_pool_t *pool = sps_shared_pool_create();
    sps_delegate_t *made = apr_pcalloc(pool, sizeof *made);

    made->pool = pool;
    pthread_mutex_init(&made->mutex, NULL);
    sps_condition_init(&made->changed);
    if (sps_thread_start(&made->thread, serve, made, result) != SPS_OK) {
        destroy(made);
        return result->code;
    }
    apr_pool_cleanup_register(owner, made, dismiss, apr_pool_cleanup_null);
    *delegate = made;
    return SPS_OK;
}

apr_pool_t *sps_delegate_pool(const sps_delegate_t *delegate)
{
    return delegate->pool;
}

/* Entered with the mutex, which it lets go of. */
static bool await_return(sps_delegate_t *delegate, sps_deadline_t deadline)
{
    while (delegate->call != NULL && sps_deadline_in(0) < deadline) {
        sps_condition_wait(&delegate->changed, &delegate->mutex, deadline);
    }
    bool returned = delegate->call == NULL;
    pthread_mutex_unlock(&delegate->mutex);
    return returned;
}

bool sps_delegate_call(sps_delegate_t *delegate, sps_delegate_fn *call, void *baton,
                       sps_deadline_t deadline)
{
    pthread_mutex_lock(&delegate->mutex);
    delegate->call = call;
    delegate->baton = baton;
    pthread_cond_signal(&delegate->changed);
    return await_return(delegate, deadline);
}

void sps_delegate_finish(sps_delegate_t *delegate)
{
    pthread_mutex_lock(&delegate->mutex);
    await_return(delegate, SPS_NEVER);
}
