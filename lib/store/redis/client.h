/* What the repository holds as one connection: links to as many servers as the topology needs, and
 * pipelines over them. */
#ifndef SPS_REDIS_CLIENT_H
#define SPS_REDIS_CLIENT_H

#include "store/redis/link.h"

typedef struct sps_redis_node_t {
    sps_host_t host;
    bool master;            /* it holds keys, as far as we know */
    sps_redis_link_t *link; /* opened when first needed */
    bool asked;             /* its pipeline begins with the question of its role */
    bool demoted;           /* and the answer was not master */
    bool unconfirmed;       /* it has been sent writes that must reach its replicas */
} sps_redis_node_t;

typedef struct sps_redis_client_t {
    sps_redis_t *redis;
    apr_pool_t *pool;
    apr_array_header_t *nodes; /* of sps_redis_node_t *; it only grows */

    sps_redis_node_t *master;   /* without Cluster */
    bool proxied;               /* that is a proxy, which may spread the keys over servers */
    int demotions;              /* how often it has turned out to be a replica */
    sps_redis_link_t *sentinel; /* NULL while no Sentinel answers */
    bool subscribed;            /* to its failovers; otherwise it is asked for each pipeline */
    sps_deadline_t ask_sentinel_at;

    uint16_t *slots;            /* with Cluster: each slot's index in `nodes` */
    sps_redis_node_t *moved_to; /* the node to ask for a new map, once ours has proved wrong */

    struct sps_redis_listener_t *listener;
} sps_redis_client_t;

/* Whether a script can reach no key but the one that it is called for. */
static inline bool sps_redis_is_sharded(const sps_redis_client_t *client)
{
    return client->redis->topology == SPS_REDIS_CLUSTER || client->proxied;
}

/* One operation of the store contract. A function that takes one explains its failure in `result`.
 */
typedef struct sps_redis_operation_t {
    sps_redis_client_t *client;
    apr_pool_t *pool;
    sps_deadline_t deadline;
    sps_result_t *result;
    bool durable;      /* its scripts wait for the replicas */
    bool unreplicated; /* and too few of those answered */
} sps_redis_operation_t;

typedef struct sps_redis_command_t {
    sps_redis_words_t words;
    const char *key;        /* decides the node, unless that is set */
    sps_redis_node_t *node; /* may be NULL */
    bool script;            /* the first two words are filled in when it is sent */
    bool asking;
    apr_pool_t *reply_pool;
    const sps_redis_reply_t *reply; /* out */
} sps_redis_command_t;

/* An empty array of sps_redis_command_t *. */
apr_array_header_t *sps_redis_batch(const sps_redis_operation_t *operation);

/* Adds a command whose second word is its key. */
sps_redis_command_t *sps_redis_command(apr_array_header_t *batch, const char *const *texts);

static inline const sps_redis_reply_t *sps_redis_reply(const apr_array_header_t *batch, int index)
{
    return APR_ARRAY_IDX(batch, index, sps_redis_command_t *)->reply;
}

/* Sends the batch as one pipeline to each node, and follows redirections. With SPS_OK every command
 * has a reply, which may be an error. After a failure the client is of no further use. */
sps_code_t sps_redis_run(sps_redis_operation_t *operation, apr_array_header_t *batch);

/* One command, whose reply must be of `type` unless that is 0. `node` may be NULL. */
sps_code_t sps_redis_ask(sps_redis_operation_t *operation, sps_redis_node_t *node,
                         const char *const *texts, int type, const sps_redis_reply_t **reply);

#endif
