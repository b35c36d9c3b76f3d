/* Last accesses that wait to be stored, merged by id. They go into the queue one batch at a time,
 * so that saves get their turn in between. Thread-safe. */
#ifndef SPS_TOUCHES_H
#define SPS_TOUCHES_H

#include "repository/queue.h"

typedef struct sps_touches_t sps_touches_t;

/* `pool` is a subpool of one from sps_shared_pool_create(), for the touches alone. */
sps_touches_t *sps_touches_create(sps_queue_t *queue, sps_target_t *target, sps_timer_t *timer,
                                  apr_pool_t *pool);

bool sps_touches_add(sps_touches_t *touches, const char *id, int64_t last_access,
                     apr_interval_time_t delay);

/* Queues all that wait, and takes no more. */
void sps_touches_stop(sps_touches_t *touches);

#endif
