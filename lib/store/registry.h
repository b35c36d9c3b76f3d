/* The built-in stores, by URL scheme. */
#ifndef SPS_REGISTRY_H
#define SPS_REGISTRY_H

#include "spring_session_store.h"

extern const sps_store_provider_t sps_store_postgresql;
extern const sps_store_provider_t sps_store_mysql;
extern const sps_store_provider_t sps_store_sqlite;
extern const sps_store_provider_t sps_store_odbc;
extern const sps_store_provider_t sps_store_redis;
extern const sps_store_provider_t sps_store_memory;
extern const sps_store_provider_t sps_store_hazelcast;

/* Fails, listing the schemes of this build, if none of its stores has this one. */
sps_code_t sps_registry_find(const char *scheme, const sps_store_provider_t **provider,
                             apr_pool_t *pool, sps_result_t *result);

#endif
