/* The queue in front of a store's connections. Each connection has a thread, which takes all the
 * waiting jobs of one kind as a batch. Another thread answers the jobs whose deadline has passed,
 * so a deadline holds even where a store's library blocks. */
#ifndef SPS_QUEUE_H
#define SPS_QUEUE_H

#include "repository/failure_log.h"
#include "repository/job.h"

typedef struct sps_queue_t sps_queue_t;

/* `pool` is from sps_shared_pool_create(). On failure too, *queue is set and must be stopped. */
sps_code_t sps_queue_start(const sps_repository_config_t *config, sps_failure_log_t *failure_log,
                           sps_queue_t **queue, apr_pool_t *pool, sps_result_t *result);

/* Returns whether a caller who waits should yield before it sleeps: see crowd.h. */
bool sps_queue_submit(sps_queue_t *queue, const sps_op_t *op, sps_done_fn *done, void *baton);

/* Finishes what is queued, and fails whatever comes later. False if a thread is still running at
 * the deadline, and the pool must not be destroyed. */
bool sps_queue_stop(sps_queue_t *queue, sps_deadline_t deadline);

/* Counts a finished operation, and logs it if the store is at fault. */
void sps_queue_account(const sps_repository_config_t *config, sps_failure_log_t *failure_log,
                       sps_op_kind_t kind, const sps_result_t *result);

#endif
