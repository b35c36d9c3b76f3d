/* A daemon within the test's own process, reached over its socket like the real one. */
#ifndef SPS_INNER_DAEMON_H
#define SPS_INNER_DAEMON_H

#include "repository/repository.h"

/* Serves `held`, and returns the repository that a child would use for it. Destroying `pool` stops
 * the daemon, and must come before `held` goes. Exits on failure. */
sps_repository_t *inner_daemon_start(sps_repository_t *held, apr_pool_t *pool);

#endif
