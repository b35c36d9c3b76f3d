/* Choosing a member, and logging in to it. */
#include "config.h"
#include "store/hazelcast/client.h"

#include <unistd.h>

#include <apr_general.h>
#include <apr_strings.h>

#define AUTHENTICATE 0x000100
#define CREATE_PROXY 0x000400

#define PROTOCOL "CP2"
#define SERIALIZATION_VERSION 1
#define CLIENT_TYPE "C"
#define CLIENT_VERSION "5.0" /* members choose by it what they may send */
#define MAP_SERVICE "hz:impl:mapService"

/* In the reply: the status, the member's UUID, its serialization version, and then this. */
#define PARTITION_COUNT_AT (1 + 17 + 1)

/* A connection in the pool has no thread to send heartbeats. It is given up long before a member,
 * or a firewall that would not say so, drops it. */
#define IDLE_MAX apr_time_from_sec(50)

enum {
    STATUS_AUTHENTICATED,
    STATUS_CREDENTIALS_FAILED,
    STATUS_SERIALIZATION_VERSION_MISMATCH
};

/* Each connection is a client of its own, so that its locks are nobody else's. */
static sps_hz_call_t *ask_to_enter(sps_hz_task_t *task, const int64_t uuid[2])
{
    const sps_hz_cluster_t *cluster = task->client->cluster;
    sps_hz_request_t request;
    sps_hz_call_t *call = sps_hz_call(task, AUTHENTICATE, SPS_HZ_NO_PARTITION, &request);
    sps_hz_request_fixed(&request, false, 1); /* the UUID is not null */
    sps_hz_request_fixed(&request, uuid[0], 8);
    sps_hz_request_fixed(&request, uuid[1], 8);
    sps_hz_request_fixed(&request, SERIALIZATION_VERSION, 1);
    sps_hz_request_text(&request, cluster->name);
    sps_hz_request_text(&request, cluster->config->url.user);
    sps_hz_request_text(&request, cluster->config->url.password);
    sps_hz_request_text(&request, CLIENT_TYPE);
    sps_hz_request_text(&request, CLIENT_VERSION);
    sps_hz_request_text(&request, apr_psprintf(task->pool, PACKAGE_NAME "-%ld", (long)getpid()));
    sps_hz_request_empty_list(&request); /* labels */
    sps_hz_request_end(&request);
    return call;
}

static sps_code_t refused(const sps_hz_client_t *client, int64_t status, sps_result_t *result)
{
    const sps_url_t *url = &client->cluster->config->url;
    const char *why = "its client filter does not allow us";
    if (status == STATUS_SERIALIZATION_VERSION_MISMATCH) {
        why = "it has another serialization version";
    }
    else if (status == STATUS_CREDENTIALS_FAILED && url->user == NULL && url->password == NULL) {
        why = "the cluster name is wrong, or it needs a user and password";
    }
    else if (status == STATUS_CREDENTIALS_FAILED) {
        why = "the cluster name, user or password is wrong, or its security is off and it takes "
              "no user or password";
    }
    return sps_fail(result, SPS_E_UNAVAILABLE,
                    "the Hazelcast member %s refused entry to the cluster '%s': %s",
                    sps_net_name(client->net), client->cluster->name, why);
}

static sps_code_t authenticate(sps_hz_client_t *client, sps_deadline_t deadline, apr_pool_t *pool,
                               sps_result_t *result)
{
    int64_t uuid[2], status = 0, partitions = 0;
    if (apr_generate_random_bytes((unsigned char *)uuid, sizeof uuid) != APR_SUCCESS) {
        return sps_fail(result, SPS_E_UNAVAILABLE, "the system's random generator failed");
    }
    sps_hz_task_t task = {.client = client, .pool = pool};
    sps_hz_client_begin(client, pool);
    sps_buffer_add_text(&client->out, PROTOCOL);
    const sps_hz_call_t *call = ask_to_enter(&task, uuid);
    if (sps_hz_client_run(client, deadline, result) != SPS_OK ||
        sps_hz_call_number(call, 1, &status, result) != SPS_OK) {
        return result->code;
    }
    if (status != STATUS_AUTHENTICATED) {
        return refused(client, status, result);
    }
    if (!sps_hz_message_fixed(&call->reply, PARTITION_COUNT_AT, 4, &partitions) || partitions < 1 ||
        partitions > INT32_MAX) {
        return sps_fail(result, SPS_E_UNAVAILABLE, "the Hazelcast member %s has no partitions",
                        sps_net_name(client->net));
    }
    client->partitions = (int32_t)partitions;
    return SPS_OK;
}

/* Makes the map known to the cluster's tools, as every client does. It leaves with the first batch,
 * and nothing depends on its reply. */
static void announce_map(sps_hz_client_t *client)
{
    sps_hz_request_t request =
        sps_hz_request_begin(&client->out, CREATE_PROXY, ++client->serial, SPS_HZ_NO_PARTITION);
    sps_hz_request_text(&request, client->cluster->map);
    sps_hz_request_text(&request, MAP_SERVICE);
    sps_hz_request_end(&request);
}

static sps_code_t connect_to(sps_hz_client_t *client, sps_deadline_t deadline, apr_pool_t *pool,
                             sps_result_t *result)
{
    const sps_host_t *host = &APR_ARRAY_IDX(client->cluster->members, client->member, sps_host_t);
    apr_pool_create(&client->buffers, pool);
    client->out = client->in = (sps_buffer_t){.pool = client->buffers};
    sps_code_t code = sps_net_open(host, NULL, deadline, &client->net, pool, result);
    if (code == SPS_OK) {
        code = authenticate(client, deadline, pool, result);
    }
    if (code == SPS_OK) {
        announce_map(client);
    }
    return code;
}

sps_code_t sps_hz_client_connect(sps_hz_cluster_t *cluster, sps_deadline_t deadline,
                                 sps_hz_client_t **client, apr_pool_t *pool, sps_result_t *result)
{
    int count = cluster->members->nelts;
    int first = __atomic_load_n(&cluster->preferred, __ATOMIC_RELAXED);
    sps_buffer_t failures = {.pool = pool};
    sps_code_t code = SPS_E_UNAVAILABLE;
    apr_pool_t *attempt;
    apr_pool_create(&attempt, pool);
    *client = apr_palloc(pool, sizeof **client);
    for (int i = 0; i < count; i++) {
        /* A member that hangs leaves time for the others. */
        sps_deadline_t share = sps_deadline_in((deadline - sps_deadline_in(0)) / (count - i));
        **client = (sps_hz_client_t){.cluster = cluster, .member = (first + i) % count};
        code = connect_to(*client, share, attempt, result);
        if (code == SPS_OK) {
            return SPS_OK;
        }
        sps_hz_cluster_avoid(cluster, (*client)->member);
        sps_buffer_printf(&failures, "%s%s", i > 0 ? "; " : "", result->message);
        apr_pool_clear(attempt);
    }
    return sps_fail(result, code, "%s", sps_buffer_text(&failures));
}

void sps_hz_client_serve(sps_hz_client_t *client, sps_hz_cluster_t *cluster)
{
    client->cluster = cluster;
    if (!__atomic_exchange_n(&cluster->announced, true, __ATOMIC_RELAXED)) {
        announce_map(client);
    }
}

bool sps_hz_client_usable(const sps_hz_client_t *client)
{
    return sps_deadline_in(0) - client->last_sent < IDLE_MAX && sps_net_usable(client->net);
}
