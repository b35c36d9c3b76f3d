/* Finding the masters, and the one that holds a key. */
#include "config.h"
#include "store/redis/topology.h"

sps_redis_node_t *sps_redis_slot_owner(const sps_redis_client_t *client, unsigned slot)
{
    return client->slots == NULL
               ? client->master
               : APR_ARRAY_IDX(client->nodes, client->slots[slot], sps_redis_node_t *);
}

sps_redis_node_t *sps_redis_route(const sps_redis_client_t *client, const char *key)
{
    return sps_redis_slot_owner(client, client->slots != NULL ? sps_redis_cluster_slot(key) : 0);
}

unsigned sps_redis_next_shard(const sps_redis_client_t *client, unsigned slot)
{
    bool passed[SPS_REDIS_NODES_MAX] = {false};

    for (unsigned at = 0; client->slots != NULL && at < SPS_REDIS_SLOTS; at++) {
        if (at > slot && !passed[client->slots[at]]) {
            return at;
        }
        passed[client->slots[at]] = true;
    }
    return SPS_REDIS_SLOTS;
}

static sps_code_t ask_seed(sps_redis_operation_t *operation, const sps_host_t *seed)
{
    sps_redis_client_t *client = operation->client;

    if (client->redis->topology == SPS_REDIS_SENTINEL) {
        return sps_redis_sentinel_ask(operation, seed);
    }
    int index = sps_redis_node_find(client, seed);
    if (index < 0) {
        return sps_fail(operation->result, SPS_E_UNAVAILABLE, "Redis has named too many nodes");
    }
    sps_redis_node_t *node = APR_ARRAY_IDX(client->nodes, index, sps_redis_node_t *);
    if (client->redis->topology == SPS_REDIS_CLUSTER) {
        return sps_redis_cluster_ask(operation, node);
    }
    node->master = true;
    client->master = node;
    return sps_redis_node_connect(operation, node);
}

/* Each seed gets a share of the time, so that a silent one does not hide the rest. */
sps_code_t sps_redis_topology_discover(sps_redis_operation_t *operation)
{
    sps_redis_t *redis = operation->client->redis;
    int first = __atomic_load_n(&redis->preferred_seed, __ATOMIC_RELAXED);
    int count = redis->seeds->nelts;
    sps_code_t code = SPS_E_UNAVAILABLE;

    for (int tried = 0; tried < count; tried++) {
        int index = (first + tried) % count;
        sps_deadline_t now = sps_deadline_in(0);
        sps_redis_operation_t share = *operation;
        share.deadline = now + (operation->deadline - now) / (count - tried);
        code = ask_seed(&share, &APR_ARRAY_IDX(redis->seeds, index, sps_host_t));
        if (code == SPS_OK) {
            __atomic_store_n(&redis->preferred_seed, index, __ATOMIC_RELAXED);
            break;
        }
    }
    return code;
}

sps_code_t sps_redis_topology_refresh(sps_redis_operation_t *operation)
{
    sps_redis_client_t *client = operation->client;

    if (client->master != NULL && client->master->demoted) {
        /* Its name or its address may lead to the new master by now; or a Sentinel knows that. */
        client->master->demoted = false;
        client->demotions++;
        client->ask_sentinel_at = 0;
        sps_redis_link_close(&client->master->link);
        sps_redis_link_close(&client->sentinel);
    }
    if (client->moved_to != NULL) {
        return sps_redis_cluster_ask(operation, client->moved_to);
    }
    if (client->redis->topology == SPS_REDIS_SENTINEL) {
        /* If no Sentinel answers, the master that we know serves on, with the time that is left. */
        sps_result_t ignored;
        sps_redis_operation_t aside = *operation;
        aside.result = &ignored;
        aside.deadline -= (operation->deadline - sps_deadline_in(0)) / 2;
        if (sps_redis_sentinel_has_news(&aside)) {
            (void)sps_redis_topology_discover(&aside);
        }
    }
    return SPS_OK;
}
