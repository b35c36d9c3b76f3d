/* Threads, waits on a clock that is never set, and pools that threads share. */
#include "config.h"
#include "base/thread.h"

#include <stdlib.h>

#include <apr_thread_mutex.h>

#define POOL_KEEPS (1024 * 1024) /* bytes of free memory, for the next operations */

void sps_signals_hold(sigset_t *before)
{
    static const int faults[] = {SIGSEGV, SIGBUS, SIGFPE, SIGILL, SIGABRT};
    sigset_t blocked;

    sigfillset(&blocked);
    for (size_t i = 0; i < sizeof faults / sizeof *faults; i++) {
        sigdelset(&blocked, faults[i]);
    }
    pthread_sigmask(SIG_BLOCK, &blocked, before);
}

void sps_signals_restore(const sigset_t *before)
{
    pthread_sigmask(SIG_SETMASK, before, NULL);
}

sps_code_t sps_thread_start(pthread_t *thread, void *(*run)(void *), void *argument,
                            sps_result_t *result)
{
    sigset_t before;
    char reason[120];

    sps_signals_hold(&before);
    int error = pthread_create(thread, NULL, run, argument);
    sps_signals_restore(&before);
    if (error != 0) {
        return sps_fail(result, SPS_E_UNAVAILABLE, "cannot start a thread: %s",
                        apr_strerror(APR_FROM_OS_ERROR(error), reason, sizeof reason));
    }
    return SPS_OK;
}

static struct timespec to_timespec(int64_t microseconds)
{
    return (struct timespec){.tv_sec = (time_t)(microseconds / 1000000),
                             .tv_nsec = (long)(microseconds % 1000000) * 1000};
}

static struct timespec on_wall_clock(sps_deadline_t deadline)
{
    return to_timespec(apr_time_now() + deadline - sps_deadline_in(0));
}

bool sps_thread_join(pthread_t thread, sps_deadline_t deadline)
{
#ifdef HAVE_PTHREAD_TIMEDJOIN_NP
    struct timespec until = on_wall_clock(deadline);
    return pthread_timedjoin_np(thread, NULL, &until) == 0;
#else
    (void)deadline;
    return pthread_join(thread, NULL) == 0;
#endif
}

void sps_condition_init(pthread_cond_t *condition)
{
    pthread_condattr_t attributes;

    pthread_condattr_init(&attributes);
    pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
    pthread_cond_init(condition, &attributes);
    pthread_condattr_destroy(&attributes);
}

void sps_condition_wait(pthread_cond_t *condition, pthread_mutex_t *mutex, sps_deadline_t until)
{
    if (until == SPS_NEVER) {
        /* NOLINTNEXTLINE(*-spuriously-wake-up-functions,cert-con*): the callers loop */
        pthread_cond_wait(condition, mutex);
    }
    else {
        struct timespec time = to_timespec(until);
        pthread_cond_timedwait(condition, mutex, &time);
    }
}

/* As httpd does when memory runs out: no caller of apr_palloc() checks for NULL. */
static int out_of_memory(int status)
{
    (void)status;
    fputs("mod_spring_session: out of memory\n", stderr);
    abort();
}

apr_pool_t *sps_shared_pool_create(void)
{
    apr_pool_t *pool = NULL;
    apr_thread_mutex_t *mutex = NULL;

    if (apr_pool_create_unmanaged_ex(&pool, out_of_memory, NULL) != APR_SUCCESS ||
        apr_thread_mutex_create(&mutex, APR_THREAD_MUTEX_DEFAULT, pool) != APR_SUCCESS) {
        out_of_memory(APR_ENOMEM);
    }
    apr_pool_tag(pool, "spring_session");
    apr_allocator_mutex_set(apr_pool_allocator_get(pool), mutex);
    apr_allocator_max_free_set(apr_pool_allocator_get(pool), POOL_KEEPS);
    return pool;
}
