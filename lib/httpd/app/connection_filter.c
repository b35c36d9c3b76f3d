#include "config.h"
#include "httpd/app/connection_filter.h"

#include <apr_lib.h>
#include <apr_strings.h>
#include <util_filter.h>

#include "httpd/request/headers.h"
#include "httpd/request/id_delivery.h"

#define DECIDING (sizeof SPS_HEADER_PREFIX - 1) /* bytes that show what a line is */

typedef enum fate_t {
    UNDECIDED,
    KEEP,
    DROP
} fate_t;

/* One for each connection. */
typedef struct head_t {
    request_rec *r; /* NULL while the filter is off */
    const char *cookie_line;
    bool in_headers; /* past the status line */
    bool interim;    /* another head follows this one */
    fate_t fate;
    fate_t last_fate;
    char start[DECIDING + 1];
    apr_size_t held;
} head_t;

static ap_filter_rec_t *head_filter;

static head_t *head_of(const conn_rec *connection)
{
    return ap_get_module_config(connection->conn_config, &spring_session_module);
}

static void end_head(head_t *head, apr_bucket_brigade *out)
{
    if (!head->interim && head->cookie_line != NULL) {
        apr_brigade_puts(out, NULL, NULL, head->cookie_line);
    }
    head->in_headers = false;
    head->r = head->interim ? head->r : NULL;
}

/* Settles the fate of the line whose start is held. */
static void decide(head_t *head, apr_bucket_brigade *out)
{
    const char *start = head->start;

    head->start[head->held] = '\0';
    head->fate = sps_header_is_ours(start) ? DROP : KEEP;
    if (!head->in_headers) {
        head->in_headers = true;
        head->interim = head->held >= 12 && strncmp(start, "HTTP/", 5) == 0 && start[9] == '1' &&
                        strncmp(start + 9, "101", 3) != 0;
    }
    else if (strcmp(start, "\r\n") == 0 || strcmp(start, "\n") == 0) {
        end_head(head, out);
    }
    else if (*start == ' ' || *start == '\t') { /* the rest of a folded line */
        head->fate = head->last_fate;
    }
    if (head->fate == KEEP) {
        apr_brigade_write(out, NULL, NULL, start, head->held);
    }
    head->last_fate = head->fate;
    head->held = 0;
}

/* Returns how many bytes belonged to a head. */
static apr_size_t scan(head_t *head, const char *data, apr_size_t size, apr_bucket_brigade *out)
{
    apr_size_t used = 0;

    while (used < size && head->r != NULL) {
        char byte = data[used++];
        if (head->fate == KEEP) {
            apr_brigade_putc(out, NULL, NULL, byte);
        }
        else if (head->fate == UNDECIDED) {
            head->start[head->held++] = byte;
            if (head->held == DECIDING || byte == '\n') {
                decide(head, out);
            }
        }
        head->fate = byte == '\n' ? UNDECIDED : head->fate;
    }
    return used;
}

static apr_status_t move_bucket(head_t *head, apr_bucket *bucket, apr_bucket_brigade *out)
{
    const char *data = NULL;
    apr_size_t size = 0;

    if (APR_BUCKET_IS_METADATA(bucket)) {
        APR_BUCKET_REMOVE(bucket);
        APR_BRIGADE_INSERT_TAIL(out, bucket);
        return APR_SUCCESS;
    }
    apr_status_t status = apr_bucket_read(bucket, &data, &size, APR_BLOCK_READ);
    if (status == APR_SUCCESS) {
        apr_size_t used = scan(head, data, size, out);
        if (used < size) {
            apr_bucket_split(bucket, used);
        }
        apr_bucket_delete(bucket);
    }
    return status;
}

static apr_status_t filter_head(ap_filter_t *filter, apr_bucket_brigade *brigade)
{
    head_t *head = filter->ctx;
    apr_status_t status = APR_SUCCESS;

    if (head->r != NULL) {
        apr_bucket_brigade *out = apr_brigade_create(head->r->pool, filter->c->bucket_alloc);
        while (status == APR_SUCCESS && head->r != NULL && !APR_BRIGADE_EMPTY(brigade)) {
            status = move_bucket(head, APR_BRIGADE_FIRST(brigade), out);
        }
        APR_BRIGADE_PREPEND(brigade, out);
    }
    return status == APR_SUCCESS ? ap_pass_brigade(filter->next, brigade) : status;
}

void sps_connection_filter_register(void)
{
    head_filter =
        ap_register_output_filter("SPRING_SESSION_HEAD", filter_head, NULL, AP_FTYPE_CONNECTION);
}

int sps_connection_filter_attach(conn_rec *connection, void *socket)
{
    head_t *head = apr_pcalloc(connection->pool, sizeof *head);

    (void)socket;
    ap_set_module_config(connection->conn_config, &spring_session_module, head);
    ap_add_output_filter_handle(head_filter, head, NULL, connection);
    return OK;
}

void sps_connection_filter_done(request_rec *r)
{
    head_t *head = head_of(r->connection);

    if (head != NULL) {
        head->r = NULL;
    }
}

/* A request's pool may outlast the start of the next request. */
static apr_status_t forget(void *argument)
{
    request_rec *r = argument;

    if (head_of(r->connection)->r == r) {
        sps_connection_filter_done(r);
    }
    return APR_SUCCESS;
}

static bool is_nph_script(const request_rec *r)
{
    const char *slash = r->filename != NULL ? strrchr(r->filename, '/') : NULL;
    return slash != NULL && strncmp(slash + 1, "nph-", 4) == 0;
}

static const char *save_for_cookie(request_rec *r)
{
    const sps_request_t *request = sps_request_peek(r);

    if (request == NULL || sps_request_save(r) != SPS_OK) {
        return NULL;
    }
    sps_header_t cookie = sps_id_header_owed(r, request);
    return cookie.name != NULL ? apr_pstrcat(r->pool, cookie.name, ": ", cookie.value, CRLF, NULL)
                               : NULL;
}

void sps_connection_filter_expect(request_rec *r, bool proxied)
{
    head_t *head = head_of(r->connection);
    bool final = proxied ? apr_table_get(r->headers_in, "Upgrade") != NULL : is_nph_script(r);

    if (head == NULL || r->main != NULL || !(proxied || final)) {
        return;
    }
    *head = (head_t){.r = r, .cookie_line = final ? save_for_cookie(r) : NULL};
    apr_pool_cleanup_register(r->pool, r, forget, apr_pool_cleanup_null);
}
