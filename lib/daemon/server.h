/* The daemon's service to httpd's children: one thread that reads their operations and submits them
 * to repositories. It never waits for a store. */
#ifndef SPS_DAEMON_SERVER_H
#define SPS_DAEMON_SERVER_H

#include "daemon/endpoint.h"
#include "repository/repository.h"

typedef struct sps_daemon_server_t sps_daemon_server_t;

/* The repository with this number. It must not wait. */
typedef sps_code_t sps_lookup_fn(int number, sps_repository_t **repository, sps_result_t *result);

sps_code_t sps_daemon_server_start(const sps_endpoint_t *endpoint, sps_lookup_fn *lookup,
                                   const sps_log_t *log, sps_daemon_server_t **server,
                                   apr_pool_t *pool, sps_result_t *result);

/* Submits what has already arrived, and hangs up. Stop the repositories after this. */
void sps_daemon_server_stop(sps_daemon_server_t *server);

#endif
