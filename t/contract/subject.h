/* The store under test, as a command line names it: URL [NAME=VALUE...]. */
#ifndef CONTRACT_SUBJECT_H
#define CONTRACT_SUBJECT_H

#include "spring_session_store.h"

typedef struct subject_t {
    const sps_store_provider_t *provider;
    sps_store_t store;
    sps_store_config_t config;
    uint64_t retries;
    const char *plugin;
    const char *only; /* a pattern for the names of the tests to run */
    const char *via;  /* "daemon", or NULL */
    sps_server_t server;
} subject_t;

/* Configures the store. The settings are listed in SpringTest::Contract. */
sps_code_t subject_configure(subject_t *subject, int count, char **arguments, apr_pool_t *pool,
                             sps_result_t *result);

/* Does what httpd's parent does at its start. */
sps_code_t subject_prepare(subject_t *subject, apr_pool_t *pool, sps_result_t *result);

#endif
