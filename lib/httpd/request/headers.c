#include "config.h"
#include "httpd/request/headers.h"

#include <apr_lib.h>
#include <apr_strings.h>
#include <util_filter.h>

#include "base/buffer.h"

void sps_headers_remove_if(apr_table_t *headers,
                           bool (*unwanted)(const apr_table_entry_t *, const void *),
                           const void *baton)
{
    const apr_array_header_t *entries = apr_table_elts(headers);
    int first = 0;

    while (first < entries->nelts &&
           !unwanted(&APR_ARRAY_IDX(entries, first, apr_table_entry_t), baton)) {
        first++;
    }
    if (first == entries->nelts) {
        return;
    }
    entries = apr_array_copy(entries->pool, entries);
    apr_table_clear(headers);
    for (int i = 0; i < entries->nelts; i++) {
        const apr_table_entry_t *entry = &APR_ARRAY_IDX(entries, i, apr_table_entry_t);
        if (!unwanted(entry, baton)) {
            apr_table_addn(headers, entry->key, entry->val);
        }
    }
}

static bool is_ours(const apr_table_entry_t *entry, const void *baton)
{
    (void)baton;
    return sps_header_is_ours(entry->key);
}

void sps_headers_strip(apr_table_t *headers)
{
    if (headers != NULL) {
        sps_headers_remove_if(headers, is_ours, NULL);
    }
}

/* Appends the items of a comma-separated list that `unwanted` does not refuse. */
static void filter_list(sps_buffer_t *out, const char *list, bool (*unwanted)(const char *))
{
    for (const char *item = ap_get_list_item(out->pool, &list); item != NULL;
         item = ap_get_list_item(out->pool, &list)) {
        if (!unwanted(item)) {
            sps_buffer_add_text(out, out->size > 0 ? ", " : "");
            sps_buffer_add_text(out, item);
        }
    }
}

static bool mentions_ours(const char *text)
{
    for (; *text != '\0'; text++) {
        if (sps_header_is_ours(text)) {
            return true;
        }
    }
    return false;
}

void sps_headers_strip_request(request_rec *r)
{
    const char *connection = apr_table_get(r->headers_in, "Connection");

    sps_headers_strip(r->headers_in);
    if (connection != NULL && mentions_ours(connection)) {
        sps_buffer_t kept = {.pool = apr_table_elts(r->headers_in)->pool};
        filter_list(&kept, connection, mentions_ours);
        apr_table_unset(r->headers_in, "Connection");
        if (kept.size > 0) {
            apr_table_setn(r->headers_in, "Connection", sps_buffer_text(&kept));
        }
    }
}

/* `private="Set-Cookie"` lets a shared cache keep the rest. */
static bool concerns_sharing(const char *directive)
{
    return strcmp(directive, "public") == 0 || strncmp(directive, "s-maxage", 8) == 0 ||
           strncmp(directive, "private", 7) == 0;
}

static int keep_directives(void *kept, const char *name, const char *value)
{
    (void)name;
    filter_list(kept, value, concerns_sharing);
    return 1;
}

static const char *response_header(const request_rec *r, const char *name)
{
    const char *value = apr_table_get(r->headers_out, name);
    return value != NULL ? value : apr_table_get(r->err_headers_out, name);
}

void sps_headers_make_private(request_rec *r)
{
    sps_buffer_t kept = {.pool = r->pool};

    if (response_header(r, "Cache-Control") == NULL) {
        apr_table_addn(r->headers_out, "Cache-Control", "private");
        return;
    }
    sps_buffer_add_text(&kept, "private");
    apr_table_do(keep_directives, &kept, r->err_headers_out, "Cache-Control", NULL);
    apr_table_do(keep_directives, &kept, r->headers_out, "Cache-Control", NULL);
    apr_table_unset(r->err_headers_out, "Cache-Control");
    apr_table_setn(r->headers_out, "Cache-Control", sps_buffer_text(&kept));
}

bool sps_headers_allow_sharing(const request_rec *r)
{
    const char *control = response_header(r, "Cache-Control");

    /* mod_cache's filter takes itself out when it will not keep the response. */
    for (const ap_filter_t *filter = r->output_filters; filter != NULL; filter = filter->next) {
        if (ap_cstr_casecmp(filter->frec->name, "CACHE_SAVE") == 0) {
            return true;
        }
    }
    if (control != NULL) {
        return !ap_find_list_item(r->pool, control, "private") &&
               !ap_find_list_item(r->pool, control, "no-store");
    }
    return response_header(r, "Expires") != NULL || response_header(r, "Last-Modified") != NULL;
}
