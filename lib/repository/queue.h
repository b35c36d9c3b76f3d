/* The queue in front of a store's connections, which several targets may share. Whatever has queued
 * while the connections were busy leaves as one batch. The timer answers what passes its deadline,
 * so a deadline holds even where a store's library blocks. Thread-safe. */
#ifndef SPS_QUEUE_H
#define SPS_QUEUE_H

#include "repository/target.h"

typedef struct sps_workers_t sps_queue_t;

/* `pool` is from sps_shared_pool_create(). */
sps_queue_t *sps_queue_create(int connections, sps_timer_t *timer, apr_pool_t *pool);

void sps_queue_submit(sps_queue_t *queue, sps_target_t *target, const sps_op_t *op,
                      sps_done_fn *done, void *baton);

/* Submits and waits. No other thread ever uses `pool`. */
void sps_queue_run(sps_queue_t *queue, sps_target_t *target, const sps_op_t *op, sps_reply_t *reply,
                   apr_pool_t *pool);

/* Finishes what is queued, and fails whatever comes later. False if a thread is still running at
 * the deadline, and the pool must not be destroyed. */
bool sps_queue_stop(sps_queue_t *queue, sps_deadline_t deadline);

#endif
