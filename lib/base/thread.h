/* Threads. POSIX and not APR, whose condition variables follow the wall clock. */
#ifndef SPS_THREAD_H
#define SPS_THREAD_H

#include <pthread.h>
#include <signal.h>

#include <apr_pools.h>

#include "spring_session_base.h"

#define SPS_NEVER INT64_MAX

/* Keeps signals from the calling thread. prefork ends a child from a signal handler, whose
 * clean-ups must not land on top of code that holds one of our mutexes. */
void sps_signals_hold(sigset_t *before);
void sps_signals_restore(const sigset_t *before);

/* Starts a thread that takes no signals: those are for the MPM's own threads. */
sps_code_t sps_thread_start(pthread_t *thread, void *(*run)(void *), void *argument,
                            sps_result_t *result);

/* False if it is still running at the deadline, as it may be inside a name look-up. */
bool sps_thread_join(pthread_t thread, sps_deadline_t deadline);

void sps_condition_init(pthread_cond_t *condition);
void sps_condition_wait(pthread_cond_t *condition, pthread_mutex_t *mutex, sps_deadline_t until);

/* A pool with no parent, whose subpools any thread may create, use and destroy. */
apr_pool_t *sps_shared_pool_create(void);

#endif
