/* Makes the data sources from the virtual hosts' settings, in httpd's parent. */
#include "config.h"
#include "httpd/config/data_source.h"

#include <unistd.h>

#include <ap_provider.h>
#include <apr_shm.h>
#include <apr_strings.h>
#include <http_core.h>
#include <unixd.h>

#include "httpd/config/data_source_keys.h"
#include "httpd/config/log.h"
#include "mod_spring_session.h"
#include "store/registry.h"
#include "store/url.h"

#define DEFAULT_FILE "spring-session/sessions.db"

APR_IMPLEMENT_OPTIONAL_HOOK_RUN_ALL(spring_session, SPRING_SESSION, int, event,
                                    (server_rec * s, const sps_event_t *event), (s, event), OK,
                                    DECLINED)

static sps_data_source_t *sources;
static apr_array_header_t *by_number;

sps_data_source_t *sps_data_sources(void)
{
    return sources;
}

sps_data_source_t *sps_data_source_at(int number)
{
    return number >= 0 && number < by_number->nelts
               ? APR_ARRAY_IDX(by_number, number, sps_data_source_t *)
               : NULL;
}

static void write_log(void *baton, sps_level_t level, const char *message)
{
    static const int levels[] = {APLOG_ERR, APLOG_WARNING, APLOG_NOTICE, APLOG_DEBUG};
    const sps_data_source_t *source = baton;

    /* The lines of a third-party store share one tag. */
    ap_log_error(APLOG_MARK, levels[level], 0, source->server, "%s%s",
                 sps_log_is_tagged(message) ? "" : SPS_LOGNO(0300), message);
}

static void report_event(void *baton, const sps_event_t *event)
{
    const sps_data_source_t *source = baton;
    spring_session_run_event(source->server, event);
}

static sps_url_t default_url(apr_pool_t *pool)
{
    const char *path = ap_runtime_dir_relative(pool, DEFAULT_FILE);

    return (sps_url_t){.scheme = "sqlite",
                       .hosts = apr_array_make(pool, 0, sizeof(sps_host_t)),
                       .path = path != NULL ? path : "",
                       .parameters = apr_table_make(pool, 0),
                       .shown = apr_pstrcat(pool, "sqlite://", path, NULL)};
}

static sps_code_t configure(sps_data_source_t *source, apr_pool_t *pool, sps_result_t *result)
{
    const sps_server_settings_t *settings = source->settings;
    sps_store_config_t *store = &source->store_config;
    apr_shm_t *shared = NULL;

    *store = (sps_store_config_t){.url = settings->url != NULL ? *settings->url : default_url(pool),
                                  .timeout = settings->timeout,
                                  .serializer = settings->rules.serializer,
                                  .initialize = settings->initialize,
                                  .table = settings->table,
                                  .queries = settings->queries,
                                  .name_space = settings->name_space,
                                  .redis_indexed = settings->redis_indexed,
                                  .redis_leave_config = settings->redis_leave_config,
                                  .log = {write_log, source}};
    if (settings->password != NULL) {
        store->url.password = settings->password;
    }
    if (apr_shm_create(&shared, sizeof(sps_stats_t), NULL, pool) != APR_SUCCESS) {
        return sps_fail(result, SPS_E_UNSUPPORTED, "no shared memory for the counters");
    }
    source->config = (sps_repository_config_t){
        .provider = ap_lookup_provider(SPS_STORE_GROUP, store->url.scheme, SPS_STORE_VERSION),
        .given = store,
        .connections = settings->connections,
        .stats = memset(apr_shm_baseaddr_get(shared), 0, sizeof(sps_stats_t)),
        .on_event = report_event,
        .event_baton = source,
        .number = by_number->nelts - 1};
    store->retries = &source->config.stats->retries;

    if (source->config.provider == NULL &&
        sps_registry_find(store->url.scheme, &source->config.provider, pool, result) != SPS_OK) {
        return result->code;
    }
    return source->config.provider->configure(&source->config.store, store, pool, result);
}

/* A server that only loads the module must start even where the default store cannot be had. */
static int give_up(sps_data_source_t *source, sps_code_t code, const sps_result_t *result)
{
    const server_rec *server = source->server;

    if (source->settings->url == NULL && code != SPS_E_INVALID) {
        sps_fail(&source->unusable, SPS_E_UNAVAILABLE,
                 "no SpringSessionStore is set, and the default cannot be used: %.400s",
                 result->message);
        return OK;
    }
    ap_log_error(APLOG_MARK, APLOG_STARTUP | APLOG_CRIT, 0, NULL,
                 SPS_LOGNO(0301) "SpringSessionStore '%s'%s%s: %s", source->store_config.url.shown,
                 server->is_virtual ? " of the host in " : "",
                 server->is_virtual ? server->defn_name : "", result->message);
    return HTTP_INTERNAL_SERVER_ERROR;
}

static int add_source(server_rec *server, sps_data_source_t *source, apr_pool_t *pool)
{
    sps_result_t result;

    *(sources == NULL ? &sources : &sps_data_source_at(by_number->nelts - 1)->next) = source;
    APR_ARRAY_PUSH(by_number, sps_data_source_t *) = source;
    source->server = server;
    source->settings = &sps_server_config(server)->settings;

    sps_code_t code = configure(source, pool, &result);
    if (code == SPS_OK) {
        if (source->config.store.abilities & SPS_STORE_LONG_PRINCIPALS) {
            sps_server_config(server)->settings.rules.max_principal = SPS_LONG_PRINCIPAL_MAX;
        }
        return OK;
    }
    return give_up(source, source->config.provider == NULL ? SPS_E_UNSUPPORTED : code, &result);
}

/* The source that the key already stands for, or else this one. */
static sps_data_source_t *first_with(apr_hash_t *known, const char *key, sps_data_source_t *source)
{
    sps_data_source_t *first = apr_hash_get(known, key, APR_HASH_KEY_STRING);

    apr_hash_set(known, key, APR_HASH_KEY_STRING, first != NULL ? first : source);
    return first != NULL ? first : source;
}

static bool sweeps_sooner(const sps_data_source_t *source, const sps_data_source_t *other)
{
    apr_interval_time_t own = source->settings->cleanup_interval;
    apr_interval_time_t others = other->settings->cleanup_interval;

    return own > 0 && (others == 0 || own < others);
}

static void relate_sources(apr_pool_t *pconf, apr_pool_t *ptemp)
{
    apr_hash_t *lenders = apr_hash_make(ptemp);
    apr_hash_t *keepers = apr_hash_make(ptemp);

    for (sps_data_source_t *source = sources; source != NULL; source = source->next) {
        source->lender =
            (source->config.store.abilities & SPS_STORE_SHARES)
                ? first_with(lenders, sps_key_of_connections(source->settings, ptemp), source)
                : source;
        source->identity = sps_key_of_sessions(source->settings, pconf);
        if (sweeps_sooner(source, first_with(keepers, source->identity, source))) {
            apr_hash_set(keepers, source->identity, APR_HASH_KEY_STRING, source);
        }
    }
    for (sps_data_source_t *source = sources; source != NULL; source = source->next) {
        source->keeper = apr_hash_get(keepers, source->identity, APR_HASH_KEY_STRING);
    }
}

int sps_data_sources_check(apr_pool_t *pconf, apr_pool_t *plog, apr_pool_t *ptemp,
                           server_rec *server)
{
    apr_hash_t *known = apr_hash_make(ptemp);

    (void)plog;
    sources = NULL;
    by_number = apr_array_make(pconf, 1, sizeof(sps_data_source_t *));
    for (; server != NULL; server = server->next) {
        sps_server_config_t *config = sps_server_config(server);
        const char *key = sps_key_of_settings(&config->settings, ptemp);

        config->source = apr_hash_get(known, key, APR_HASH_KEY_STRING);
        if (config->source == NULL) {
            config->source = apr_pcalloc(pconf, sizeof *config->source);
            apr_hash_set(known, key, APR_HASH_KEY_STRING, config->source);
            if (add_source(server, config->source, pconf) != OK) {
                return HTTP_INTERNAL_SERVER_ERROR;
            }
        }
        if (config->cap_place != NULL && !sps_failed(config->source->unusable.code) &&
            (config->source->config.store.abilities & SPS_STORE_FINDS) == 0) {
            const char *why = config->source->config.store.why_no_finding;
            ap_log_error(APLOG_MARK, APLOG_STARTUP | APLOG_CRIT, 0, NULL,
                         SPS_LOGNO(0302) "SpringSessionMaxSessions in %s cannot work on %s: %s",
                         config->cap_place, config->source->store_config.url.shown,
                         why != NULL ? why : "it cannot find sessions by principal");
            return HTTP_INTERNAL_SERVER_ERROR;
        }
    }
    relate_sources(pconf, ptemp);
    return OK;
}

int sps_data_sources_prepare(apr_pool_t *pconf, apr_pool_t *plog, apr_pool_t *ptemp,
                             server_rec *server)
{
    const sps_server_t around = {.retained = server->process->pool,
                                 .runtime_dir = ap_runtime_dir_relative(pconf, ""),
                                 .uid = geteuid() == 0 ? ap_unixd_config.user_id : geteuid(),
                                 .gid = geteuid() == 0 ? ap_unixd_config.group_id : getegid()};
    sps_result_t result;

    (void)plog;
    (void)ptemp;
    for (sps_data_source_t *source = sources; source != NULL; source = source->next) {
        const sps_repository_config_t *config = &source->config;
        if (sps_failed(source->unusable.code) || config->provider->prepare == NULL ||
            config->provider->prepare(config->store.self, &around, pconf, &result) == SPS_OK) {
            continue;
        }
        /* A store that children connect to may be there later, like a database that is down. */
        if (source->settings->url != NULL && (config->store.abilities & SPS_STORE_LOCAL) == 0) {
            sps_log(&source->store_config.log, SPS_LOG_ERROR,
                    SPS_LOGNO(0303) "session store %s: %s", source->store_config.url.shown,
                    result.message);
        }
        else if (give_up(source, SPS_E_UNAVAILABLE, &result) != OK) {
            return HTTP_INTERNAL_SERVER_ERROR;
        }
    }
    return OK;
}

bool sps_data_source_in_use(const sps_data_source_t *source, apr_pool_t *pool)
{
    apr_finfo_t file;

    return source->settings->url != NULL ||
           (!sps_failed(source->unusable.code) &&
            apr_stat(&file, source->store_config.url.path, APR_FINFO_SIZE, pool) == APR_SUCCESS &&
            file.size > 0);
}
