/* The directives. docs/directives.md describes them. */
#include "config.h"
#include "httpd/config/arguments.h"

#include <stddef.h>

#include <apr_strings.h>

#include "store/url.h"

/* Where a directive may stand. */
#define SERVER RSRC_CONF
#define TRUSTED (RSRC_CONF | ACCESS_CONF) /* any section, but no .htaccess */
#define GUARDING (TRUSTED | OR_AUTHCFG)
#define ANYWHERE (TRUSTED | OR_FILEINFO)

#define FIELD(per_server, type, name, read, keywords)                                           \
    ((void *)&(const sps_field_t){per_server, offsetof(type, name), sizeof((type *)NULL)->name, \
                                  read, keywords})
#define HOST(name, read) FIELD(true, sps_server_settings_t, name, read, NULL)
#define HOST_KEYWORD(name, words) FIELD(true, sps_server_settings_t, name, sps_read_keyword, words)
#define PLACE(name, read) FIELD(false, sps_settings_t, name, read, NULL)
#define PLACE_KEYWORD(name, words) FIELD(false, sps_settings_t, name, sps_read_keyword, words)
#define PLACE_FLAG(name) PLACE_KEYWORD(name, "Off|On")

/* Finds the directive's field and marks it as given. */
static void *claim_field(const cmd_parms *cmd, sps_dir_config_t *place)
{
    const sps_field_t *field = cmd->info;
    sps_server_config_t *host = sps_server_config(cmd->server);
    char *settings = field->per_server ? (char *)&host->settings : (char *)&place->settings;
    char *given = field->per_server ? (char *)&host->given : (char *)&place->given;

    memset(given + field->offset, 0xFF, field->size);
    return settings + field->offset;
}

/* AllowOverrideList would otherwise let any directive into .htaccess. */
static const char *check_context(cmd_parms *cmd)
{
    if (cmd->cmd->req_override == SERVER) {
        return ap_check_cmd_context(cmd, NOT_IN_DIR_CONTEXT);
    }
    return cmd->cmd->req_override == TRUSTED ? ap_check_cmd_context(cmd, NOT_IN_HTACCESS) : NULL;
}

static const char *refuse(const cmd_parms *cmd, const char *text, const char *problem)
{
    return problem != NULL ? apr_psprintf(cmd->pool, "%s '%s': %s", cmd->cmd->name,
                                          ap_escape_logitem(cmd->temp_pool, text), problem)
                           : NULL;
}

static const char *set_value(cmd_parms *cmd, void *place, const char *text)
{
    const sps_field_t *field = cmd->info;
    const char *problem = check_context(cmd);

    return problem != NULL ? problem
                           : refuse(cmd, text, field->read(cmd, text, claim_field(cmd, place)));
}

static const char *set_store(cmd_parms *cmd, void *place, const char *text)
{
    sps_url_t *url = apr_palloc(cmd->pool, sizeof *url);
    const char *problem = check_context(cmd);
    sps_result_t result;

    if (problem != NULL) {
        return problem;
    }
    if (sps_url_parse(text, url, cmd->pool, &result) != SPS_OK) {
        /* The value may hold a password. One that has no room for one can be shown. */
        return refuse(cmd, strpbrk(text, "@=:") == NULL ? text : "...", result.message);
    }
    cmd->directive->args = url->shown; /* mod_info prints these */
    *(const sps_url_t **)claim_field(cmd, place) = url;
    return NULL;
}

static const char *set_query(cmd_parms *cmd, void *place, const char *name, const char *sql)
{
    const char *problem = check_context(cmd);

    if (problem == NULL) {
        apr_table_t **queries = claim_field(cmd, place);
        *queries = *queries != NULL ? *queries : apr_table_make(cmd->pool, 4);
        apr_table_setn(*queries, name, sql);
    }
    return problem;
}

static const char *set_security_version(cmd_parms *cmd, void *place, const char *number,
                                        const char *stack)
{
    const char *problem = check_context(cmd);
    sps_result_t result;

    if (problem == NULL &&
        sps_security_version_parse(number, stack, claim_field(cmd, place), &result) != SPS_OK) {
        return refuse(cmd, cmd->directive->args, result.message);
    }
    return problem;
}

static const char *set_token_classes(cmd_parms *cmd, void *place, int count, char *const words[])
{
    const char *problem = check_context(cmd);
    sps_result_t result;

    if (problem == NULL && sps_token_classes_parse(count, words, claim_field(cmd, place), cmd->pool,
                                                   &result) != SPS_OK) {
        return refuse(cmd, cmd->directive->args, result.message);
    }
    return problem;
}

static const char *set_cap(cmd_parms *cmd, void *place, const char *count, const char *policy)
{
    sps_cap_t *cap = claim_field(cmd, place);
    const char *problem = check_context(cmd);
    int chosen = SPS_CAP_EVICT_OLDEST;

    *cap = (sps_cap_t){0};
    if (problem == NULL && ap_cstr_casecmp(count, "none") != 0) {
        problem = refuse(cmd, count, sps_read_count(cmd, count, &cap->sessions));
        sps_server_config(cmd->server)->cap_place = cmd->directive->filename;
    }
    if (problem == NULL && policy != NULL) {
        problem =
            refuse(cmd, policy,
                   sps_keyword_choose(cmd->temp_pool, policy, "evict-oldest|refuse", &chosen));
    }
    cap->policy = (sps_cap_policy_t)chosen;
    return problem;
}

static const char *set_attribute(cmd_parms *cmd, void *place, const char *name, const char *value)
{
    sps_assignment_t *assignment = apr_pcalloc(cmd->pool, sizeof *assignment);
    sps_result_t result;

    if (sps_attribute_check_name(name, &result) != SPS_OK ||
        sps_attribute_check_writable(name, &result) != SPS_OK) {
        return refuse(cmd, name, result.message);
    }
    assignment->name = name;
    assignment->place =
        apr_psprintf(cmd->pool, "%s:%d", cmd->directive->filename, cmd->directive->line_num);
    sps_field_push(cmd, claim_field(cmd, place), (void *)&assignment, sizeof(sps_assignment_t *));
    return value != NULL ? refuse(cmd, value, sps_read_expression(cmd, value, &assignment->value))
                         : NULL;
}

static const char *unset_attribute(cmd_parms *cmd, void *place, const char *name)
{
    return set_attribute(cmd, place, name, NULL);
}

#define VALUE(name, field, where, help) AP_INIT_TAKE1(name, set_value, field, where, help)

/* NOLINTBEGIN(bugprone-sizeof-expression): the size of a field is wanted, pointers included */
const command_rec sps_directives[] = {
    AP_INIT_TAKE1("SpringSessionStore", set_store, HOST(url, NULL), SERVER,
                  "the URL of the session store"),
    VALUE("SpringSessionStorePasswordFile", HOST(password, sps_read_password_file), SERVER,
          "a file that holds the store's password"),
    VALUE("SpringSessionStoreTimeout", HOST(timeout, sps_read_timeout), SERVER,
          "the deadline of one operation on the store"),
    VALUE("SpringSessionStoreConnections", HOST(connections, sps_read_connections), SERVER,
          "the most connections of one process"),
    VALUE("SpringSessionStoreVia", HOST_KEYWORD(via, "auto|daemon|direct"), SERVER,
          "how children reach the store: auto, daemon or direct"),
    VALUE("SpringSessionInitializeSchema", HOST_KEYWORD(initialize, "embedded|always|never"),
          SERVER, "when to create missing tables: embedded, always or never"),
    VALUE("SpringSessionTableName", HOST(table, sps_read_text), SERVER,
          "the name of the session table"),
    AP_INIT_TAKE2("SpringSessionQuery", set_query, HOST(queries, NULL), SERVER,
                  "the name of one of Spring's queries, and the SQL that replaces it"),
    VALUE("SpringSessionNamespace", HOST(name_space, sps_read_text), SERVER,
          "the Redis key prefix or the Hazelcast map name"),
    VALUE("SpringSessionRedisRepository", HOST_KEYWORD(redis_indexed, "default|indexed"), SERVER,
          "Spring's Redis layout: default or indexed"),
    VALUE("SpringSessionRedisConfigure",
          HOST_KEYWORD(redis_leave_config, "notify-keyspace-events|none"), SERVER,
          "what to configure in Redis: notify-keyspace-events or none"),
    VALUE("SpringSessionSerializer", HOST_KEYWORD(rules.serializer, "java|json|plain-json"), SERVER,
          "how values are written: java, json or plain-json"),
    AP_INIT_TAKE12(
        "SpringSessionSecurityVersion", set_security_version, HOST(rules.security.version, NULL),
        SERVER,
        "the MAJOR.MINOR of the Spring Security that reads our logins, and servlet or webflux"),
    AP_INIT_TAKE_ARGV("SpringSessionTokenClasses", set_token_classes,
                      HOST(rules.security.classes, NULL), SERVER,
                      "the tokens that count as a login: any, or spring and further classes"),
    VALUE("SpringSessionCleanupInterval", HOST(cleanup_interval, sps_read_period), SERVER,
          "how often expired sessions are swept, or off"),
    VALUE("SpringSessionTouchInterval", HOST(touch_interval, sps_read_delay), SERVER,
          "how long a last access may wait to be stored"),
    VALUE("SpringSessionEventLog", HOST(event_log, sps_read_text), SERVER,
          "a file or \"|program\" that gets a JSON line for each event"),
    VALUE("SpringSessionMaxValueSize", HOST(rules.max_value_size, sps_read_size), SERVER,
          "the most bytes in one stored value"),
    VALUE("SpringSessionMaxAttributes", HOST(rules.max_attributes, sps_read_count), SERVER,
          "the most attributes in one session"),
    VALUE("SpringSessionMaxSize", HOST(rules.max_size, sps_read_size), SERVER,
          "the most bytes in one session"),

    VALUE("SpringSession", PLACE_FLAG(enabled), ANYWHERE, "On or Off"),
    VALUE("SpringSessionCreate", PLACE_KEYWORD(create, "if-required|always|never"), ANYWHERE,
          "when to create a session: if-required, always or never"),
    VALUE("SpringSessionTimeout", PLACE(interval, sps_read_interval), ANYWHERE,
          "the idle time of new sessions, or never"),
    VALUE("SpringSessionMaxLifetime", PLACE(max_lifetime, sps_read_period), ANYWHERE,
          "the age at which a session ends however busy it is"),
    VALUE("SpringSessionTouch", PLACE_FLAG(touch), ANYWHERE,
          "whether requests here keep a session alive: On or Off"),
    VALUE("SpringSessionFlushMode", PLACE_KEYWORD(flush_immediately, "on-save|immediate"), ANYWHERE,
          "when changes are stored: on-save or immediate"),
    VALUE("SpringSessionSaveMode",
          PLACE_KEYWORD(save_mode, "on-set-attribute|on-get-attribute|always"), ANYWHERE,
          "which attributes are stored: on-set-attribute, on-get-attribute or always"),
    VALUE("SpringSessionOnStoreError", PLACE_KEYWORD(anonymous_on_error, "fail|anonymous"),
          ANYWHERE, "what a request does when its session cannot be loaded: fail or anonymous"),

    VALUE("SpringSessionCookieName", PLACE(cookie_name, sps_read_token), ANYWHERE,
          "the cookie's name"),
    VALUE("SpringSessionCookiePath", PLACE(cookie_path, sps_read_cookie_path), ANYWHERE,
          "the cookie's path"),
    VALUE("SpringSessionCookieDomain", PLACE(cookie_domain, sps_read_domain), ANYWHERE,
          "the cookie's domain"),
    VALUE("SpringSessionCookieDomainPattern", PLACE(cookie_domain, sps_read_domain_pattern),
          ANYWHERE, "a regular expression for the host, whose first group is the cookie's domain"),
    VALUE("SpringSessionCookieMaxAge", PLACE(cookie_max_age, sps_read_cookie_age), ANYWHERE,
          "how long the browser keeps the cookie"),
    VALUE("SpringSessionCookieRefresh", PLACE_FLAG(cookie_refresh), ANYWHERE,
          "whether use renews a lasting cookie: On or Off"),
    VALUE("SpringSessionCookieSecure", PLACE_KEYWORD(cookie_secure, "Off|On|auto"), ANYWHERE,
          "On, Off or auto"),
    VALUE("SpringSessionCookieHttpOnly", PLACE_FLAG(cookie_http_only), ANYWHERE, "On or Off"),
    VALUE("SpringSessionCookieSameSite", PLACE_KEYWORD(cookie_same_site, "Lax|Strict|None|omit"),
          ANYWHERE, "Lax, Strict, None or omit"),
    VALUE("SpringSessionCookiePartitioned", PLACE_FLAG(cookie_partitioned), ANYWHERE, "On or Off"),
    VALUE("SpringSessionCookieBase64", PLACE_FLAG(cookie_base64), ANYWHERE,
          "whether the id is written in base64: On or Off"),
    VALUE("SpringSessionCookieRoute", PLACE(cookie_route, sps_read_route), ANYWHERE,
          "a name for this node that follows the id in the cookie"),
    VALUE("SpringSessionIdHeader", PLACE(id_header, sps_read_id_header), ANYWHERE,
          "a header that carries the id in place of the cookie"),

    AP_INIT_ITERATE("SpringSessionExport", set_value, PLACE(exported, sps_read_export), ANYWHERE,
                    "patterns for the attributes that the app gets, or none"),
    VALUE("SpringSessionExportMaxSize", PLACE(export_max_size, sps_read_export_size), ANYWHERE,
          "the most bytes in one variable or header that the app gets"),
    VALUE("SpringSessionBackendLimit", PLACE(backend_limit, sps_read_export_size), ANYWHERE,
          "the most bytes that the backend takes in all of a request's headers"),
    AP_INIT_TAKE2("SpringSessionSet", set_attribute, PLACE(assignments, NULL), ANYWHERE,
                  "an attribute's name, and a string expression"),
    AP_INIT_TAKE1("SpringSessionUnset", unset_attribute, PLACE(assignments, NULL), ANYWHERE,
                  "an attribute's name"),
    VALUE("SpringSessionLogout", PLACE_FLAG(logout), ANYWHERE,
          "whether a POST here ends the session: On or Off"),
    VALUE("SpringSessionLogoutURL", PLACE(logout_url, sps_read_expression), ANYWHERE,
          "a string expression for where a logout here leads"),
    AP_INIT_ITERATE(
        "SpringSessionLogoutCookies", set_value, PLACE(logout_cookies, sps_read_logout_cookie),
        ANYWHERE,
        "the cookies, as NAME or NAME:PATH, that are cleared when a session ends; or none"),
    VALUE("SpringSessionCsrf", PLACE_KEYWORD(csrf, "Off|On|require"), ANYWHERE,
          "Off; On, to give apps a CSRF token; or require, to also check it"),

    VALUE("SpringSessionLoginFrom", PLACE_KEYWORD(login_from, "none|app|remote-user"), TRUSTED,
          "who may log a user in here: none, app or remote-user"),
    VALUE("SpringSessionAuthorities", PLACE(authorities, sps_read_authorities), TRUSTED,
          "a string expression for the authorities of a remote-user login"),
    AP_INIT_RAW_ARGS(
        "SpringSessionAuthority", set_value, PLACE(authority_rules, sps_read_authority_rule),
        TRUSTED, "an authority, and what Require would have to pass for a login here to get it"),
    VALUE("SpringSessionRoleHierarchy", PLACE(role_hierarchy, sps_read_hierarchy), GUARDING,
          "in quotes, authorities that include others: \"ROLE_ADMIN > ROLE_STAFF\""),
    VALUE("SpringSessionLoginURL", PLACE(login_form, sps_read_login_url), GUARDING,
          "a string expression for where any client that is not logged in is sent"),
    VALUE("SpringSessionLoginPage", PLACE(login_form, sps_read_login_page), GUARDING,
          "a string expression for where a browser is sent to log in, and then to come back"),
    VALUE("SpringSessionLoginSuccessURL", PLACE(login_success_url, sps_read_expression), GUARDING,
          "a string expression for where a login here leads, unless a page was saved"),
    AP_INIT_TAKE12("SpringSessionMaxSessions", set_cap, PLACE(cap, NULL), TRUSTED,
                   "the most sessions of one user, and evict-oldest or refuse"),
    VALUE("SpringSessionKeepFormPassword", PLACE_FLAG(keep_form_password), TRUSTED,
          "whether mod_auth_form's password is stored in the session: On or Off"),

    VALUE("SpringSessionAdmin", PLACE(admin_location, sps_read_admin), TRUSTED,
          "whether this location serves the admin page and API: On or Off"),
    VALUE("SpringSessionMetrics", PLACE_FLAG(metrics), TRUSTED,
          "whether this location serves Prometheus metrics: On or Off"),
    {0},
};
/* NOLINTEND(bugprone-sizeof-expression) */
