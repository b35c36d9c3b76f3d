/* The life of the daemon's process. */
#ifndef SPS_HTTPD_DAEMON_MAIN_H
#define SPS_HTTPD_DAEMON_MAIN_H

#include <httpd.h>

#include "daemon/endpoint.h"

/* Has the daemon run a service of another kind. Call when registering hooks. `start` runs as the
 * server's user, and returns. `stop` runs when the next generation takes over or the daemon ends,
 * while the data sources still work. */
void sps_daemon_add_service(void (*start)(apr_pool_t *pool), void (*stop)(void));

/* In a fresh fork of the parent, with signals held. */
__attribute__((noreturn)) void sps_daemon_main(const sps_endpoint_t *endpoint, int lifeline,
                                               apr_pool_t *pconf, server_rec *server);

#endif
