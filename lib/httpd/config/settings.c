/* Defaults and inheritance. */
#include "config.h"
#include "httpd/config/settings.h"

#include <apr_strings.h>

#include "httpd/config/log.h"

void *sps_dir_config_create(apr_pool_t *pool, char *path)
{
    static const sps_dir_config_t defaults = {.settings = {.enabled = SPS_AUTO,
                                                           .interval = 1800,
                                                           .touch = true,
                                                           .cookie_name = "SESSION",
                                                           .cookie_path = "/",
                                                           .cookie_max_age = -1,
                                                           .cookie_secure = SPS_AUTO,
                                                           .cookie_http_only = true,
                                                           .cookie_base64 = true}};
    (void)path;
    return apr_pmemdup(pool, &defaults, sizeof defaults);
}

/* The rules have only warnings to give. */
static void warn_of_class(void *server, sps_level_t level, const char *message)
{
    (void)level;
    ap_log_error(APLOG_MARK, APLOG_WARNING, 0, (server_rec *)server, "%s%s",
                 sps_log_is_tagged(message) ? "" : SPS_LOGNO(0200), message);
}

void *sps_server_config_create(apr_pool_t *pool, server_rec *server)
{
    static const sps_server_config_t defaults = {
        .settings = {.timeout = apr_time_from_sec(2),
                     .connections = 3,
                     .rules = SPS_SESSION_RULES_DEFAULT,
                     .cleanup_interval = apr_time_from_sec(60),
                     .touch_interval = -1}};
    sps_server_config_t *config = apr_pmemdup(pool, &defaults, sizeof defaults);

    config->settings.rules.security.log = (sps_log_t){warn_of_class, server};
    return config;
}

/* Both are settings followed by their `given`, each `size` bytes long. */
static void overlay(unsigned char *restrict merged, const unsigned char *restrict inner,
                    apr_size_t size)
{
    for (apr_size_t i = 0; i < size; i++) {
        unsigned char given = inner[size + i];
        merged[i] = (unsigned char)((merged[i] & ~given) | (inner[i] & given));
        merged[size + i] |= given;
    }
}

void sps_dir_config_overlay(sps_dir_config_t *config, const sps_dir_config_t *inner)
{
    overlay((unsigned char *)config, (const unsigned char *)inner, sizeof config->settings);
}

/* For a list to which an inner section adds. Either may be NULL. */
static apr_array_header_t *join(apr_pool_t *pool, apr_array_header_t *first,
                                apr_array_header_t *then)
{
    if (first == NULL || then == NULL) {
        return first != NULL ? first : then;
    }
    return apr_array_append(pool, first, then);
}

void *sps_dir_config_merge(apr_pool_t *pool, void *outer, void *inner)
{
    const sps_settings_t *first = &((sps_dir_config_t *)outer)->settings;
    const sps_settings_t *then = &((sps_dir_config_t *)inner)->settings;
    sps_dir_config_t *merged = apr_pmemdup(pool, outer, sizeof *merged);

    sps_dir_config_overlay(merged, inner);
    merged->outer = outer;
    merged->inner = inner;
    merged->settings.assignments = join(pool, first->assignments, then->assignments);
    merged->settings.authority_rules = join(pool, first->authority_rules, then->authority_rules);
    merged->settings.role_hierarchy = join(pool, first->role_hierarchy, then->role_hierarchy);
    return merged;
}

void *sps_server_config_merge(apr_pool_t *pool, void *outer, void *inner)
{
    const sps_server_settings_t *main_server = &((sps_server_config_t *)outer)->settings;
    const sps_server_settings_t *host = &((sps_server_config_t *)inner)->settings;
    sps_server_config_t *merged = apr_pmemdup(pool, outer, sizeof *merged);

    overlay((unsigned char *)merged, inner, sizeof merged->settings);
    merged->cap_place = ((sps_server_config_t *)inner)->cap_place;
    merged->settings.rules.security.log = host->rules.security.log;
    if (host->url != NULL) { /* one store's password is never sent to another */
        merged->settings.password = host->password;
    }
    if (main_server->queries != NULL && host->queries != NULL) {
        merged->settings.queries = apr_table_copy(pool, main_server->queries);
        apr_table_overlap(merged->settings.queries, host->queries, APR_OVERLAP_TABLES_SET);
    }
    return merged;
}
