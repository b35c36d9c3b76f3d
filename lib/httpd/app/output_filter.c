#include "config.h"
#include "httpd/app/output_filter.h"

#include <http_connection.h>
#include <http_protocol.h>
#include <http_request.h>
#include <util_filter.h>

#include "httpd/app/connection_filter.h"
#include "httpd/app/export.h"
#include "httpd/app/header_changes.h"
#include "httpd/login/login.h"
#include "httpd/request/headers.h"
#include "httpd/request/id_delivery.h"

static ap_filter_rec_t *response_filter;
static ap_filter_rec_t *trailer_filter;

static bool holds_end(apr_bucket_brigade *brigade)
{
    for (apr_bucket *bucket = APR_BRIGADE_LAST(brigade); bucket != APR_BRIGADE_SENTINEL(brigade);
         bucket = APR_BUCKET_PREV(bucket)) {
        if (APR_BUCKET_IS_EOS(bucket)) {
            return true;
        }
    }
    return false;
}

/* mod_include begins with an empty bucket, which is no reason to settle the headers. */
static bool holds_nothing(apr_bucket_brigade *brigade)
{
    for (apr_bucket *bucket = APR_BRIGADE_FIRST(brigade); bucket != APR_BRIGADE_SENTINEL(brigade);
         bucket = APR_BUCKET_NEXT(bucket)) {
        if (bucket->length != 0 || APR_BUCKET_IS_METADATA(bucket)) {
            return false;
        }
    }
    return true;
}

static void first_save(request_rec *r)
{
    sps_connection_filter_done(r);
    sps_export_check_response(r);
    sps_change_from_subrequests(r);
    sps_change_from_headers(r);
    sps_request_touch(r); /* for a request that was turned away before its handler */
    sps_request_save(r);

    sps_request_t *request = sps_request_enabled(r) ? sps_request(r) : sps_request_peek(r);
    if (request != NULL) {
        sps_login_respond(r);
        sps_id_deliver(r, request);
        sps_headers_make_private(r);
        r->no_cache = 1; /* mod_cache heeds this even with CacheStorePrivate */
    }
    sps_request_note_sent(r);
}

static void second_save(request_rec *r)
{
    sps_change_from_subrequests(r);
    sps_change_from_trailers(r);
    sps_request_save(r);
}

/* Sends an error, with its ErrorDocument, in place of a response that has not begun. */
static apr_status_t replace_response(ap_filter_t *filter, apr_bucket_brigade *brigade)
{
    request_rec *r = filter->r;
    sps_request_t *request = sps_request(r);

    apr_brigade_cleanup(brigade);
    apr_table_clear(r->headers_out);
    apr_table_clear(r->err_headers_out);
    apr_table_clear(r->trailers_out);
    r->content_encoding = NULL;
    r->content_languages = NULL;
    r->clength = 0;
    r->status_line = NULL;
    r->status = HTTP_OK; /* or ap_die() would take this for an error within an error */
    ap_die(sps_request_status(r), r);

    /* The handler goes on, and may have been left with a chain that no longer holds this filter. */
    request->replaced = true;
    ap_add_output_filter_handle(response_filter, NULL, r, r->connection);
    APR_BRIGADE_INSERT_TAIL(brigade, apr_bucket_flush_create(r->connection->bucket_alloc));
    ap_pass_brigade(r->connection->output_filters, brigade);
    return apr_brigade_cleanup(brigade);
}

/* The rest of a replaced response. More content is refused, or an endless stream would never end.
 */
static apr_status_t discard(apr_bucket_brigade *brigade)
{
    apr_off_t length = 0;
    bool ended = holds_end(brigade);

    apr_brigade_length(brigade, 0, &length);
    apr_brigade_cleanup(brigade);
    return ended || length == 0 ? APR_SUCCESS : AP_FILTER_ERROR;
}

/* Leaves a response that has begun without its end, as mod_proxy does when a backend breaks, so
 * that the client does not take it for a success. */
static void break_off(request_rec *r, apr_bucket_brigade *brigade)
{
    apr_bucket_alloc_t *buckets = r->connection->bucket_alloc;

    apr_brigade_cleanup(brigade);
    APR_BRIGADE_INSERT_TAIL(brigade,
                            ap_bucket_error_create(HTTP_BAD_GATEWAY, NULL, r->pool, buckets));
    APR_BRIGADE_INSERT_TAIL(brigade, ap_bucket_eoc_create(buckets));
    APR_BRIGADE_INSERT_TAIL(brigade, apr_bucket_eos_create(buckets));
    r->connection->keepalive = AP_CONN_CLOSE;
    sps_request(r)->failure_shown = true;
}

static apr_status_t filter_response(ap_filter_t *filter, apr_bucket_brigade *brigade)
{
    request_rec *r = filter->r;
    const sps_request_t *request = sps_request_peek(r);
    bool first = filter->ctx == NULL;

    if (request != NULL && request->replaced) {
        return discard(brigade);
    }
    if (holds_nothing(brigade)) {
        return apr_brigade_cleanup(brigade);
    }
    if (first) {
        filter->ctx = r;
        first_save(r);
    }
    bool last = holds_end(brigade);
    if (last) {
        second_save(r);
    }
    else {
        sps_change_from_trailers(r); /* they may come a call before the end */
    }
    if (sps_request_failing(sps_request_peek(r))) {
        if (first) {
            return replace_response(filter, brigade);
        }
        if (last) {
            break_off(r, brigade);
        }
    }
    return ap_pass_brigade(filter->next, brigade);
}

/* mod_proxy_http2 forwards a request's trailers, and MergeTrailers makes headers of them. */
static apr_status_t filter_request_trailers(ap_filter_t *filter, apr_bucket_brigade *brigade,
                                            ap_input_mode_t mode, apr_read_type_e block,
                                            apr_off_t size)
{
    apr_status_t status = ap_get_brigade(filter->next, brigade, mode, block, size);

    if (!apr_is_empty_table(filter->r->trailers_in)) {
        sps_headers_strip(filter->r->trailers_in);
        sps_headers_strip(filter->r->headers_in);
    }
    return status;
}

void sps_output_filter_register(void)
{
    /* After mod_session's and mod_headers' filters, and just before mod_cache's. */
    response_filter =
        ap_register_output_filter("SPRING_SESSION", filter_response, NULL, AP_FTYPE_CONTENT_SET);
    trailer_filter = ap_register_input_filter("SPRING_SESSION_TRAILERS", filter_request_trailers,
                                              NULL, AP_FTYPE_CONTENT_SET);
}

void sps_output_filter_insert(request_rec *r)
{
    if (r->main != NULL) {
        return;
    }
    ap_add_output_filter_handle(response_filter, NULL, r, r->connection);
    if (apr_table_get(r->headers_in, "Transfer-Encoding") != NULL ||
        (r->proto_num >= HTTP_VERSION(2, 0) && r->method_number != M_GET)) {
        ap_add_input_filter_handle(trailer_filter, NULL, r, r->connection);
    }
}

void sps_output_filter_insert_for_error(request_rec *r)
{
    if (r->main == NULL) {
        sps_change_from_headers(r); /* httpd is about to clear headers_out */
        ap_add_output_filter_handle(response_filter, NULL, r, r->connection);
    }
}
