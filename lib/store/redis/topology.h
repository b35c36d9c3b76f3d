/* Which server holds a key: the only one, the master that Sentinel names, or a cluster's node. */
#ifndef SPS_REDIS_TOPOLOGY_H
#define SPS_REDIS_TOPOLOGY_H

#include "store/redis/client.h"

/* Finds the servers, and succeeds once one has answered. */
sps_code_t sps_redis_topology_discover(sps_redis_operation_t *operation);

/* Acts on whatever has hinted that the topology changed. Usually there is nothing to do. */
sps_code_t sps_redis_topology_refresh(sps_redis_operation_t *operation);

sps_redis_node_t *sps_redis_route(const sps_redis_client_t *client, const char *key);

#define SPS_REDIS_SLOTS 16384

sps_redis_node_t *sps_redis_slot_owner(const sps_redis_client_t *client, unsigned slot);

/* The next slot whose node has none up to `slot`; SPS_REDIS_SLOTS if there is none. */
unsigned sps_redis_next_shard(const sps_redis_client_t *client, unsigned slot);

/* ---- nodes.c ---- */

#define SPS_REDIS_NODES_MAX 4096

/* The node's index in client->nodes, added if it is new; -1 if there are too many. */
int sps_redis_node_find(sps_redis_client_t *client, const sps_host_t *host);

/* The same for an address that a server named; -1 too if it is not a TCP address. */
int sps_redis_node_learn(sps_redis_client_t *client, const char *name, int64_t port);

/* ---- role.c ---- */

/* Opens the node's link, unless it is open. Outside a cluster, a replica is refused. */
sps_code_t sps_redis_node_connect(sps_redis_operation_t *operation, sps_redis_node_t *node);

/* Whether the answer to a link's question says that the server is not a master. */
bool sps_redis_role_is_lost(const sps_redis_reply_t *answer);

/* ---- sentinel.c ---- */

/* Sets client->master from this Sentinel, and subscribes to its failovers. */
sps_code_t sps_redis_sentinel_ask(sps_redis_operation_t *operation, const sps_host_t *sentinel);

/* Whether it is time to go round the Sentinels again. */
bool sps_redis_sentinel_has_news(sps_redis_operation_t *operation);

/* ---- cluster.c ---- */

unsigned sps_redis_cluster_slot(const char *key);

/* Reads the map of slots from this node. */
sps_code_t sps_redis_cluster_ask(sps_redis_operation_t *operation, sps_redis_node_t *node);

/* If the reply is MOVED or ASK, points the command at the node that it names. */
bool sps_redis_cluster_redirect(sps_redis_operation_t *operation, sps_redis_command_t *command);

#endif
