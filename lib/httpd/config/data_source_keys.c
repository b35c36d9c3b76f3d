/* Spells settings out, each text with its length, so that different ones never read alike. */
#include "config.h"
#include "httpd/config/data_source_keys.h"

#include "base/buffer.h"

static void add_text(sps_buffer_t *out, const char *text)
{
    sps_buffer_printf(out, "%zu:%s,", text != NULL ? strlen(text) + 1 : 0,
                      text != NULL ? text : "");
}

static int add_pair(void *out, const char *name, const char *value)
{
    add_text(out, name);
    add_text(out, value);
    return 1;
}

static void add_server(sps_buffer_t *out, const sps_url_t *url)
{
    if (url != NULL) {
        add_pair(out, url->shown, url->user);
        apr_table_do(add_pair, out, url->parameters, NULL);
    }
    sps_buffer_add_byte(out, ';');
}

const char *sps_key_of_connections(const sps_server_settings_t *settings, apr_pool_t *pool)
{
    sps_buffer_t out = {.pool = pool};

    add_server(&out, settings->url);
    add_pair(&out, settings->url != NULL ? settings->url->password : NULL, settings->password);
    sps_buffer_printf(&out, "%lld %d %d,", (long long)settings->timeout, settings->connections,
                      (int)settings->via);
    return sps_buffer_text(&out);
}

const char *sps_key_of_sessions(const sps_server_settings_t *settings, apr_pool_t *pool)
{
    sps_buffer_t out = {.pool = pool};

    add_server(&out, settings->url);
    add_pair(&out, settings->table, settings->name_space);
    sps_buffer_printf(&out, "%d,", settings->redis_indexed);
    if (settings->queries != NULL) {
        apr_table_do(add_pair, &out, settings->queries, NULL);
    }
    return sps_buffer_text(&out);
}

static void add_rules(sps_buffer_t *out, const sps_session_rules_t *rules)
{
    const sps_security_settings_t *security = &rules->security;
    const apr_array_header_t *listed = security->classes.listed;

    sps_buffer_printf(out, "%d %zu %zu %d %d.%d %d %d,", (int)rules->serializer,
                      rules->max_value_size, rules->max_size, rules->max_attributes,
                      security->version.major, security->version.minor, security->version.webflux,
                      security->classes.spring_only);
    for (int i = 0; listed != NULL && i < listed->nelts; i++) {
        add_text(out, APR_ARRAY_IDX(listed, i, const char *));
    }
}

const char *sps_key_of_settings(const sps_server_settings_t *settings, apr_pool_t *pool)
{
    sps_buffer_t out = {.pool = pool};

    add_pair(&out, sps_key_of_connections(settings, pool), sps_key_of_sessions(settings, pool));
    add_text(&out, settings->event_log);
    sps_buffer_printf(&out, "%lld %lld %d %d,", (long long)settings->cleanup_interval,
                      (long long)settings->touch_interval, (int)settings->initialize,
                      settings->redis_leave_config);
    add_rules(&out, &settings->rules);
    return sps_buffer_text(&out);
}
