/* The call to a store that answers submissions. */
#ifndef SPS_BATCH_H
#define SPS_BATCH_H

#include "repository/submission.h"

/* How many items of a kind go to the store at once. */
int sps_batch_limit(sps_op_kind_t kind);

/* Answers submissions of one kind and one target, and reports their events. One that the store has
 * not finished is left SPS_PENDING. Loaded sessions are in `scratch`. Returns the code of the call
 * as a whole. */
sps_code_t sps_batch_run(void *connection, sps_submission_t *const *submissions, int count,
                         apr_pool_t *scratch, sps_deadline_t deadline);

#endif
