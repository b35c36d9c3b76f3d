/* A child's way to the repositories that the daemon holds. A caller who waits uses a channel on its
 * own thread; channels are opened when they are first needed, so also after a fork. Thread-safe. */
#ifndef SPS_DAEMON_CLIENT_H
#define SPS_DAEMON_CLIENT_H

#include "daemon/endpoint.h"
#include "repository/repository.h"

/* For sps_repository_create_remote(). `pool` is from sps_shared_pool_create(). */
sps_remote_t *sps_daemon_client_create(const sps_endpoint_t *endpoint, apr_pool_t *pool);

/* Waits for the answers that are owed to submitted operations. Channels close with the pool. */
void sps_daemon_client_stop(sps_remote_t *remote);

#endif
