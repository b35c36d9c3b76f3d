/* A thread that makes the calls of a client library that knows no deadline, so that the caller can
 * stop waiting. One caller at a time. */
#ifndef SPS_DELEGATE_H
#define SPS_DELEGATE_H

#include <apr_pools.h>

#include "spring_session_base.h"

typedef struct sps_delegate_t sps_delegate_t;
typedef void sps_delegate_fn(void *baton);

/* It is dismissed when `owner` is cleared, and then ends as soon as its call has returned. */
sps_code_t sps_delegate_start(sps_delegate_t **delegate, apr_pool_t *owner, sps_result_t *result);

/* The pool for all that a call uses which nobody may be waiting for. The thread destroys it when it
 * ends, so its clean-ups may block too. */
apr_pool_t *sps_delegate_pool(const sps_delegate_t *delegate);

/* False if the call is still running at the deadline. Nothing that it uses may then be touched, and
 * no other call made, unless sps_delegate_finish() has waited for it. */
bool sps_delegate_call(sps_delegate_t *delegate, sps_delegate_fn *call, void *baton,
                       sps_deadline_t deadline);
void sps_delegate_finish(sps_delegate_t *delegate);

#endif
