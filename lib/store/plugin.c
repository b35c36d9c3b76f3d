#include "config.h"
#include "store/plugin.h"

#include <string.h>

#include <apr_dso.h>
#include <apr_lib.h>
#include <apr_strings.h>

static const char *symbol_for(const char *scheme, apr_pool_t *pool)
{
    char *name = apr_pstrcat(pool, "spring_session_store_", scheme, NULL);

    for (char *at = name; *at != '\0'; at++) {
        if (!apr_isalnum(*at)) {
            *at = '_';
        }
    }
    return name;
}

sps_code_t sps_plugin_find(const char *path, const char *scheme,
                           const sps_store_provider_t **provider, apr_pool_t *pool,
                           sps_result_t *result)
{
    const char *name = symbol_for(scheme, pool);
    apr_dso_handle_t *library = NULL;
    apr_dso_handle_sym_t symbol = NULL;
    char reason[SPS_MESSAGE_SIZE / 2];

    /* The loader would look for a bare name in its own directories, not in the current one. */
    const char *file = strchr(path, '/') != NULL ? path : apr_pstrcat(pool, "./", path, NULL);
    if (apr_dso_load(&library, file, pool) != APR_SUCCESS) {
        return sps_fail(result, SPS_E_INVALID, "cannot load a store: %s",
                        apr_dso_error(library, reason, sizeof reason));
    }
    if (apr_dso_sym(&symbol, library, name) != APR_SUCCESS) {
        return sps_fail(result, SPS_E_INVALID,
                        "%s has no store for the scheme '%s': it does not export %s", path, scheme,
                        name);
    }
    *provider = symbol;
    return SPS_OK;
}
