/* Opens a store as the options describe it, and reports its failures. */
#include "config.h"
#include "cli/store.h"

#include <string.h>

#include "store/plugin.h"
#include "store/registry.h"
#include "store/url.h"

/* Errors are left out: each comes back as the result of an operation, and is printed then. */
static void log_warning(void *baton, sps_level_t level, const char *message)
{
    (void)baton;
    if (level == SPS_LOG_WARNING) {
        sps_cli_complain("warning: %s", message);
    }
}

static sps_code_t configure(sps_repository_config_t *config, sps_store_options_t *options,
                            apr_pool_t *pool, sps_result_t *result)
{
    const sps_store_provider_t **provider = &config->provider;
    sps_url_t *url = &options->config.url;

    options->config.log.write = log_warning;
    if (sps_url_parse(options->url, url, pool, result) != SPS_OK ||
        (options->password_file != NULL &&
         sps_url_read_password(options->password_file, &url->password, pool, result) != SPS_OK)) {
        return result->code;
    }
    sps_code_t code = options->plugin != NULL
                          ? sps_plugin_find(options->plugin, url->scheme, provider, pool, result)
                          : sps_registry_find(url->scheme, provider, pool, result);
    return code == SPS_OK ? (*provider)->configure(&config->store, &options->config, pool, result)
                          : code;
}

sps_exit_t sps_cli_open(sps_cli_store_t *store, sps_store_options_t *options, apr_pool_t *pool)
{
    sps_result_t result;
    apr_pool_t *own = NULL;

    if (options->url == NULL) {
        return sps_cli_fail(SPS_EXIT_USAGE,
                            "no store: give --store URL, or set SPRING_SESSION_STORE");
    }
    store->config = (sps_repository_config_t){.given = &options->config, .connections = 1};
    if (configure(&store->config, options, pool, &result) != SPS_OK) {
        return sps_cli_fail(SPS_EXIT_USAGE, "%s", result.message);
    }
    /* A subpool goes first, so the repository stops before a plug-in is unloaded. */
    apr_pool_create(&own, pool);
    return sps_repository_create(&store->config, &store->repository, own, &result) == SPS_OK
               ? SPS_EXIT_OK
               : sps_cli_outcome(store, &result);
}

sps_exit_t sps_cli_status(sps_code_t code)
{
    return code == SPS_E_UNAVAILABLE || code == SPS_E_TIMEOUT ? SPS_EXIT_UNREACHABLE
                                                              : SPS_EXIT_REFUSED;
}

sps_exit_t sps_cli_outcome(const sps_cli_store_t *store, const sps_result_t *result)
{
    return sps_failed(result->code) ? sps_cli_fail(sps_cli_status(result->code), "%s: %s",
                                                   store->config.given->url.shown, result->message)
                                    : SPS_EXIT_OK;
}

sps_exit_t sps_cli_need_finding(const sps_cli_store_t *store)
{
    const char *why = store->config.store.why_no_finding;

    if (sps_cli_able(store, SPS_STORE_FINDS)) {
        return SPS_EXIT_OK;
    }
    return sps_cli_fail(SPS_EXIT_REFUSED, "this store cannot find sessions by user: %s%s",
                        why != NULL ? why : "it keeps no such index",
                        strncmp(store->config.given->url.scheme, "redis", 5) == 0
                            ? " (here: --redis-repository indexed)"
                            : "");
}

sps_exit_t sps_cli_run(const sps_cli_store_t *store, const sps_op_t *op, sps_reply_t *reply,
                       apr_pool_t *pool)
{
    sps_repository_run(store->repository, op, reply, pool);
    return sps_cli_outcome(store, &reply->result);
}

sps_counts_t sps_cli_totals(const sps_cli_store_t *store, apr_pool_t *pool)
{
    sps_op_t op = {.kind = SPS_OP_COUNT};
    sps_reply_t reply;

    return sps_progress_wanted() &&
                   sps_repository_run(store->repository, &op, &reply, pool) == SPS_OK
               ? reply.counts
               : (sps_counts_t){-1, -1, -1};
}
