#include "config.h"
#include "store/hazelcast/cluster.h"

#include <string.h>

#include <apr_strings.h>

#include "base/text.h"

#define DEFAULT_PORT 5701
#define DEFAULT_CLUSTER "dev"
#define DEFAULT_MAP "spring:session:sessions"

static sps_code_t read_members(sps_hz_cluster_t *cluster, apr_pool_t *pool, sps_result_t *result)
{
    cluster->members = apr_array_copy(pool, cluster->config->url.hosts);
    bool named = cluster->members->nelts > 0;
    for (int i = 0; i < cluster->members->nelts; i++) {
        sps_host_t *member = &APR_ARRAY_IDX(cluster->members, i, sps_host_t);
        named = named && member->name[0] != '\0';
        member->port = member->port != 0 ? member->port : DEFAULT_PORT;
    }
    if (!named) {
        return sps_fail(result, SPS_E_INVALID,
                        "a member's host is missing; write "
                        "hazelcast://host:port[,host:port][/cluster-name]");
    }
    return SPS_OK;
}

static const char *read_name(const char *path, apr_pool_t *pool)
{
    char *name = apr_pstrdup(pool, path + (path[0] == '/'));
    apr_size_t length = strlen(name);
    if (length > 0 && name[length - 1] == '/') {
        name[length - 1] = '\0';
    }
    return name[0] != '\0' ? name : DEFAULT_CLUSTER;
}

static sps_code_t read_parameters(sps_hz_cluster_t *cluster, sps_result_t *result)
{
    const apr_array_header_t *parameters = apr_table_elts(cluster->config->url.parameters);
    for (int i = 0; i < parameters->nelts; i++) {
        const apr_table_entry_t *given = &APR_ARRAY_IDX(parameters, i, apr_table_entry_t);
        if (!sps_keyword_equals(given->key, "format")) {
            return sps_fail(result, SPS_E_INVALID,
                            "a Hazelcast URL has no parameter '%s'; it has format, user and "
                            "password",
                            given->key);
        }
        if (sps_keyword_equals(given->val, "serializable")) {
            cluster->format = SPS_HZ_SERIALIZABLE;
        }
        else if (sps_keyword_equals(given->val, "session-serializer")) {
            cluster->format = SPS_HZ_SESSION_SERIALIZER;
        }
        else {
            return sps_fail(result, SPS_E_INVALID,
                            "the format '%s' is unknown; use serializable or session-serializer",
                            given->val);
        }
    }
    return SPS_OK;
}

sps_code_t sps_hz_cluster_configure(const sps_store_config_t *config, sps_hz_cluster_t **cluster,
                                    apr_pool_t *pool, sps_result_t *result)
{
    if (config->serializer != SPS_SERIALIZER_JAVA) {
        return sps_fail(result, SPS_E_INVALID,
                        "Hazelcast holds each session as a Java object, so its values cannot be "
                        "JSON; use SpringSessionSerializer java");
    }
    sps_hz_cluster_t *made = apr_palloc(pool, sizeof *made);
    *made = (sps_hz_cluster_t){
        .config = config,
        .name = read_name(config->url.path, pool),
        .map = config->name_space != NULL ? config->name_space : DEFAULT_MAP,
        .format = SPS_HZ_SERIALIZABLE,
        .mutex = PTHREAD_MUTEX_INITIALIZER,
    };
    *cluster = made;
    sps_code_t code = read_members(made, pool, result);
    return code == SPS_OK ? read_parameters(made, result) : code;
}

void sps_hz_cluster_avoid(sps_hz_cluster_t *cluster, int member)
{
    int next = (member + 1) % cluster->members->nelts;
    __atomic_compare_exchange_n(&cluster->preferred, &member, next, false, __ATOMIC_RELAXED,
                                __ATOMIC_RELAXED);
}

void sps_hz_cluster_doubt(sps_hz_cluster_t *cluster, const char *id)
{
    pthread_mutex_lock(&cluster->mutex);
    int known = 0;
    while (known < cluster->doubt_count && strcmp(cluster->doubts[known], id) != 0) {
        known++;
    }
    if (known == cluster->doubt_count && known < SPS_HZ_DOUBTS_MAX) {
        apr_cpystrn(cluster->doubts[cluster->doubt_count++], id, sizeof cluster->doubts[0]);
    }
    pthread_mutex_unlock(&cluster->mutex);
}

apr_array_header_t *sps_hz_cluster_take_doubts(sps_hz_cluster_t *cluster, apr_pool_t *pool)
{
    apr_array_header_t *ids = apr_array_make(pool, 0, sizeof(const char *));
    pthread_mutex_lock(&cluster->mutex);
    while (cluster->doubt_count > 0) {
        APR_ARRAY_PUSH(ids, const char *) =
            apr_pstrdup(pool, cluster->doubts[--cluster->doubt_count]);
    }
    pthread_mutex_unlock(&cluster->mutex);
    return ids;
}
