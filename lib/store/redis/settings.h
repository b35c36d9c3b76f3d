/* A Redis store's configuration, which all its connections share. */
#ifndef SPS_REDIS_SETTINGS_H
#define SPS_REDIS_SETTINGS_H

#include "store/net/net.h"

typedef enum sps_redis_topology_t {
    SPS_REDIS_SINGLE,
    SPS_REDIS_SENTINEL,
    SPS_REDIS_CLUSTER
} sps_redis_topology_t;

typedef enum sps_redis_layout_t {
    SPS_REDIS_DEFAULT, /* RedisSessionRepository and ReactiveRedisSessionRepository */
    SPS_REDIS_INDEXED, /* RedisIndexedSessionRepository */
    SPS_REDIS_WEBFLUX  /* ReactiveRedisIndexedSessionRepository */
} sps_redis_layout_t;

typedef struct sps_redis_login_t {
    const char *user;     /* NULL: the default user */
    const char *password; /* NULL: do not authenticate */
    int database;
} sps_redis_login_t;

typedef struct sps_redis_t {
    const sps_store_config_t *config;
    sps_redis_topology_t topology;
    apr_array_header_t *seeds; /* of sps_host_t: the server, the Sentinels, or some cluster nodes */
    sps_tls_t *tls;            /* may be NULL */
    sps_redis_login_t login;
    sps_redis_login_t sentinel_login;
    const char *master_name;
    int replicas; /* how many must have a write before it counts */
    sps_redis_layout_t layout;
    const char *prefix; /* the namespace and its colon */
    const char *script_digest;
    sps_bytes_t zero, truth; /* the interval and the mark of an ended session, as values */

    /* The only fields that change, atomically. */
    int preferred_seed; /* the last one that answered */
    unsigned warnings;  /* SPS_REDIS_WARNED_... */
} sps_redis_t;

enum {
    SPS_REDIS_WARNED_OF_CONFIG = 1 << 0,
    SPS_REDIS_WARNED_OF_LAYOUT = 1 << 1,
    SPS_REDIS_WARNED_OF_NAME = 1 << 2,
    SPS_REDIS_WARNED_OF_PROXY = 1 << 3,
    SPS_REDIS_WARNED_OF_SUBSCRIBE = 1 << 4
};

/* Whether to give that warning, as a process does once. */
static inline bool sps_redis_warns(sps_redis_t *redis, unsigned warning)
{
    return (__atomic_fetch_or(&redis->warnings, warning, __ATOMIC_RELAXED) & warning) == 0;
}

sps_code_t sps_redis_settings_read(sps_redis_t *redis, const sps_store_config_t *config,
                                   apr_pool_t *pool, sps_result_t *result);

#endif
