/* Third-party stores, for programs that are not httpd and so have no provider API. */
#ifndef SPS_PLUGIN_H
#define SPS_PLUGIN_H

#include "spring_session_store.h"

/* Loads the shared object at `path`, which exports a provider named spring_session_store_SCHEME,
 * with `_` for any punctuation in the scheme. It stays loaded for as long as `pool` lives. */
sps_code_t sps_plugin_find(const char *path, const char *scheme,
                           const sps_store_provider_t **provider, apr_pool_t *pool,
                           sps_result_t *result);

#endif
