/* Last accesses that wait to be stored. A thread writes them out in batches, one batch at a time so
 * that saves get their turn in between. */
#ifndef SPS_TOUCHES_H
#define SPS_TOUCHES_H

#include "repository/repository.h"

typedef struct sps_touches_t sps_touches_t;

/* `pool` is from sps_shared_pool_create(). */
sps_code_t sps_touches_start(sps_repository_t *repository, sps_touches_t **touches,
                             apr_pool_t *pool, sps_result_t *result);

bool sps_touches_add(sps_touches_t *touches, const char *id, int64_t last_access,
                     apr_interval_time_t delay);

/* Writes out what waits. False if the thread is still running at the deadline. */
bool sps_touches_stop(sps_touches_t *touches, sps_deadline_t deadline);

#endif
