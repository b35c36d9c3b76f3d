/* The module's configuration. */
#ifndef SPS_HTTPD_SETTINGS_H
#define SPS_HTTPD_SETTINGS_H

#include <httpd.h>
#include <http_config.h>
#include <ap_expr.h>

#include "httpd/config/login_settings.h"
#include "session/session.h"

extern module AP_MODULE_DECLARE_DATA spring_session_module;

#define SPS_AUTH_TYPE "SpringSession"

/* For settings whose default depends on the request. */
typedef enum sps_switch_t {
    SPS_OFF,
    SPS_ON,
    SPS_AUTO
} sps_switch_t;

typedef enum sps_create_t {
    SPS_CREATE_IF_REQUIRED,
    SPS_CREATE_ALWAYS,
    SPS_CREATE_NEVER
} sps_create_t;

typedef enum sps_login_from_t {
    SPS_LOGIN_NONE,
    SPS_LOGIN_APP,
    SPS_LOGIN_REMOTE_USER
} sps_login_from_t;

typedef enum sps_same_site_t {
    SPS_SAME_SITE_LAX,
    SPS_SAME_SITE_STRICT,
    SPS_SAME_SITE_NONE,
    SPS_SAME_SITE_OMIT
} sps_same_site_t;

typedef enum sps_via_t {
    SPS_VIA_AUTO,
    SPS_VIA_DAEMON,
    SPS_VIA_DIRECT
} sps_via_t;

/* One or the other, so that an inner section's replaces an outer section's. */
typedef struct sps_domain_t {
    const char *name;
    void *pattern; /* a pcre2_code */
} sps_domain_t;

typedef struct sps_cap_t {
    int sessions; /* 0: none */
    sps_cap_policy_t policy;
} sps_cap_t;

/* SpringSessionSet; or SpringSessionUnset, with no value. */
typedef struct sps_assignment_t {
    const char *name;
    const ap_expr_info_t *value;
    const char *place; /* its file and line, which tell it from every other */
} sps_assignment_t;

/* What may differ by location. A setting of two states is an int. */
typedef struct sps_settings_t {
    sps_switch_t enabled; /* auto: where the AuthType is ours, or mod_session asks */
    sps_create_t create;
    int32_t interval;
    apr_interval_time_t max_lifetime; /* 0: none */
    int touch;
    int flush_immediately;
    sps_save_mode_t save_mode;
    int anonymous_on_error;

    const char *cookie_name;
    const char *cookie_path;
    sps_domain_t cookie_domain;
    int32_t cookie_max_age; /* negative: until the browser closes */
    int cookie_refresh;
    sps_switch_t cookie_secure;
    int cookie_http_only;
    sps_same_site_t cookie_same_site;
    int cookie_partitioned;
    int cookie_base64;
    const char *cookie_route;
    const char *id_header;

    apr_array_header_t *exported;    /* patterns; NULL: all but the reserved */
    apr_size_t export_max_size;      /* 0: what suits the channel */
    apr_size_t backend_limit;        /* 0: what the backend's protocol takes */
    apr_array_header_t *assignments; /* of sps_assignment_t *, outer sections' first; may be NULL */

    int logout;
    const ap_expr_info_t *logout_url;
    apr_array_header_t *logout_cookies; /* of sps_logout_cookie_t; NULL: Spring's remember-me */
    sps_csrf_mode_t csrf;

    sps_login_from_t login_from;
    sps_login_form_t login_form;
    const ap_expr_info_t *login_success_url;
    apr_array_header_t *authorities; /* of sps_authority_word_t; may be NULL, as may the next two */
    apr_array_header_t *authority_rules; /* of sps_authority_rule_t, outer sections' too */
    apr_array_header_t *role_hierarchy;  /* of sps_rank_t, outer sections' too */
    sps_cap_t cap;
    int keep_form_password;

    const char *admin_location; /* the path of the <Location>; NULL when off */
    int metrics;
} sps_settings_t;

/* What is the same for a whole virtual host. */
typedef struct sps_server_settings_t {
    const sps_url_t *url; /* NULL: the default store */
    const char *password;
    apr_interval_time_t timeout;
    int connections;
    sps_via_t via;
    sps_initialize_t initialize;
    const char *table;
    apr_table_t *queries;
    const char *name_space;
    int redis_indexed;
    int redis_leave_config;
    sps_session_rules_t rules;
    apr_interval_time_t cleanup_interval; /* 0: off */
    apr_interval_time_t touch_interval;   /* negative: follows the session's interval */
    const char *event_log;                /* as typed: a path, or "|program" */
} sps_server_settings_t;

/* `given` has all bits set in each field that a directive gave, so that merging needs no list of
 * fields. */
typedef struct sps_dir_config_t {
    sps_settings_t settings;
    sps_settings_t given;
    /* What it was merged from; NULL in a section's own. */
    const struct sps_dir_config_t *outer;
    const struct sps_dir_config_t *inner;
} sps_dir_config_t;

typedef struct sps_server_config_t {
    sps_server_settings_t settings;
    sps_server_settings_t given;
    const char *cap_place; /* the file of a SpringSessionMaxSessions in this very host */
    struct sps_data_source_t *source;
} sps_server_config_t;

extern const command_rec sps_directives[];

void *sps_dir_config_create(apr_pool_t *pool, char *path);
void *sps_dir_config_merge(apr_pool_t *pool, void *outer, void *inner);
/* Replaces the fields that `inner` gives, lists included. */
void sps_dir_config_overlay(sps_dir_config_t *config, const sps_dir_config_t *inner);
void *sps_server_config_create(apr_pool_t *pool, server_rec *server);
void *sps_server_config_merge(apr_pool_t *pool, void *outer, void *inner);

static inline const sps_settings_t *sps_settings(const request_rec *r)
{
    const sps_dir_config_t *config =
        ap_get_module_config(r->per_dir_config, &spring_session_module);
    return &config->settings;
}

static inline sps_server_config_t *sps_server_config(const server_rec *server)
{
    return ap_get_module_config(server->module_config, &spring_session_module);
}

#endif
