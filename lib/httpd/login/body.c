/* The input filter that hands out again what has been read ahead. */
#include "config.h"
#include "httpd/login/body.h"

#include <http_protocol.h>
#include <util_filter.h>

#include "base/buffer.h"

typedef struct read_ahead_t {
    sps_buffer_t bytes;
    apr_size_t given;
    bool ended; /* the body has no more */
} read_ahead_t;

static ap_filter_rec_t *replay_filter;

static apr_status_t replay(ap_filter_t *filter, apr_bucket_brigade *brigade, ap_input_mode_t mode,
                           apr_read_type_e block, apr_off_t wanted)
{
    read_ahead_t *ahead = filter->ctx;
    const char *next = ahead->bytes.data + ahead->given;
    apr_size_t left = ahead->bytes.size - ahead->given;
    apr_size_t size = wanted > 0 && (apr_size_t)wanted < left ? (apr_size_t)wanted : left;

    if ((left == 0 && !ahead->ended) || mode == AP_MODE_INIT || mode == AP_MODE_EATCRLF) {
        return ap_get_brigade(filter->next, brigade, mode, block, wanted);
    }
    const char *line_end = mode == AP_MODE_GETLINE ? memchr(next, '\n', size) : NULL;
    size = line_end != NULL ? (apr_size_t)(line_end - next) + 1 : size;
    if (size > 0) {
        APR_BRIGADE_INSERT_TAIL(brigade,
                                apr_bucket_heap_create(next, size, NULL, filter->c->bucket_alloc));
    }
    if (size == left && ahead->ended) {
        APR_BRIGADE_INSERT_TAIL(brigade, apr_bucket_eos_create(filter->c->bucket_alloc));
    }
    ahead->given += mode == AP_MODE_SPECULATIVE ? 0 : size;
    return APR_SUCCESS;
}

static apr_status_t read_more(request_rec *r, read_ahead_t *ahead, apr_bucket_brigade *brigade)
{
    apr_size_t size = HUGE_STRING_LEN;
    apr_status_t status = ap_get_brigade(r->proto_input_filters, brigade, AP_MODE_READBYTES,
                                         APR_BLOCK_READ, HUGE_STRING_LEN);

    if (status == APR_SUCCESS) {
        ahead->ended = !APR_BRIGADE_EMPTY(brigade) && APR_BUCKET_IS_EOS(APR_BRIGADE_LAST(brigade));
        status = apr_brigade_flatten(brigade, sps_buffer_reserve(&ahead->bytes, size), &size);
        ahead->bytes.size += status == APR_SUCCESS ? size : 0;
    }
    apr_brigade_cleanup(brigade);
    return status;
}

int sps_body_peek(request_rec *r, apr_size_t limit, sps_bytes_t *start)
{
    apr_bucket_brigade *brigade = apr_brigade_create(r->pool, r->connection->bucket_alloc);
    read_ahead_t *ahead = apr_pcalloc(r->pool, sizeof *ahead);

    ahead->bytes.pool = r->pool;
    while (!ahead->ended && ahead->bytes.size < limit) {
        apr_status_t status = read_more(r, ahead, brigade);
        if (status != APR_SUCCESS) {
            return ap_map_http_request_error(status, HTTP_BAD_REQUEST);
        }
    }
    *start = sps_buffer_bytes(&ahead->bytes);

    /* Its type puts it just above the protocol's filters. It has to count as one of them, since an
     * internal redirect keeps no others. */
    r->proto_input_filters = ap_add_input_filter_handle(replay_filter, ahead, r, r->connection);
    return OK;
}

void sps_body_register(void)
{
    /* NOLINTBEGIN(clang-analyzer-optin.core.EnumCastOutOfRange): the types are an order */
    replay_filter =
        ap_register_input_filter("SPRING_SESSION_BODY", replay, NULL, AP_FTYPE_PROTOCOL - 1);
    /* NOLINTEND(clang-analyzer-optin.core.EnumCastOutOfRange) */
}
