#include "config.h"
#include "subject.h"

#include <string.h>

#include <apr_strings.h>

#include "base/quantity.h"
#include "store/plugin.h"
#include "store/registry.h"
#include "store/url.h"

#define QUERY_PREFIX "query."

static void write_log(void *baton, sps_level_t level, const char *message)
{
    (void)baton;
    if (level != SPS_LOG_DEBUG) {
        fprintf(stderr, "%s\n", message);
    }
}

static bool apply_switch(sps_store_config_t *config, const char *setting)
{
    if (strcmp(setting, "serializer=json") == 0) {
        config->serializer = SPS_SERIALIZER_JSON;
    }
    else if (strcmp(setting, "initialize=always") == 0) {
        config->initialize = SPS_INITIALIZE_ALWAYS;
    }
    else if (strcmp(setting, "initialize=never") == 0) {
        config->initialize = SPS_INITIALIZE_NEVER;
    }
    else if (strcmp(setting, "repository=indexed") == 0) {
        config->redis_indexed = true;
    }
    else if (strcmp(setting, "configure=none") == 0) {
        config->redis_leave_config = true;
    }
    else {
        return strcmp(setting, "serializer=java") == 0 ||
               strcmp(setting, "repository=default") == 0;
    }
    return true;
}

static bool apply_value(subject_t *subject, const char *name, const char *value, apr_pool_t *pool)
{
    const struct {
        const char *name;
        const char **value;
    } texts[] = {
        {"table", &subject->config.table}, {"namespace", &subject->config.name_space},
        {"plugin", &subject->plugin},      {"via", &subject->via},
        {"only", &subject->only},
    };
    sps_result_t result;

    for (apr_size_t i = 0; i < sizeof texts / sizeof *texts; i++) {
        if (strcmp(name, texts[i].name) == 0) {
            *texts[i].value = value;
            return true;
        }
    }
    if (strncmp(name, QUERY_PREFIX, strlen(QUERY_PREFIX)) == 0) {
        apr_table_set(subject->config.queries, name + strlen(QUERY_PREFIX), value);
        return true;
    }
    if (strcmp(name, "user") == 0) {
        return apr_uid_get(&subject->server.uid, &subject->server.gid, value, pool) == APR_SUCCESS;
    }
    return strcmp(name, "timeout") == 0 &&
           sps_duration_parse(value, &subject->config.timeout, &result) == SPS_OK;
}

static bool apply(subject_t *subject, const char *setting, apr_pool_t *pool)
{
    apr_size_t size = strcspn(setting, "=");

    return apply_switch(&subject->config, setting) ||
           (setting[size] == '=' &&
            apply_value(subject, apr_pstrmemdup(pool, setting, size), setting + size + 1, pool));
}

sps_code_t subject_configure(subject_t *subject, int count, char **arguments, apr_pool_t *pool,
                             sps_result_t *result)
{
    *subject = (subject_t){.config = {.timeout = apr_time_from_sec(30),
                                      .queries = apr_table_make(pool, 1),
                                      .log = {write_log, NULL},
                                      .retries = &subject->retries},
                           .server = {.retained = pool, .runtime_dir = "/tmp"}};
    apr_uid_current(&subject->server.uid, &subject->server.gid, pool);
    if (count < 1) {
        return sps_fail(result, SPS_E_INVALID, "expected URL [NAME=VALUE...]");
    }
    for (int i = 1; i < count; i++) {
        if (!apply(subject, arguments[i], pool)) {
            return sps_fail(result, SPS_E_INVALID, "bad setting: %s", arguments[i]);
        }
    }
    if (sps_url_parse(arguments[0], &subject->config.url, pool, result) != SPS_OK) {
        return result->code;
    }
    const char *scheme = subject->config.url.scheme;
    sps_code_t code =
        subject->plugin != NULL
            ? sps_plugin_find(subject->plugin, scheme, &subject->provider, pool, result)
            : sps_registry_find(scheme, &subject->provider, pool, result);
    return code != SPS_OK
               ? code
               : subject->provider->configure(&subject->store, &subject->config, pool, result);
}

sps_code_t subject_prepare(subject_t *subject, apr_pool_t *pool, sps_result_t *result)
{
    return subject->provider->prepare == NULL
               ? SPS_OK
               : subject->provider->prepare(subject->store.self, &subject->server, pool, result);
}
