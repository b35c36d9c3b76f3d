/* The daemon's side for apps: a socket that any user may reach, where only a ticket gives rights.
 * Each connection has a thread, so a call waits for the store as a request in httpd does. */
#ifndef SPS_APPS_SERVER_H
#define SPS_APPS_SERVER_H

#include "daemon/apps/visit.h"

typedef struct sps_apps_server_t sps_apps_server_t;

/* Makes the socket, in place of any file at `path`. */
sps_code_t sps_apps_listen(const char *path, int *listener, sps_result_t *result);

sps_code_t sps_apps_start(int listener, const sps_apps_config_t *config, sps_apps_server_t **server,
                          apr_pool_t *pool, sps_result_t *result);

/* Answers the calls that have arrived, and hangs up. The socket stays, for the next daemon. */
void sps_apps_stop(sps_apps_server_t *server);

#endif
