/* Who may reach the admin location, and what each path below it is. */
#include "config.h"

#include "httpd/admin/admin.h"

#include <httpd.h>
#include <apr_optional_hooks.h>
#include <apr_strings.h>
#include <http_config.h>
#include <http_core.h>
#include <http_log.h>
#include <http_request.h>
#include <mod_status.h>

#include "httpd/admin/api.h"
#include "httpd/admin/exchange.h"
#include "httpd/admin/files.h"
#include "httpd/admin/metrics.h"
#include "httpd/admin/server_status.h"
#include "httpd/config/log.h"
#include "httpd/request/cookie.h"
#include "httpd/request/request.h"

#define HANDLER "spring-session"
#define WHOLE_URI_NOTE "spring-session-uri"

#define CONTENT_SECURITY_POLICY                                                             \
    "default-src 'none'; script-src 'self'; style-src 'self'; img-src 'self'; connect-src " \
    "'self'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'; "                 \
    "require-trusted-types-for 'script'"

/* Anyone with a cookie can get this, so it names neither the store nor the cause. */
#define STORE_DOWN_PAGE                                                                          \
    "<!DOCTYPE html>\n<html lang=\"en\"><meta name=\"viewport\" content=\"width=device-width\">" \
    "<title>The session store is down</title>\n<h1>The session store is down</h1>\n"             \
    "<p>No login can be checked until it is back. The server's error log has the "               \
    "cause.</p></html>\n"

/* ---- Who may ---- */

/* A user's name alone proves nothing: modules also set one just for the log. So this asks whether
 * the request would have been turned away without one. */
static bool is_authenticated(request_rec *r)
{
    char *user = r->user;

    r->user = NULL;
    bool required = ap_some_authn_required(r);
    r->user = user;
    return required && user != NULL && user[0] != '\0';
}

/* Browsers say where a request comes from in Sec-Fetch-Site or, over plain HTTP, in Origin. What
 * sends neither cannot change anything from another site: PATCH and DELETE always carry Origin. */
static bool is_from_elsewhere(const request_rec *r)
{
    const char *site = apr_table_get(r->headers_in, "Sec-Fetch-Site");
    const char *origin = apr_table_get(r->headers_in, "Origin");
    const char *host = apr_table_get(r->headers_in, "Host");
    if (site != NULL) {
        return strcmp(site, "same-origin") != 0 && strcmp(site, "none") != 0;
    }
    if (origin == NULL) {
        return false;
    }
    const char *authority = strstr(origin, "://");
    return authority == NULL || host == NULL || ap_cstr_casecmp(authority + 3, host) != 0;
}

static void add_guarding_headers(request_rec *r)
{
    apr_table_t *headers = r->headers_out;
    apr_table_setn(headers, "Cache-Control", "no-store");
    apr_table_setn(headers, "Content-Security-Policy", CONTENT_SECURITY_POLICY);
    apr_table_setn(headers, "Cross-Origin-Resource-Policy", "same-origin");
    apr_table_setn(headers, "Referrer-Policy", "same-origin");
    apr_table_setn(headers, "X-Content-Type-Options", "nosniff");
    r->no_cache = 1;
}

static int forbid(request_rec *r, sps_level_t level, const char *why)
{
    ap_log_rerror(APLOG_MARK, level == SPS_LOG_ERROR ? APLOG_ERR : APLOG_INFO, 0, r,
                  SPS_LOGNO(0801) "SpringSessionAdmin: %s", why);
    return sps_admin_refuse(r, HTTP_FORBIDDEN, why);
}

/* ---- The page ---- */

static const sps_admin_file_t *find_file(const char *name)
{
    for (const sps_admin_file_t *file = sps_admin_files; file->name != NULL; file++) {
        if (strcmp(file->name, name[0] != '\0' ? name : "index.html") == 0) {
            return file;
        }
    }
    return NULL;
}

static int serve_file(request_rec *r, const sps_admin_file_t *file)
{
    if (r->method_number != M_GET) {
        return sps_admin_refuse_method(r, "GET, HEAD");
    }
    return sps_admin_send(r, file->type, file->data, file->size);
}

/* The page's links are relative, so its address has to end in a slash. So is this one, which keeps
 * it right behind a proxy. */
static int redirect_to_page(request_rec *r)
{
    const char *name = ap_escape_path_segment(r->pool, strrchr(r->uri, '/') + 1);
    apr_table_setn(r->headers_out, "Location", apr_pstrcat(r->pool, "./", name, "/", NULL));
    return HTTP_MOVED_TEMPORARILY;
}

/* ---- The API ---- */

typedef struct resource_t {
    const char *allowed;
    sps_admin_operation_fn *get;
    sps_admin_operation_fn *patch;
    sps_admin_operation_fn *delete;
} resource_t;

static const resource_t status_resource = {"GET, HEAD", .get = sps_admin_report_health};
static const resource_t users_resource = {"GET, HEAD", .get = sps_admin_list_users};
static const resource_t sessions_resource = {"GET, HEAD, DELETE", .get = sps_admin_list_sessions,
                                             .delete = sps_admin_revoke_user};
static const resource_t session_resource = {"GET, HEAD, PATCH, DELETE", sps_admin_show_session,
                                            sps_admin_change_attributes, sps_admin_revoke_session};

/* The location may itself stand for "sessions", as <Location /actuator/sessions> does. */
static const resource_t *find_resource(const char *path, sps_admin_request_t *request)
{
    static const char prefix[] = "sessions/";
    const char *id = strncmp(path, prefix, strlen(prefix)) == 0 ? path + strlen(prefix) : path;
    if (strcmp(path, "status") == 0) {
        return &status_resource;
    }
    if (strcmp(path, "users") == 0) {
        return &users_resource;
    }
    if (strcmp(path, "sessions") == 0 || id[0] == '\0') {
        return &sessions_resource;
    }
    request->id = sps_id_decode(id, strlen(id), request->r->pool);
    return request->id != NULL ? &session_resource : NULL;
}

static sps_admin_operation_fn *find_operation(const resource_t *resource, int method)
{
    switch (method) {
    case M_GET:
        return resource->get;
    case M_PATCH:
        return resource->patch;
    case M_DELETE:
        return resource->delete;
    default:
        return NULL;
    }
}

static int serve_api(request_rec *r, const char *path)
{
    sps_data_source_t *source = sps_data_source(r->server);
    sps_admin_request_t request = {.r = r,
                                   .rules = &source->settings->rules,
                                   .own = sps_cookie_read(r, sps_settings(r), r->pool)};
    sps_result_t result;
    if (is_from_elsewhere(r)) {
        return forbid(r, SPS_LOG_DEBUG, "requests from other sites are refused");
    }
    const resource_t *resource = find_resource(path, &request);
    if (resource == NULL) {
        return sps_admin_refuse(r, HTTP_NOT_FOUND,
                                "the paths are status, users, sessions and sessions/ID, "
                                "where ID is a whole session id or cookie value");
    }
    sps_admin_operation_fn *operation = find_operation(resource, r->method_number);
    if (operation == NULL) {
        return sps_admin_refuse_method(r, resource->allowed);
    }
    return sps_data_source_repository(source, &request.repository, &result) == SPS_OK
               ? operation(&request)
               : sps_admin_fail(r, &result);
}

/* ---- Hooks ---- */

static int serve_admin(request_rec *r, const char *location)
{
    add_guarding_headers(r);
    if (!is_authenticated(r)) {
        return forbid(r, SPS_LOG_ERROR,
                      "this request was not authenticated: the location needs an AuthType, and a "
                      "Require that asks for a user");
    }
    /* Otherwise a page that includes this one would pass sessions on to its own readers. */
    if (r->main != NULL) {
        return HTTP_FORBIDDEN;
    }
    const char *uri = apr_table_get(r->notes, WHOLE_URI_NOTE);
    uri = uri != NULL ? uri : r->uri;
    if (strncmp(uri, location, strlen(location)) != 0) {
        return HTTP_NOT_FOUND;
    }
    const char *path = uri + strlen(location);
    path += strspn(path, "/");
    const sps_admin_file_t *file = find_file(path);
    bool names_user = path[0] == '\0' && r->args != NULL && strstr(r->args, "username=") != NULL;
    if (file == NULL || names_user) {
        return serve_api(r, path);
    }
    if (path[0] == '\0' && r->method_number == M_GET && strrchr(r->uri, '/')[1] != '\0') {
        return redirect_to_page(r);
    }
    return serve_file(r, file);
}

/* The configuration decides, not the handler's name, which an .htaccess file could set. */
static int handle(request_rec *r)
{
    const sps_settings_t *settings = sps_settings(r);
    if (settings->metrics) {
        return sps_metrics_serve(r);
    }
    return settings->admin_location != NULL ? serve_admin(r, settings->admin_location) : DECLINED;
}

/* httpd's auth modules put the path of a refused request into the error log. */
static int hide_id(request_rec *r)
{
    const char *location = sps_settings(r)->admin_location;
    const char *slash = location != NULL ? strrchr(r->uri, '/') : NULL;

    if (slash != NULL && (apr_size_t)(slash + 1 - r->uri) >= strlen(location) &&
        sps_id_decode(slash + 1, strlen(slash + 1), r->pool) != NULL) {
        apr_table_setn(r->notes, WHOLE_URI_NOTE, r->uri);
        r->uri = apr_psprintf(r->pool, "%.*s...", (int)(slash + 1 - r->uri) + SPS_ID_SHOWN, r->uri);
    }
    return DECLINED;
}

/* Where the login is itself in the store, an outage would look like a logout or like any other
 * error. The page knows it by the header. */
static int report_outage(request_rec *r)
{
    sps_session_t *session = NULL;
    sps_result_t result;

    if (sps_settings(r)->admin_location == NULL || !sps_request_guarded(r)) {
        return DECLINED;
    }
    sps_request_session(r, &session, &result);
    if (sps_request(r)->unit.load_failure == NULL) {
        return DECLINED;
    }
    apr_table_setn(r->err_headers_out, "Session-Store", "down");
    ap_custom_response(r, HTTP_SERVICE_UNAVAILABLE, STORE_DOWN_PAGE);
    int status = sps_request_status(r);
    return status != OK ? status : HTTP_SERVICE_UNAVAILABLE;
}

/* Keeps mod_dir from looking for an index or a fallback. */
static int claim(request_rec *r)
{
    const sps_settings_t *settings = sps_settings(r);
    if (settings->metrics || settings->admin_location != NULL) {
        r->handler = HANDLER;
    }
    return DECLINED;
}

void sps_admin_register_hooks(void)
{
    ap_hook_header_parser(hide_id, NULL, NULL, APR_HOOK_LAST);
    ap_hook_check_authn(report_outage, NULL, NULL, APR_HOOK_REALLY_FIRST,
                        AP_AUTH_INTERNAL_PER_CONF);
    ap_hook_fixups(claim, NULL, NULL, APR_HOOK_MIDDLE);
    ap_hook_handler(handle, NULL, NULL, APR_HOOK_FIRST - 1); /* before mod_proxy's */
    APR_OPTIONAL_HOOK(ap, status_hook, sps_status_print, NULL, NULL, APR_HOOK_MIDDLE);
}
