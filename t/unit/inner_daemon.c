/* Each daemon has its own socket, and knows its repository by a number of its own. */
#include "config.h"
#include "inner_daemon.h"

#include <stdlib.h>
#include <unistd.h>

#include "base/thread.h"
#include "daemon/client.h"
#include "daemon/server.h"

#define DAEMONS_MAX 64

typedef struct inner_daemon_t {
    sps_repository_t *held;
    sps_endpoint_t endpoint;
    sps_daemon_server_t *server;
    sps_remote_t *client;
    apr_pool_t *client_pool;
} inner_daemon_t;

static inner_daemon_t daemons[DAEMONS_MAX];

static sps_code_t look_up(int number, sps_repository_t **repository, sps_result_t *result)
{
    *repository = daemons[number].held;
    return sps_answer(result, SPS_OK);
}

static apr_status_t stop(void *argument)
{
    inner_daemon_t *daemon = argument;

    sps_daemon_client_stop(daemon->client);
    apr_pool_destroy(daemon->client_pool);
    sps_daemon_server_stop(daemon->server);
    close(daemon->endpoint.listener);
    return APR_SUCCESS;
}

sps_repository_t *inner_daemon_start(sps_repository_t *held, apr_pool_t *pool)
{
    static int started;
    sps_repository_config_t config = *sps_repository_config(held);
    sps_result_t result;

    config.number = started++ % DAEMONS_MAX;
    inner_daemon_t *daemon = &daemons[config.number];
    *daemon = (inner_daemon_t){.held = held, .client_pool = sps_shared_pool_create()};
    if (sps_endpoint_create(&daemon->endpoint, geteuid(), false, &result) != SPS_OK ||
        sps_daemon_server_start(&daemon->endpoint, look_up, &config.given->log, &daemon->server,
                                pool, &result) != SPS_OK) {
        fprintf(stderr, "%s\n", result.message);
        exit(2);
    }
    daemon->client = sps_daemon_client_create(&daemon->endpoint, daemon->client_pool);
    apr_pool_pre_cleanup_register(pool, daemon, stop);
    return sps_repository_create_remote(&config, daemon->client, daemon->client_pool);
}
