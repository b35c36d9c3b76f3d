/* What follows sessions beyond a request: the event log, and WebSocket tunnels. */
#ifndef SPS_HTTPD_WATCH_H
#define SPS_HTTPD_WATCH_H

#include <apr_pools.h>

void sps_watch_register_hooks(apr_pool_t *pool);

#endif
