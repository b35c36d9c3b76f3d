/* The Redis store's provider: the contract's calls, handed on. */
#include "config.h"
#include "store/registry.h"

#include "codec/value.h"
#include "store/redis/layout.h"
#include "store/redis/operations.h"
#include "store/redis/script.h"
#include "store/redis/topology.h"

static sps_code_t configure(sps_store_t *store, const sps_store_config_t *config, apr_pool_t *pool,
                            sps_result_t *result)
{
    sps_redis_t *redis = apr_palloc(pool, sizeof *redis);

    if (sps_redis_settings_read(redis, config, pool, result) != SPS_OK) {
        return result->code;
    }
    redis->script_digest = sps_redis_script_digest(pool);
    redis->zero = sps_value_encode_int(0, config->serializer, pool);
    store->self = redis;
    store->abilities = SPS_STORE_ANY_ID | SPS_STORE_LONG_PRINCIPALS | SPS_STORE_CONDITIONS |
                       SPS_STORE_LISTS | SPS_STORE_SHARES | SPS_STORE_PUNCTUAL;
    if (redis->layout == SPS_REDIS_DEFAULT) {
        store->abilities |= SPS_STORE_EXPIRES_UNSEEN;
        store->why_no_finding = SPS_REDIS_NO_INDEX;
    }
    else {
        store->abilities |= SPS_STORE_FINDS | SPS_STORE_LISTENS | SPS_STORE_LISTS_USERS;
    }
    return sps_value_encode(json_true(), (sps_bytes_t){0}, config->serializer, &redis->truth, pool,
                            result);
}

/* From the parameters that every call of the contract has. */
#define CALL(connection)       \
    (&(sps_redis_operation_t){ \
        .client = (connection), .pool = pool, .deadline = deadline, .result = result})

static sps_code_t open_client(void *self, apr_pool_t *pool, sps_deadline_t deadline,
                              void **connection, sps_result_t *result)
{
    sps_redis_client_t *client = apr_palloc(pool, sizeof *client);

    *client = (sps_redis_client_t){
        .redis = self, .pool = pool, .nodes = apr_array_make(pool, 1, sizeof(sps_redis_node_t *))};
    *connection = client;
    return sps_redis_topology_discover(CALL(client));
}

static bool usable(void *connection)
{
    const sps_redis_client_t *client = connection;

    for (int i = 0; i < client->nodes->nelts; i++) {
        const sps_redis_link_t *link = APR_ARRAY_IDX(client->nodes, i, sps_redis_node_t *)->link;
        if (link != NULL && !sps_net_usable(link->net)) {
            return false;
        }
    }
    return true;
}

static sps_code_t load(void *connection, sps_load_t *const *items, int count, apr_pool_t *pool,
                       sps_deadline_t deadline, sps_result_t *result)
{
    return sps_redis_load(CALL(connection), items, count);
}

static sps_code_t save(void *connection, sps_save_t *const *items, int count, apr_pool_t *pool,
                       sps_deadline_t deadline, sps_result_t *result)
{
    return sps_redis_save(CALL(connection), items, count);
}

static sps_code_t touch(void *connection, sps_touch_t *const *items, int count, apr_pool_t *pool,
                        sps_deadline_t deadline, sps_result_t *result)
{
    return sps_redis_touch(CALL(connection), items, count);
}

static sps_code_t remove_sessions(void *connection, sps_delete_t *const *items, int count,
                                  apr_pool_t *pool, sps_deadline_t deadline, sps_result_t *result)
{
    return sps_redis_remove(CALL(connection), items, count);
}

static sps_code_t find(void *connection, const char *principal, apr_array_header_t *records,
                       apr_pool_t *pool, sps_deadline_t deadline, sps_result_t *result)
{
    return sps_redis_find(CALL(connection), principal, records);
}

static sps_code_t sweep(void *connection, int64_t now, int limit, apr_array_header_t *ended,
                        apr_pool_t *pool, sps_deadline_t deadline, sps_result_t *result)
{
    return sps_redis_sweep(CALL(connection), now, limit, ended);
}

static sps_code_t count_sessions(void *connection, int64_t now, sps_counts_t *counts,
                                 apr_pool_t *pool, sps_deadline_t deadline, sps_result_t *result)
{
    (void)now; /* Redis has its own clock */
    return sps_redis_count_sessions(CALL(connection), counts);
}

static sps_code_t listen_for_events(void *connection, sps_event_fn *report, void *baton,
                                    apr_pool_t *pool, sps_deadline_t deadline, sps_result_t *result)
{
    return sps_redis_listen(CALL(connection), report, baton);
}

static sps_code_t list(void *connection, sps_page_t *page, apr_array_header_t *records,
                       apr_pool_t *pool, sps_deadline_t deadline, sps_result_t *result)
{
    return sps_redis_list(CALL(connection), page, records);
}

static sps_code_t list_users(void *connection, sps_page_t *page, apr_array_header_t *users,
                             apr_pool_t *pool, sps_deadline_t deadline, sps_result_t *result)
{
    return sps_redis_list_users(CALL(connection), page, users);
}

static void switch_to(void *connection, void *self)
{
    ((sps_redis_client_t *)connection)->redis = self;
}

const sps_store_provider_t sps_store_redis = {
    .name = "Redis",
    .configure = configure,
    .connect = open_client,
    .usable = usable,
    .load = load,
    .save = save,
    .touch = touch,
    .remove = remove_sessions,
    .find = find,
    .sweep = sweep,
    .count = count_sessions,
    .listen = listen_for_events,
    .list = list,
    .list_users = list_users,
    .switch_to = switch_to,
};
