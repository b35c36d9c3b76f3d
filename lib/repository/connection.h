/* One connection to a store, used by one thread at a time. */
#ifndef SPS_CONNECTION_H
#define SPS_CONNECTION_H

#include "repository/submission.h"

typedef struct sps_connection_t {
    apr_pool_t *pool;
    apr_pool_t *scratch;
    void *handle;               /* the store's */
    const sps_target_t *target; /* whom it serves now */
    sps_deadline_t last_used;
    sps_deadline_t last_checked;
} sps_connection_t;

/* What a batch showed of its connection. With all but the first, it has to be closed. */
typedef enum sps_health_t {
    SPS_CONNECTION_FINE,
    SPS_CONNECTION_STALE,     /* it died while idle, and the batch has done nothing */
    SPS_CONNECTION_BROKEN,    /* it failed on the way */
    SPS_CONNECTION_TIMED_OUT, /* which says nothing of other connections */
} sps_health_t;

/* `pool` is from sps_shared_pool_create(). */
void sps_connection_init(sps_connection_t *connection, apr_pool_t *pool);

sps_code_t sps_connection_open(sps_connection_t *connection, const sps_target_t *target,
                               sps_result_t *result);
void sps_connection_close(sps_connection_t *connection);

/* sps_batch_run(), after making sure of a connection that lay idle. */
sps_health_t sps_connection_run(sps_connection_t *connection, sps_submission_t *const *batch,
                                int count);

#endif
