/* A thread that reports the events of a store that announces them itself. */
#ifndef SPS_LISTENER_H
#define SPS_LISTENER_H

#include "repository/target.h"

typedef struct sps_listener_t sps_listener_t;

/* `pool` is a subpool of one from sps_shared_pool_create(), for the listener alone. Logs a failure
 * and returns NULL. */
sps_listener_t *sps_listener_start(sps_target_t *target, apr_pool_t *pool);

/* Reports nothing from now on. */
void sps_listener_stop(sps_listener_t *listener);

/* Stops it and waits. False if the thread is still running at the deadline. */
bool sps_listener_join(sps_listener_t *listener, sps_deadline_t deadline);

#endif
