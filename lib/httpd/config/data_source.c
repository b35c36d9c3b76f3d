#include "config.h"
#include "httpd/config/data_source.h"

#include <unistd.h>

#include <ap_provider.h>
#include <apr_shm.h>
#include <apr_strings.h>
#include <http_core.h>
#include <unixd.h>

#include "base/buffer.h"
#include "httpd/app/c_api.h"
#include "repository/thread.h"
#include "store/registry.h"
#include "store/url.h"

#define DEFAULT_FILE "spring-session/sessions.db"

static sps_site_t *sites;

sps_site_t *sps_sites(void)
{
    return sites;
}

static void write_log(void *baton, sps_level_t level, const char *message)
{
    static const int levels[] = {APLOG_ERR, APLOG_WARNING, APLOG_NOTICE, APLOG_DEBUG};
    const sps_site_t *site = baton;

    ap_log_error(APLOG_MARK, levels[level], 0, site->server, "%s", message);
}

static void report_event(void *baton, const sps_event_t *event)
{
    const sps_site_t *site = baton;
    sps_api_report_event(site->server, event);
}

static void describe_text(sps_buffer_t *out, const char *text)
{
    sps_buffer_printf(out, "%zu:%s,", text != NULL ? strlen(text) + 1 : 0,
                      text != NULL ? text : "");
}

static int describe_pair(void *out, const char *name, const char *value)
{
    describe_text(out, name);
    describe_text(out, value);
    return 1;
}

/* A text that is equal where the settings are. */
static const char *describe(const sps_server_settings_t *s, apr_pool_t *pool)
{
    const char *texts[] = {s->password, s->table, s->name_space, s->event_log};
    sps_buffer_t out = {.pool = pool};

    sps_buffer_printf(&out, "%lld %lld %lld %d %d %d %d %d %zu %zu %d,", (long long)s->timeout,
                      (long long)s->cleanup_interval, (long long)s->touch_interval, s->connections,
                      (int)s->initialize, s->redis_indexed, s->redis_leave_config,
                      (int)s->rules.serializer, s->rules.max_value_size, s->rules.max_size,
                      s->rules.max_attributes);
    for (size_t i = 0; i < sizeof texts / sizeof *texts; i++) {
        describe_text(&out, texts[i]);
    }
    if (s->url != NULL) {
        describe_text(&out, s->url->shown);
        describe_pair(&out, s->url->user, s->url->password);
        apr_table_do(describe_pair, &out, s->url->parameters, NULL);
    }
    if (s->queries != NULL) {
        apr_table_do(describe_pair, &out, s->queries, NULL);
    }
    return sps_buffer_text(&out);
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

static sps_code_t configure(sps_site_t *site, apr_pool_t *pool, sps_result_t *result)
{
    const sps_server_settings_t *settings = site->settings;
    sps_store_config_t *store = &site->store_config;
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
                                  .log = {write_log, site}};
    if (settings->password != NULL) {
        store->url.password = settings->password;
    }
    if (apr_shm_create(&shared, sizeof(sps_stats_t), NULL, pool) != APR_SUCCESS) {
        return sps_fail(result, SPS_E_UNSUPPORTED, "no shared memory for the counters");
    }
    site->config = (sps_repository_config_t){
        .provider = ap_lookup_provider(SPS_STORE_GROUP, store->url.scheme, SPS_STORE_VERSION),
        .given = store,
        .connections = settings->connections,
        .stats = memset(apr_shm_baseaddr_get(shared), 0, sizeof(sps_stats_t)),
        .on_event = report_event,
        .event_baton = site};
    store->retries = &site->config.stats->retries;

    if (site->config.provider == NULL &&
        sps_registry_find(store->url.scheme, &site->config.provider, pool, result) != SPS_OK) {
        return result->code;
    }
    return site->config.provider->configure(&site->config.store, store, pool, result);
}

/* A server that only loads the module must start even where the default store cannot be had. */
static int give_up(sps_site_t *site, sps_code_t code, const sps_result_t *result)
{
    const server_rec *server = site->server;

    if (site->settings->url == NULL && code != SPS_E_INVALID) {
        sps_fail(&site->unusable, SPS_E_UNAVAILABLE,
                 "no SpringSessionStore is set, and the default cannot be used: %.400s",
                 result->message);
        return OK;
    }
    ap_log_error(APLOG_MARK, APLOG_STARTUP | APLOG_CRIT, 0, NULL, "SpringSessionStore '%s'%s%s: %s",
                 site->store_config.url.shown, server->is_virtual ? " of the host in " : "",
                 server->is_virtual ? server->defn_name : "", result->message);
    return HTTP_INTERNAL_SERVER_ERROR;
}

static int add_site(server_rec *server, sps_site_t *site, apr_pool_t *pool)
{
    sps_site_t **last = &sites;
    sps_result_t result;

    while (*last != NULL) {
        last = &(*last)->next;
    }
    *last = site;
    site->server = server;
    site->settings = &sps_server_config(server)->settings;

    sps_code_t code = configure(site, pool, &result);
    if (code == SPS_OK) {
        return OK;
    }
    return give_up(site, site->config.provider == NULL ? SPS_E_UNSUPPORTED : code, &result);
}

int sps_sites_check(apr_pool_t *pconf, apr_pool_t *plog, apr_pool_t *ptemp, server_rec *server)
{
    apr_hash_t *known = apr_hash_make(ptemp);

    (void)plog;
    sites = NULL;
    for (; server != NULL; server = server->next) {
        sps_server_config_t *config = sps_server_config(server);
        const char *key = describe(&config->settings, ptemp);

        config->site = apr_hash_get(known, key, APR_HASH_KEY_STRING);
        if (config->site == NULL) {
            config->site = apr_pcalloc(pconf, sizeof *config->site);
            apr_hash_set(known, key, APR_HASH_KEY_STRING, config->site);
            if (add_site(server, config->site, pconf) != OK) {
                return HTTP_INTERNAL_SERVER_ERROR;
            }
        }
        if (config->cap_place != NULL && !sps_failed(config->site->unusable.code) &&
            (config->site->config.store.abilities & SPS_STORE_FINDS) == 0) {
            const char *why = config->site->config.store.why_no_finding;
            ap_log_error(APLOG_MARK, APLOG_STARTUP | APLOG_CRIT, 0, NULL,
                         "SpringSessionMaxSessions in %s cannot work on %s: %s", config->cap_place,
                         config->site->store_config.url.shown,
                         why != NULL ? why : "it cannot find sessions by principal");
            return HTTP_INTERNAL_SERVER_ERROR;
        }
    }
    return OK;
}

int sps_sites_prepare(apr_pool_t *pconf, apr_pool_t *plog, apr_pool_t *ptemp, server_rec *server)
{
    const sps_server_t around = {.retained = server->process->pool,
                                 .runtime_dir = ap_runtime_dir_relative(pconf, ""),
                                 .uid = geteuid() == 0 ? ap_unixd_config.user_id : geteuid(),
                                 .gid = geteuid() == 0 ? ap_unixd_config.group_id : getegid()};
    sps_result_t result;

    (void)plog;
    (void)ptemp;
    for (sps_site_t *site = sites; site != NULL; site = site->next) {
        const sps_repository_config_t *config = &site->config;
        if (sps_failed(site->unusable.code) || config->provider->prepare == NULL ||
            config->provider->prepare(config->store.self, &around, pconf, &result) == SPS_OK) {
            continue;
        }
        /* A store that children connect to may be there later, like a database that is down. */
        if (site->settings->url != NULL && (config->store.abilities & SPS_STORE_LOCAL) == 0) {
            sps_log(&site->store_config.log, SPS_LOG_ERROR, "session store %s: %s",
                    site->store_config.url.shown, result.message);
        }
        else if (give_up(site, SPS_E_UNAVAILABLE, &result) != OK) {
            return HTTP_INTERNAL_SERVER_ERROR;
        }
    }
    return OK;
}

static apr_status_t stop_site(void *argument)
{
    sps_site_t *site = argument;

    /* Stopped but not destroyed: at an ungraceful stop, other threads may still hold it. */
    if (site->repository != NULL) {
        sps_repository_stop(site->repository);
    }
    return APR_SUCCESS;
}

void sps_sites_start(apr_pool_t *pchild, server_rec *server)
{
    (void)server;
    for (sps_site_t *site = sites; site != NULL; site = site->next) {
        pthread_mutex_init(&site->mutex, NULL);
        site->pool = sps_shared_pool_create();
        apr_pool_cleanup_register(pchild, site, stop_site, apr_pool_cleanup_null);
    }
}

bool sps_site_in_use(const sps_site_t *site, apr_pool_t *pool)
{
    apr_finfo_t file;

    return site->settings->url != NULL ||
           (!sps_failed(site->unusable.code) &&
            apr_stat(&file, site->store_config.url.path, APR_FINFO_SIZE, pool) == APR_SUCCESS &&
            file.size > 0);
}

static sps_code_t start_repository(sps_site_t *site, sps_result_t *result)
{
    sps_repository_t *repository = NULL;

    if (sps_failed(site->unusable.code)) {
        *result = site->unusable;
    }
    else if (sps_repository_create(&site->config, &repository, site->pool, result) == SPS_OK) {
        __atomic_store_n(&site->repository, repository, __ATOMIC_RELEASE);
        return SPS_OK;
    }
    ap_log_error(APLOG_MARK, APLOG_ERR, 0, site->server, "session store %s: %s",
                 site->store_config.url.shown, result->message);
    return result->code = SPS_E_UNAVAILABLE;
}

sps_code_t sps_site_repository(sps_site_t *site, sps_repository_t **repository,
                               sps_result_t *result)
{
    sps_code_t code = SPS_OK;

    *repository = __atomic_load_n(&site->repository, __ATOMIC_ACQUIRE);
    if (*repository == NULL) {
        pthread_mutex_lock(&site->mutex);
        if (site->repository == NULL) {
            code = start_repository(site, result);
        }
        *repository = site->repository;
        pthread_mutex_unlock(&site->mutex);
    }
    return code;
}

sps_code_t sps_site_run(sps_site_t *site, const sps_op_t *op, sps_reply_t *reply, apr_pool_t *pool)
{
    sps_repository_t *repository = NULL;

    if (sps_site_repository(site, &repository, &reply->result) != SPS_OK) {
        return reply->result.code;
    }
    return sps_repository_run(repository, op, reply, pool);
}
