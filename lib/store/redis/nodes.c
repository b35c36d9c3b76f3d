/* The nodes that a client knows. */
#include "config.h"
#include "store/redis/topology.h"

#include <apr_strings.h>

int sps_redis_node_find(sps_redis_client_t *client, const sps_host_t *host)
{
    for (int i = 0; i < client->nodes->nelts; i++) {
        const sps_host_t *known = &APR_ARRAY_IDX(client->nodes, i, sps_redis_node_t *)->host;
        if (known->port == host->port && strcmp(known->name, host->name) == 0) {
            return i;
        }
    }
    if (client->nodes->nelts == SPS_REDIS_NODES_MAX) {
        return -1;
    }
    sps_redis_node_t *node = apr_pcalloc(client->pool, sizeof *node);
    node->host = (sps_host_t){apr_pstrdup(client->pool, host->name), host->port};
    APR_ARRAY_PUSH(client->nodes, sps_redis_node_t *) = node;
    return client->nodes->nelts - 1;
}

int sps_redis_node_learn(sps_redis_client_t *client, const char *name, int64_t port)
{
    if (name[0] == '\0' || name[0] == '/' || port < 1 || port > UINT16_MAX) {
        return -1;
    }
    return sps_redis_node_find(client, &(sps_host_t){name, (int)port});
}
