/* Reading a Redis URL. */
#include "config.h"
#include "store/redis/settings.h"

#include <string.h>

#include <apr_cstr.h>
#include <apr_lib.h>
#include <apr_strings.h>

#include "base/quantity.h"
#include "base/text.h"
#include "store/unknown.h"

#define SERVER_PORT 6379
#define SENTINEL_PORT 26379
#define REPLICAS_MAX 100

/* The URL's parameters, as typed; NULL where not given. */
typedef struct parameters_t {
    const char *database, *replicas, *index;
    const char *master, *sentinel_user, *sentinel_password;
    const char *tls, *verify, *ca_file, *cert_file, *key_file;
} parameters_t;

static const char **find_parameter(parameters_t *given, const char *name)
{
    const struct {
        const char *name;
        const char **value;
    } known[] = {
        {"database", &given->database},
        {"db", &given->database},
        {"replicas", &given->replicas},
        {"index", &given->index},
        {"sentinelMasterId", &given->master},
        {"sentinelUser", &given->sentinel_user},
        {"sentinelPassword", &given->sentinel_password},
        {"tls", &given->tls},
        {"ssl", &given->tls},
        {"verifyPeer", &given->verify},
        {"cacert", &given->ca_file},
        {"cert", &given->cert_file},
        {"key", &given->key_file},
    };

    for (apr_size_t i = 0; i < sizeof known / sizeof *known; i++) {
        if (sps_keyword_equals(name, known[i].name)) {
            return known[i].value;
        }
    }
    return NULL;
}

/* Whether a name begins like one that decides where sessions go, or how safely. */
static bool is_near_miss(const char *name)
{
    static const char *const starts[] = {"repl", "inde", "data", "sent", "pass"};

    for (apr_size_t i = 0; i < sizeof starts / sizeof *starts; i++) {
        if (apr_cstr_casecmpn(name, starts[i], strlen(starts[i])) == 0) {
            return true;
        }
    }
    return false;
}

/* Java's clients have more, such as timeout and clientName, and ignore those that they lack. */
static sps_code_t collect_parameters(const sps_store_config_t *config, parameters_t *given,
                                     apr_pool_t *pool, sps_result_t *result)
{
    const apr_array_header_t *entries = apr_table_elts(config->url.parameters);
    apr_table_t *unknown = apr_table_make(pool, 1);

    for (int i = 0; i < entries->nelts; i++) {
        const apr_table_entry_t *entry = &APR_ARRAY_IDX(entries, i, apr_table_entry_t);
        const char **value = find_parameter(given, entry->key);
        if (value != NULL) {
            *value = entry->val;
        }
        else if (is_near_miss(entry->key)) {
            return sps_fail(result, SPS_E_INVALID,
                            "a Redis URL has no parameter '%s'; it has user, password, database, "
                            "replicas, index, tls, verifyPeer, cacert, cert, key, "
                            "sentinelMasterId, sentinelUser and sentinelPassword",
                            entry->key);
        }
        else {
            apr_table_addn(unknown, entry->key, entry->val);
        }
    }
    return sps_unknown_parameters(unknown, "Redis has tls, verifyPeer, cacert, cert and key",
                                  config, result);
}

/* `choices` ends with NULL. Leaves *choice alone if nothing was typed. */
static bool choose(const char *typed, const char *const *choices, int *choice)
{
    for (int i = 0; typed != NULL && choices[i] != NULL; i++) {
        if (sps_keyword_equals(typed, choices[i])) {
            *choice = i;
            return true;
        }
    }
    return typed == NULL;
}

static bool read_count(const char *typed, int most, int *count)
{
    sps_result_t ignored;
    int64_t value = 0;

    if (typed != NULL && sps_integer_parse(typed, 0, most, &value, &ignored) != SPS_OK) {
        return false;
    }
    *count = (int)value;
    return true;
}

/* Takes /master/database, or Lettuce's /database#master, and leaves the database. */
static char *take_master(char *path, parameters_t *given)
{
    char *hash = strchr(path, '#');
    char *slash = strchr(path, '/');

    if (hash != NULL) {
        *hash = '\0';
        given->master = hash + 1;
        return path;
    }
    if (given->master != NULL) {
        return path;
    }
    given->master = path;
    if (slash == NULL) {
        return path + strlen(path);
    }
    *slash = '\0';
    return slash + 1;
}

static sps_code_t read_address(sps_redis_t *redis, parameters_t *given, apr_pool_t *pool,
                               sps_result_t *result)
{
    const sps_url_t *url = &redis->config->url;
    char *path = apr_pstrdup(pool, url->path + (url->path[0] == '/'));

    redis->seeds = apr_array_copy(pool, url->hosts);
    if (redis->topology == SPS_REDIS_SENTINEL) {
        path = take_master(path, given);
    }
    else if (redis->seeds->nelts == 0 && !apr_isdigit(*path) && *path != '\0') {
        APR_ARRAY_PUSH(redis->seeds, sps_host_t) = (sps_host_t){url->path, 0};
        *path = '\0';
    }
    if (*path != '\0') {
        given->database = path;
    }
    if (redis->seeds->nelts == 0) {
        return sps_fail(result, SPS_E_INVALID, "the URL names no host, as in %s://localhost",
                        url->scheme);
    }
    if (redis->seeds->nelts > 1 && redis->topology == SPS_REDIS_SINGLE) {
        return sps_fail(result, SPS_E_INVALID,
                        "several hosts need redis-sentinel:// or redis-cluster://");
    }
    for (int i = 0; i < redis->seeds->nelts; i++) {
        sps_host_t *host = &APR_ARRAY_IDX(redis->seeds, i, sps_host_t);
        host->name = host->name[0] != '\0' ? host->name : "localhost";
        if (host->port == 0) {
            host->port = redis->topology == SPS_REDIS_SENTINEL ? SENTINEL_PORT : SERVER_PORT;
        }
    }
    return SPS_OK;
}

static sps_code_t read_login(sps_redis_t *redis, const parameters_t *given, sps_result_t *result)
{
    const sps_url_t *url = &redis->config->url;

    /* As in Spring Boot, a lone word before the @ is the password. */
    redis->login.user = url->password != NULL ? url->user : NULL;
    redis->login.password = url->password != NULL ? url->password : url->user;
    if (!read_count(given->database, INT32_MAX, &redis->login.database)) {
        return sps_fail(result, SPS_E_INVALID, "the database must be a number, as in %s/2",
                        redis->topology == SPS_REDIS_SENTINEL ? "redis-sentinel://host/master"
                                                              : "redis://host");
    }
    if (redis->login.database != 0 && redis->topology == SPS_REDIS_CLUSTER) {
        return sps_fail(result, SPS_E_INVALID, "Redis Cluster has only database 0");
    }
    return SPS_OK;
}

static sps_code_t read_replication(sps_redis_t *redis, const parameters_t *given,
                                   sps_result_t *result)
{
    if (!read_count(given->replicas, REPLICAS_MAX, &redis->replicas)) {
        return sps_fail(result, SPS_E_INVALID, "replicas must be a number from 0 to %d",
                        REPLICAS_MAX);
    }
    if (redis->topology != SPS_REDIS_SENTINEL) {
        bool misplaced = given->master != NULL || given->sentinel_user != NULL ||
                         given->sentinel_password != NULL;
        return misplaced ? sps_fail(result, SPS_E_INVALID,
                                    "the sentinel parameters need a redis-sentinel:// URL")
                         : SPS_OK;
    }
    if (given->master == NULL || given->master[0] == '\0') {
        return sps_fail(result, SPS_E_INVALID,
                        "the URL names no master, as in redis-sentinel://host1,host2/mymaster");
    }
    redis->master_name = given->master;
    redis->sentinel_login = (sps_redis_login_t){given->sentinel_user, given->sentinel_password, 0};
    return SPS_OK;
}

static sps_code_t read_tls(sps_redis_t *redis, const parameters_t *given, apr_pool_t *pool,
                           sps_result_t *result)
{
    static const char *const switches[] = {"false", "true", NULL};
    static const char *const levels[] = {[SPS_TLS_VERIFY_FULL] = "full",
                                         [SPS_TLS_VERIFY_CA] = "ca",
                                         [SPS_TLS_VERIFY_NONE] = "none",
                                         NULL};
    int verify = SPS_TLS_VERIFY_FULL;
    int asked = 0;

    if (!choose(given->tls, switches, &asked)) {
        return sps_fail(result, SPS_E_INVALID, "tls must be true or false");
    }
    if (!choose(given->verify, levels, &verify)) {
        return sps_fail(result, SPS_E_INVALID, "verifyPeer must be full, ca or none");
    }
    const char *scheme = redis->config->url.scheme;
    if (asked || strncmp(scheme, "rediss", strlen("rediss")) == 0 ||
        strcmp(scheme, "redis+ssl") == 0) {
        const sps_tls_options_t options = {given->ca_file, given->cert_file, given->key_file,
                                           (sps_tls_verify_t)verify};
        return sps_tls_create(&options, &redis->tls, pool, result);
    }
    if (given->verify != NULL || given->ca_file != NULL || given->cert_file != NULL ||
        given->key_file != NULL) {
        return sps_fail(
            result, SPS_E_INVALID,
            "verifyPeer, cacert, cert and key need TLS: use rediss://, or add tls=true");
    }
    return SPS_OK;
}

static sps_code_t read_layout(sps_redis_t *redis, const parameters_t *given, apr_pool_t *pool,
                              sps_result_t *result)
{
    static const char *const indexes[] = {"servlet", "webflux", NULL};
    const sps_store_config_t *config = redis->config;
    int webflux = 0;

    if (!choose(given->index, indexes, &webflux)) {
        return sps_fail(result, SPS_E_INVALID, "index must be servlet or webflux");
    }
    if (config->redis_indexed || given->index != NULL) {
        redis->layout = webflux ? SPS_REDIS_WEBFLUX : SPS_REDIS_INDEXED;
    }
    /* Of Spring's four repositories, only WebFlux's indexed one adds no second colon. */
    const char *name_space = config->name_space != NULL ? config->name_space : "spring:session";
    const char *colon = strrchr(name_space, ':');
    bool complete = redis->layout == SPS_REDIS_WEBFLUX && colon != NULL && colon[1] == '\0';
    redis->prefix = apr_pstrcat(pool, name_space, complete ? "" : ":", NULL);
    return SPS_OK;
}

sps_code_t sps_redis_settings_read(sps_redis_t *redis, const sps_store_config_t *config,
                                   apr_pool_t *pool, sps_result_t *result)
{
    parameters_t given = {0};

    *redis = (sps_redis_t){.config = config};
    if (strstr(config->url.scheme, "-sentinel") != NULL) {
        redis->topology = SPS_REDIS_SENTINEL;
    }
    else if (strcmp(config->url.scheme, "redis-cluster") == 0) {
        redis->topology = SPS_REDIS_CLUSTER;
    }
    if (collect_parameters(config, &given, pool, result) != SPS_OK ||
        read_address(redis, &given, pool, result) != SPS_OK ||
        read_login(redis, &given, result) != SPS_OK ||
        read_replication(redis, &given, result) != SPS_OK ||
        read_tls(redis, &given, pool, result) != SPS_OK) {
        return result->code;
    }
    return read_layout(redis, &given, pool, result);
}
