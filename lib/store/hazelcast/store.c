/* hazelcast://: the distributed map of Spring Session Hazelcast. Members expire the entries, so
 * there is no sweep. */
#include "config.h"
#include "store/registry.h"

#include "store/hazelcast/operations.h"

static sps_code_t configure(sps_store_t *store, const sps_store_config_t *config, apr_pool_t *pool,
                            sps_result_t *result)
{
    sps_hz_cluster_t *cluster = NULL;
    sps_code_t code = sps_hz_cluster_configure(config, &cluster, pool, result);
    *store = (sps_store_t){.self = cluster,
                           .abilities = SPS_STORE_FINDS | SPS_STORE_LISTENS | SPS_STORE_ANY_ID |
                                        SPS_STORE_LONG_PRINCIPALS | SPS_STORE_CONDITIONS |
                                        SPS_STORE_LISTS | SPS_STORE_LISTS_USERS | SPS_STORE_SHARES |
                                        SPS_STORE_PUNCTUAL};
    return code;
}

static sps_code_t open_connection(void *self, apr_pool_t *pool, sps_deadline_t deadline,
                                  void **connection, sps_result_t *result)
{
    sps_hz_client_t *client = NULL;
    sps_code_t code = sps_hz_client_connect(self, deadline, &client, pool, result);
    *connection = client;
    return code;
}

static bool usable(void *connection)
{
    return sps_hz_client_usable(connection);
}

static void switch_to(void *connection, void *self)
{
    sps_hz_client_serve(connection, self);
}

const sps_store_provider_t sps_store_hazelcast = {
    .name = "Hazelcast",
    .configure = configure,
    .connect = open_connection,
    .usable = usable,
    .load = sps_hz_load,
    .save = sps_hz_save,
    .touch = sps_hz_touch,
    .remove = sps_hz_remove,
    .find = sps_hz_find,
    .count = sps_hz_count,
    .listen = sps_hz_listen,
    .list = sps_hz_list,
    .list_users = sps_hz_list_users,
    .switch_to = switch_to,
};
