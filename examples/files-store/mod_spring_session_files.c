/* Offers the example store to mod_spring_session, under the scheme "files". */
#include <httpd.h>
#include <http_config.h>
#include <ap_provider.h>

#include <spring_session_store.h>

extern const sps_store_provider_t spring_session_store_files;

static void register_hooks(apr_pool_t *pool)
{
    ap_register_provider(pool, SPS_STORE_GROUP, "files", SPS_STORE_VERSION,
                         &spring_session_store_files);
}

AP_DECLARE_MODULE(spring_session_files) = {
    STANDARD20_MODULE_STUFF,
    .register_hooks = register_hooks,
};
