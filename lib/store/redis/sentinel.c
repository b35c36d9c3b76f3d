/* Sentinel. A master that has been replaced may go on serving for seconds, so each client stays
 * subscribed to a Sentinel, and leaves the old master as soon as it hears of a promotion. A client
 * that may not subscribe asks each time. */
#include "config.h"
#include "store/redis/topology.h"

#include <apr_strings.h>

#include "base/log_tag.h"

#define RETRY_DELAY apr_time_from_sec(2)

static sps_code_t adopt_master(sps_redis_operation_t *operation, const sps_redis_link_t *sentinel,
                               const sps_redis_reply_t *address)
{
    sps_redis_client_t *client = operation->client;

    if (sps_redis_check(address, operation->result) != SPS_OK) {
        return operation->result->code = SPS_E_UNAVAILABLE;
    }
    int index = sps_redis_node_learn(client, sps_redis_item(address, 0)->text,
                                     apr_atoi64(sps_redis_item(address, 1)->text));
    if (index < 0) {
        return sps_fail(operation->result, SPS_E_UNAVAILABLE,
                        "the Sentinel at %s knows no master called '%s'",
                        sps_net_name(sentinel->net), client->redis->master_name);
    }
    sps_redis_node_t *node = APR_ARRAY_IDX(client->nodes, index, sps_redis_node_t *);
    if (client->master != NULL && client->master != node) {
        client->master->master = false;
        sps_redis_link_close(&client->master->link);
    }
    client->master = node;
    node->master = true;
    return SPS_OK;
}

static void queue_question(const sps_redis_operation_t *operation, sps_redis_link_t *sentinel)
{
    const char *name = operation->client->redis->master_name;

    sps_redis_link_queue(
        sentinel,
        sps_redis_words(SPS_WORDS("SENTINEL", "get-master-addr-by-name", name), operation->pool));
}

static void warn_of_refusal(sps_redis_t *redis, const sps_result_t *refusal)
{
    if (sps_redis_warns(redis, SPS_REDIS_WARNED_OF_SUBSCRIBE)) {
        sps_log(
            &redis->config->log, SPS_LOG_NOTICE,
            SPS_LOGNO(0706) "Sentinel is asked for the master before each use of Redis, since "
                            "we may not subscribe to its failovers (%s). To spare that, give "
                            "its user +subscribe &+switch-master &+failover-state-reconf-slaves",
            refusal->message);
    }
}

/* Asks and subscribes in one packet, so that no promotion falls between the two. */
static sps_code_t ask_and_subscribe(sps_redis_operation_t *operation, sps_redis_link_t *sentinel)
{
    sps_redis_client_t *client = operation->client;
    const sps_redis_reply_t *address = NULL;
    const sps_redis_reply_t *answer = NULL;
    sps_result_t refusal;

    queue_question(operation, sentinel);
    /* The leader publishes the first once its answer changes; the others, only +switch-master. */
    sps_code_t code = sps_redis_link_ask(
        sentinel, SPS_WORDS("SUBSCRIBE", "+failover-state-reconf-slaves", "+switch-master"),
        operation->deadline, &address, operation->pool, operation->result);
    client->subscribed = true;
    for (int i = 0; i < 2 && code == SPS_OK && client->subscribed; i++) {
        code = sps_redis_link_read(sentinel, operation->deadline, &answer, operation->pool,
                                   operation->result);
        if (code == SPS_OK && sps_redis_check(answer, &refusal) != SPS_OK) {
            client->subscribed = false;
            warn_of_refusal(client->redis, &refusal);
        }
    }
    return code != SPS_OK ? code : adopt_master(operation, sentinel, address);
}

/* In half of the time, so that another Sentinel can be asked if this one hangs. */
static bool ask_again(sps_redis_operation_t *operation, sps_redis_link_t *sentinel)
{
    sps_deadline_t deadline = operation->deadline - (operation->deadline - sps_deadline_in(0)) / 2;
    const sps_redis_reply_t *address = NULL;

    queue_question(operation, sentinel);
    return sps_redis_link_flush(sentinel, deadline, operation->result) == SPS_OK &&
           sps_redis_link_read(sentinel, deadline, &address, operation->pool, operation->result) ==
               SPS_OK &&
           adopt_master(operation, sentinel, address) == SPS_OK;
}

static bool is_silent(const sps_redis_operation_t *operation, const sps_redis_link_t *sentinel)
{
    return sentinel->reader->pos == sentinel->reader->len &&
           !sps_net_wait(&sentinel->net, 1, 0, operation->pool);
}

sps_code_t sps_redis_sentinel_ask(sps_redis_operation_t *operation, const sps_host_t *sentinel)
{
    sps_redis_client_t *client = operation->client;
    const sps_redis_t *redis = client->redis;

    sps_code_t code =
        sps_redis_link_open(sentinel, redis->tls, &redis->sentinel_login, operation->deadline,
                            &client->sentinel, client->pool, operation->result);
    if (code == SPS_OK) {
        code = ask_and_subscribe(operation, client->sentinel);
    }
    if (code == SPS_OK) {
        code = sps_redis_node_connect(operation, client->master);
    }
    if (code != SPS_OK) {
        sps_redis_link_close(&client->sentinel);
        client->ask_sentinel_at = sps_deadline_in(RETRY_DELAY);
    }
    return code;
}

bool sps_redis_sentinel_has_news(sps_redis_operation_t *operation)
{
    sps_redis_client_t *client = operation->client;

    if (client->sentinel == NULL) {
        return sps_deadline_left_ms(client->ask_sentinel_at) == 0;
    }
    if (client->subscribed ? is_silent(operation, client->sentinel)
                           : ask_again(operation, client->sentinel)) {
        return false;
    }
    sps_redis_link_close(&client->sentinel);
    return true;
}
