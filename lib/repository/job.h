/* An operation on its way through a repository, and the call to the store that answers it. */
#ifndef SPS_JOB_H
#define SPS_JOB_H

#include <apr_ring.h>

#include "repository/repository.h"

typedef struct sps_job_t {
    apr_pool_t *pool; /* holds the operation, and the reply unless that is a load's */
    sps_op_t op;
    sps_deadline_t deadline;

    /* The queue's. */
    sps_done_fn *done; /* NULL once it has been called, or is about to be */
    void *baton;
    sps_deadline_t turn; /* since when it has waited */
    bool queued;
    bool retried;
    bool locked_out;
    APR_RING_ENTRY(sps_job_t) by_kind;
    APR_RING_ENTRY(sps_job_t) by_deadline;

    sps_reply_t reply; /* last, for sps_job_init() */
} sps_job_t;

/* Most of a result is room for a message, which a success leaves out of the processor's cache. */
void sps_job_init(sps_job_t *job, sps_op_t op, apr_pool_t *pool);
void sps_reply_assign(sps_reply_t *to, const sps_reply_t *from);

/* Deep copies. */
sps_op_t sps_op_copy(const sps_op_t *op, apr_pool_t *pool);
void sps_reply_copy(sps_reply_t *copy, const sps_reply_t *reply, apr_pool_t *pool);

/* How many items a job adds to a batch, and how many of a kind go to the store at once. */
int sps_job_items(const sps_job_t *job);
int sps_batch_limit(sps_op_kind_t kind);

/* Answers jobs of one kind from the store, counts them and reports their events. A job that has to
 * wait for a lock is left SPS_PENDING. Loaded sessions are in `scratch`, whose memory is still in
 * the processor's cache from the last batch. Returns false if the connection is lost. */
bool sps_batch_run(const sps_repository_config_t *config, void *connection, sps_job_t *const *jobs,
                   int count, apr_pool_t *scratch);

/* Counts an event and passes it on. */
void sps_event_report(const sps_repository_config_t *config, const sps_event_t *event);

#endif
