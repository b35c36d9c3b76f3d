#include "config.h"
#include "httpd/app/header_changes.h"

#include "httpd/app/export.h"
#include "httpd/login/login.h"
#include "httpd/php/php.h"
#include "httpd/request/access.h"
#include "httpd/request/changes.h"
#include "httpd/request/headers.h"
#include "httpd/request/warning.h"

static sps_code_t parse_header(request_rec *r, const char *name, const char *value,
                               sps_commands_t *commands, sps_result_t *result)
{
    if (ap_cstr_casecmp(name, SPS_HEADER_PREFIX "Set") == 0) {
        return sps_commands_parse_set(commands, value, r->pool, result);
    }
    if (ap_cstr_casecmp(name, SPS_HEADER_PREFIX "Increment") == 0) {
        return sps_commands_parse_increment(commands, value, r->pool, result);
    }
    if (ap_cstr_casecmp(name, SPS_HEADER_PREFIX "Control") == 0) {
        return sps_commands_parse_control(commands, value, r->pool, result);
    }
    if (ap_cstr_casecmp(name, SPS_HEADER_PREFIX "Login") != 0) {
        sps_warn(r,
                 SPS_LOGNO(0130) "the app's header %.60s is ignored; expected " SPS_HEADER_PREFIX
                                 "Set, -Increment, -Control or -Login",
                 name);
        return SPS_ABSENT;
    }
    if (sps_settings(r)->login_from != SPS_LOGIN_APP) {
        return sps_fail(result, SPS_E_INVALID, "not allowed without SpringSessionLoginFrom app");
    }
    if (sps_commands_parse_login(commands, value, r->pool, result) != SPS_OK) {
        return result->code;
    }
    return sps_login_complete(r, &commands->login, result);
}

/* Why the commands in this response do not count; NULL if they do. */
static const char *why_ignored(request_rec *r)
{
    if (r->proxyreq == PROXYREQ_PROXY) {
        return "a forward proxy's servers may change no session";
    }
    if (!sps_request_enabled(r)) {
        return "sessions are off here; see SpringSession On";
    }
    return sps_access_granted(r) ? NULL : "the request is not authorized";
}

/* What the headers of one response have said. */
typedef struct reading_t {
    request_rec *r;
    sps_commands_t commands;
    apr_size_t bytes;
    bool found;
} reading_t;

static int read_header(void *baton, const char *name, const char *value)
{
    reading_t *reading = baton;
    request_rec *r = reading->r;
    sps_result_t cause;
    sps_result_t failure;

    if (!sps_header_is_ours(name)) {
        return true;
    }
    const char *why = why_ignored(r);
    if (why != NULL) {
        sps_warn(r, SPS_LOGNO(0131) "the header %.60s is ignored: %s", name, why);
        return true;
    }
    sps_code_t code = parse_header(r, name, value, &reading->commands, &cause);
    if (sps_failed(code)) {
        sps_fail(&failure, code, "%.60s: %.400s", name, cause.message);
        sps_request_fail(r, &failure);
        return false;
    }
    reading->found |= code == SPS_OK;
    reading->bytes += strlen(value);
    return true;
}

/* `tables` ends with NULL. */
static void take_commands(request_rec *r, apr_table_t *const *tables)
{
    reading_t reading = {.r = r};

    for (; *tables != NULL; tables++) {
        apr_table_do(read_header, &reading, *tables, NULL);
        sps_headers_strip(*tables);
    }
    if (reading.found) {
        sps_change_apply_or_fail(r, &reading.commands);
        sps_export_check_commands(r, &reading.commands, reading.bytes);
    }
}

/* CGI's and FastCGI's arrive in the one table, the proxy's and mod_php's in the other. */
void sps_change_from_headers(request_rec *r)
{
    sps_php_take_report(r);
    take_commands(r, (apr_table_t *[]){r->err_headers_out, r->headers_out, NULL});
}

void sps_change_from_trailers(request_rec *r)
{
    if (!apr_is_empty_table(r->trailers_out)) {
        take_commands(r, (apr_table_t *[]){r->trailers_out, NULL});
    }
}

static apr_status_t subrequest_ends(void *argument)
{
    request_rec *r = argument;
    const sps_request_t *request = sps_request_peek(r);

    for (int i = 0;
         request != NULL && request->subrequests != NULL && i < request->subrequests->nelts; i++) {
        if (APR_ARRAY_IDX(request->subrequests, i, request_rec *) == r) {
            APR_ARRAY_IDX(request->subrequests, i, request_rec *) = NULL;
        }
    }
    sps_change_from_headers(r);
    sps_change_from_trailers(r);
    return APR_SUCCESS;
}

void sps_change_follow_subrequest(request_rec *r)
{
    sps_request_t *request = sps_request_enabled(r) ? sps_request(r) : NULL;

    if (request != NULL) {
        if (request->subrequests == NULL) {
            request->subrequests = apr_array_make(request->pool, 4, sizeof(request_rec *));
        }
        APR_ARRAY_PUSH(request->subrequests, request_rec *) = r;
    }
    apr_pool_pre_cleanup_register(r->pool, r, subrequest_ends);
}

void sps_change_from_subrequests(request_rec *r)
{
    const sps_request_t *request = sps_request_peek(r);

    for (int i = 0;
         request != NULL && request->subrequests != NULL && i < request->subrequests->nelts; i++) {
        request_rec *subrequest = APR_ARRAY_IDX(request->subrequests, i, request_rec *);
        if (subrequest != NULL) {
            sps_change_from_headers(subrequest);
            sps_change_from_trailers(subrequest);
        }
    }
}
