/* Redis Cluster: slots and redirections. */
#include "config.h"
#include "store/redis/topology.h"

#include <apr_strings.h>

/* CRC-16/XMODEM. */
static unsigned checksum(const char *text, apr_size_t size)
{
    unsigned sum = 0;

    for (apr_size_t i = 0; i < size; i++) {
        sum ^= (unsigned)(unsigned char)text[i] << 8;
        for (int bit = 0; bit < 8; bit++) {
            sum = (sum << 1 ^ (sum & 0x8000 ? 0x1021 : 0)) & 0xFFFF;
        }
    }
    return sum;
}

unsigned sps_redis_cluster_slot(const char *key)
{
    const char *open = strchr(key, '{');
    const char *close = open != NULL ? strchr(open, '}') : NULL;

    if (close != NULL && close > open + 1) {
        return checksum(open + 1, (apr_size_t)(close - open - 1)) % SPS_REDIS_SLOTS;
    }
    return checksum(key, strlen(key)) % SPS_REDIS_SLOTS;
}

/* A node leaves the host out when it is the one that we reached it by. */
static int learn_node(sps_redis_client_t *client, const sps_redis_node_t *source, const char *name,
                      int64_t port)
{
    return sps_redis_node_learn(client, name[0] != '\0' ? name : source->host.name, port);
}

/* A range is [first slot, last slot, [the master's host, port, ...], replicas...]. */
static void map_range(sps_redis_client_t *client, const sps_redis_node_t *source,
                      const sps_redis_reply_t *range)
{
    const sps_redis_reply_t *master = sps_redis_item(range, 2);
    int64_t first = sps_redis_item(range, 0)->integer;
    int64_t last = sps_redis_item(range, 1)->integer;
    int index = learn_node(client, source, sps_redis_item(master, 0)->text,
                           sps_redis_item(master, 1)->integer);

    if (index >= 0 && first >= 0 && last < SPS_REDIS_SLOTS) {
        APR_ARRAY_IDX(client->nodes, index, sps_redis_node_t *)->master = true;
        for (int64_t slot = first; slot <= last; slot++) {
            client->slots[slot] = (uint16_t)index;
        }
    }
}

sps_code_t sps_redis_cluster_ask(sps_redis_operation_t *operation, sps_redis_node_t *node)
{
    sps_redis_client_t *client = operation->client;
    const sps_redis_reply_t *ranges = NULL;

    if (sps_redis_node_connect(operation, node) != SPS_OK ||
        sps_redis_link_ask(node->link, SPS_WORDS("CLUSTER", "SLOTS"), operation->deadline, &ranges,
                           operation->pool, operation->result) != SPS_OK ||
        sps_redis_expect(ranges, REDIS_REPLY_ARRAY, operation->result) != SPS_OK) {
        sps_redis_link_close(&node->link);
        return operation->result->code = SPS_E_UNAVAILABLE;
    }
    if (sps_redis_count(ranges) == 0) {
        return sps_fail(operation->result, SPS_E_UNAVAILABLE,
                        "the cluster of %s has assigned no slots", sps_net_name(node->link->net));
    }
    if (client->slots == NULL) {
        client->slots = apr_pcalloc(client->pool, SPS_REDIS_SLOTS * sizeof *client->slots);
    }
    for (int i = 0; i < client->nodes->nelts; i++) {
        APR_ARRAY_IDX(client->nodes, i, sps_redis_node_t *)->master = false;
    }
    for (int i = 0; i < sps_redis_count(ranges) && i < SPS_REDIS_SLOTS; i++) {
        map_range(client, node, sps_redis_item(ranges, i));
    }
    client->moved_to = NULL;
    return SPS_OK;
}

/* The error reads "MOVED slot host:port", with no brackets around an IPv6 address. */
bool sps_redis_cluster_redirect(sps_redis_operation_t *operation, sps_redis_command_t *command)
{
    sps_redis_client_t *client = operation->client;
    bool moved = sps_redis_is_error(command->reply, "MOVED");

    if (client->slots == NULL || !(moved || sps_redis_is_error(command->reply, "ASK"))) {
        return false;
    }
    const char *space = strrchr(command->reply->text, ' ');
    const char *colon = space != NULL ? strrchr(space, ':') : NULL;
    if (colon == NULL) {
        return false;
    }
    const char *name = apr_pstrmemdup(operation->pool, space + 1, (apr_size_t)(colon - space - 1));
    int index = learn_node(client, command->node, name, apr_atoi64(colon + 1));
    if (index < 0) {
        return false;
    }
    command->node = APR_ARRAY_IDX(client->nodes, index, sps_redis_node_t *);
    command->asking = !moved;
    if (moved) {
        client->moved_to = command->node;
    }
    return true;
}
