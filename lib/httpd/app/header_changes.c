/* The changes that an app asks for in its headers and trailers. */
#include "config.h"
#include "httpd/request/change.h"

#include "httpd/request/headers.h"

static sps_code_t parse_header(request_rec *r, const apr_table_entry_t *header,
                               sps_commands_t *commands, sps_result_t *result)
{
    if (ap_cstr_casecmp(header->key, SPS_HEADER_PREFIX "Set") == 0) {
        return sps_commands_parse_set(commands, header->val, r->pool, result);
    }
    if (ap_cstr_casecmp(header->key, SPS_HEADER_PREFIX "Control") == 0) {
        return sps_commands_parse_control(commands, header->val, r->pool, result);
    }
    if (ap_cstr_casecmp(header->key, SPS_HEADER_PREFIX "Login") != 0) {
        return SPS_ABSENT;
    }
    if (sps_settings(r)->login_from != SPS_LOGIN_APP) {
        return sps_fail(result, SPS_E_INVALID, "not allowed without SpringSessionLoginFrom app");
    }
    return sps_commands_parse_login(commands, header->val, r->pool, result);
}

/* SPS_ABSENT if the table holds no command. */
static sps_code_t parse_table(request_rec *r, const apr_table_t *table, sps_commands_t *commands,
                              sps_result_t *result)
{
    const apr_array_header_t *entries = apr_table_elts(table);
    sps_code_t found = SPS_ABSENT;
    sps_result_t cause;

    for (int i = 0; i < entries->nelts; i++) {
        const apr_table_entry_t *entry = &APR_ARRAY_IDX(entries, i, apr_table_entry_t);
        sps_code_t code =
            sps_header_is_ours(entry->key) ? parse_header(r, entry, commands, &cause) : SPS_ABSENT;
        if (sps_failed(code)) {
            return sps_fail(result, code, "%s: %.400s", entry->key, cause.message);
        }
        found = code == SPS_OK ? SPS_OK : found;
    }
    return found;
}

/* `tables` ends with NULL. */
static void take_commands(request_rec *r, apr_table_t *const *tables)
{
    /* Through a forward proxy, the app is any server on the net. */
    bool listening = r->proxyreq != PROXYREQ_PROXY && sps_request_enabled(r);
    sps_commands_t commands = {0};
    bool found = false;
    sps_result_t result;

    for (; *tables != NULL; tables++) {
        sps_code_t code = listening ? parse_table(r, *tables, &commands, &result) : SPS_ABSENT;
        if (sps_failed(code)) {
            sps_request_fail(r, &result);
        }
        found |= code == SPS_OK;
        sps_headers_strip(*tables);
    }
    if (found) {
        sps_change_apply_or_fail(r, &commands);
    }
}

/* CGI's and FastCGI's arrive in the one table, the proxy's and mod_php's in the other. */
void sps_change_from_headers(request_rec *r)
{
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
    apr_array_header_t *all = sps_request(r)->subrequests;

    for (int i = 0; i < all->nelts; i++) {
        if (APR_ARRAY_IDX(all, i, request_rec *) == r) {
            APR_ARRAY_IDX(all, i, request_rec *) = NULL;
        }
    }
    sps_change_from_headers(r);
    sps_change_from_trailers(r);
    return APR_SUCCESS;
}

void sps_change_follow_subrequest(request_rec *r)
{
    sps_request_t *request = sps_request(r);

    if (request->subrequests == NULL) {
        request->subrequests = apr_array_make(request->pool, 4, sizeof(request_rec *));
    }
    APR_ARRAY_PUSH(request->subrequests, request_rec *) = r;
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
