/* Takes operations to the daemon for callers who do not wait: the C API and tunnels. Its thread
 * starts with the first of them, so most children never have one. Thread-safe. */
#ifndef SPS_COURIER_H
#define SPS_COURIER_H

#include "daemon/endpoint.h"
#include "repository/target.h"

typedef struct sps_courier_t sps_courier_t;

sps_courier_t *sps_courier_create(const sps_endpoint_t *endpoint, apr_pool_t *pool);

void sps_courier_submit(sps_courier_t *courier, sps_target_t *target, const sps_op_t *op,
                        sps_done_fn *done, void *baton);

/* Waits for the answers that are owed. Later operations fail. */
void sps_courier_stop(sps_courier_t *courier);

#endif
