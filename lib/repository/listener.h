/* A thread that reports the events of a store that announces them itself. */
#ifndef SPS_LISTENER_H
#define SPS_LISTENER_H

#include "repository/failure_log.h"
#include "repository/repository.h"

typedef struct sps_listener_t sps_listener_t;

/* `pool` is a subpool of one from sps_shared_pool_create(), for the listener alone. Logs a failure
 * and returns NULL. */
sps_listener_t *sps_listener_start(const sps_repository_config_t *config,
                                   sps_failure_log_t *failure_log, apr_pool_t *pool);

/* False if the thread is still running at the deadline. */
bool sps_listener_stop(sps_listener_t *listener, sps_deadline_t deadline);

#endif
