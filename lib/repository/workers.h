/* The connections that work off a backlog. Each has a thread, which starts when it is first needed.
 * All these functions but the first are called with the mutex held, and may let go of it. */
#ifndef SPS_WORKERS_H
#define SPS_WORKERS_H

#include <pthread.h>

#include "repository/backlog.h"

typedef struct sps_workers_t {
    struct worker_t *each;
    int count;

    pthread_mutex_t mutex; /* guards all below, the workers' states, and what waits */
    sps_backlog_t backlog;
    sps_alarm_t alarm; /* for sps_backlog_due() */
    sps_deadline_t alarm_due;
    int connected;
    bool connecting; /* one at a time, since one may turn out to be enough */
    bool waking;     /* a worker has been woken, and will see whatever is waiting now */
    bool stopping;
    sps_target_t *last_target; /* of the latest submission */
    sps_deadline_t last_demand;
    sps_deadline_t last_break; /* connections that have not worked since are not trusted */
    sps_deadline_t next_connect;
    sps_result_t refusal; /* how the last attempt to connect ended */
} sps_workers_t;

/* `pool` is from sps_shared_pool_create(). The caller initializes the alarm. */
void sps_workers_init(sps_workers_t *workers, int count, apr_pool_t *pool);

/* Whether callers have to fail at once, with the refusal. */
bool sps_workers_down(const sps_workers_t *workers);

/* Fails a submission that has not been answered. */
void sps_workers_fail(sps_workers_t *workers, sps_submission_t *submission,
                      const sps_result_t *failure);

/* Runs the next batch on the calling thread, if `own` leads it and a connection is idle. */
void sps_workers_lend(sps_workers_t *workers, const sps_submission_t *own);

/* Sets the alarm, lets go of the mutex for good, and wakes a worker if one is needed. */
void sps_workers_dispatch(sps_workers_t *workers);

/* Ends the threads once the backlog is empty. False if one is still running at the deadline. */
bool sps_workers_stop(sps_workers_t *workers, sps_deadline_t deadline);

#endif
