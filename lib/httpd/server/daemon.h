/* The server's daemon, as httpd's parent and children see it. Each generation of the configuration
 * has its own, which serves that generation's children until the last has gone. */
#ifndef SPS_HTTPD_DAEMON_H
#define SPS_HTTPD_DAEMON_H

#include <httpd.h>

#include "httpd/server/daemon_main.h"

/* Hooks: post_config, after all that the daemon inherits is ready; and child_init. */
int sps_daemon_start(apr_pool_t *pconf, apr_pool_t *plog, apr_pool_t *ptemp, server_rec *server);
void sps_daemon_join(apr_pool_t *pchild, server_rec *server);

#endif
