/* The built-in stores, by URL scheme. */
#include "config.h"
#include "store/registry.h"

#include <string.h>

#include <apr_strings.h>

#include "store/jdbc.h"

static const struct {
    const char *scheme;
    const sps_store_provider_t *provider;
} built[] = {
#ifdef SPS_WITH_POSTGRESQL
    {"postgresql", &sps_store_postgresql},
    {"postgres", &sps_store_postgresql},
#endif
#ifdef SPS_WITH_MYSQL
    {"mysql", &sps_store_mysql},
    {"mariadb", &sps_store_mysql},
#endif
#ifdef SPS_WITH_SQLITE
    {"sqlite", &sps_store_sqlite},
#endif
#ifdef SPS_WITH_ODBC
    {"odbc", &sps_store_odbc},
#endif
#ifdef SPS_WITH_REDIS
    {"redis", &sps_store_redis},
    {"rediss", &sps_store_redis},
    {"redis-sentinel", &sps_store_redis},
    {"rediss-sentinel", &sps_store_redis},
    {"redis-cluster", &sps_store_redis},
    {"redis+ssl", &sps_store_redis},
    {"redis-socket", &sps_store_redis},
    {"redis+socket", &sps_store_redis},
#endif
#ifdef SPS_WITH_MEMORY
    {"memory", &sps_store_memory},
#endif
#ifdef SPS_WITH_HAZELCAST
    {"hazelcast", &sps_store_hazelcast},
#endif
    {NULL, NULL},
};

sps_code_t sps_registry_find(const char *scheme, const sps_store_provider_t **provider,
                             apr_pool_t *pool, sps_result_t *result)
{
    const char *known = "";
    for (int i = 0; built[i].scheme != NULL; i++) {
        if (strcmp(built[i].scheme, scheme) == 0) {
            *provider = built[i].provider;
            return SPS_OK;
        }
        known = apr_pstrcat(pool, known, i > 0 ? ", " : "", built[i].scheme, NULL);
    }
    if (sps_jdbc_redirect(scheme, result) != SPS_OK) {
        return result->code;
    }
    return sps_fail(result, SPS_E_INVALID,
                    "this build has no store for the scheme '%s'; it has: %s", scheme, known);
}
