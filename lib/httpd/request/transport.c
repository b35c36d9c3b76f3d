#include "config.h"
#include "httpd/request/transport.h"

#include <mod_proxy.h>
#include <unixd.h>

#include "httpd/config/settings.h"

#define TOMCAT_TOTAL 8192
#define HEADER_VALUE 6000    /* leaves Tomcat room for a browser's usual headers */
#define FASTCGI_VALUE 16000  /* mod_proxy_fcgi drops a variable over 16 KiB */
#define PROGRAM_VALUE 120000 /* Linux refuses to exec with one over 128 KiB */
#define AJP_PACKET 8192      /* unless ProxyIOBufferSize raises it */
#define AJP_PACKET_MAX 65536

/* For what httpd adds once the request has left us, apart from the parts that vary. */
#define ADDED_HEADERS 400
#define ADDED_VARIABLES 900

typedef struct protocol_t {
    const char *scheme; /* NULL: any other, as HTTP */
    bool takes_headers;
    apr_size_t usual_value;
    apr_size_t largest_value; /* 0: any */
    apr_size_t total;
    apr_size_t common_total;
} protocol_t;

static const protocol_t protocols[] = {
    {"fcgi", false, FASTCGI_VALUE, FASTCGI_VALUE, 0, 0},
    {"scgi", false, FASTCGI_VALUE, 0, 0, 0},
    {"uwsgi", false, FASTCGI_VALUE, 0, 65535, 4096},
    {"ajp", true, HEADER_VALUE, 0, AJP_PACKET, TOMCAT_TOTAL},
    {NULL, true, HEADER_VALUE, 0, 0, TOMCAT_TOTAL},
};

/* Of limits, where 0 is none. */
static apr_size_t tighter(apr_size_t a, apr_size_t b)
{
    return a == 0 || (b != 0 && b < a) ? b : a;
}

const char *sps_transport_backend(const request_rec *r)
{
    const char *url = r->proxyreq == PROXYREQ_REVERSE ? r->filename : NULL;

    if (r->proxyreq == PROXYREQ_NONE && r->handler != NULL &&
        strncmp(r->handler, "proxy:", 6) == 0) {
        url = r->handler;
    }
    if (url != NULL && strncmp(url, "proxy:", 6) == 0) {
        url += 6;
    }
    if (url != NULL && ap_cstr_casecmpn(url, "unix:", 5) == 0 && strchr(url, '|') != NULL) {
        url = strchr(url, '|') + 1;
    }
    return url;
}

static bool begins_with(const char *url, const char *start, const char *ends)
{
    apr_size_t length = strlen(start);
    return ap_cstr_casecmpn(url, start, length) == 0 && strchr(ends, url[length]) != NULL;
}

static const proxy_server_conf *proxy_config(const request_rec *r)
{
    const module *proxy = ap_find_linked_module("mod_proxy.c");
    return proxy != NULL ? ap_get_module_config(r->server->module_config, proxy) : NULL;
}

static apr_size_t ajp_packet_size(const request_rec *r)
{
    const proxy_server_conf *proxy = proxy_config(r);
    apr_size_t size = proxy != NULL && proxy->io_buffer_size_set ? proxy->io_buffer_size : 0;

    return size < AJP_PACKET ? AJP_PACKET : tighter(size, AJP_PACKET_MAX);
}

/* Narrows the transport to what a backend with this URL or scheme takes. */
static void narrow(sps_transport_t *transport, const request_rec *r, const char *url)
{
    const sps_settings_t *settings = sps_settings(r);
    const protocol_t *protocol = protocols;

    while (protocol->scheme != NULL && !begins_with(url, protocol->scheme, ":")) {
        protocol++;
    }
    apr_size_t total = tighter(begins_with(url, "ajp", ":") ? ajp_packet_size(r) : protocol->total,
                               settings->backend_limit);
    apr_size_t value = settings->export_max_size;
    if (value == 0) {
        value = protocol->takes_headers && total > 0 ? total : protocol->usual_value;
    }
    transport->takes_headers |= protocol->takes_headers;
    transport->value_limit =
        tighter(transport->value_limit, tighter(value, protocol->largest_value));
    transport->variable_limit = tighter(transport->variable_limit, protocol->largest_value);
    transport->total_limit = tighter(transport->total_limit, total);
    transport->common_limit = tighter(transport->common_limit, protocol->common_total);
}

/* Any member may get the request. */
static void narrow_to_members(sps_transport_t *transport, const request_rec *r, const char *url)
{
    const proxy_server_conf *proxy = proxy_config(r);
    const apr_array_header_t *all = proxy != NULL ? proxy->balancers : NULL;

    for (int i = 0; all != NULL && i < all->nelts; i++) {
        /* By the array's own measure: the struct grows with httpd's releases. */
        const proxy_balancer *balancer = (const void *)(all->elts + (apr_size_t)i * all->elt_size);
        for (int j = 0; begins_with(url, balancer->s->name, "/?") && j < balancer->workers->nelts;
             j++) {
            narrow(transport, r, APR_ARRAY_IDX(balancer->workers, j, proxy_worker *)->s->scheme);
        }
    }
}

static sps_transport_t local_transport(request_rec *r)
{
    const char *handler = r->handler != NULL ? r->handler : r->content_type;
    bool program = handler != NULL &&
                   (strcmp(handler, "cgi-script") == 0 || strcmp(handler, CGI_MAGIC_TYPE) == 0);
    apr_size_t wanted = sps_settings(r)->export_max_size;

    return (sps_transport_t){/* suEXEC passes on only the variables that are made of headers. */
                             .takes_headers = program && ap_run_get_suexec_identity(r) != NULL,
                             .variable_limit = program ? PROGRAM_VALUE : 0,
                             .value_limit =
                                 program || wanted == 0 ? tighter(wanted, PROGRAM_VALUE) : wanted};
}

sps_transport_t sps_transport_of(request_rec *r)
{
    const char *backend = sps_transport_backend(r);
    sps_transport_t transport = {.proxied = true};

    if (backend == NULL) {
        return local_transport(r);
    }
    if (begins_with(backend, "balancer", ":")) {
        narrow_to_members(&transport, r, backend);
    }
    if (transport.value_limit == 0) {
        narrow(&transport, r, backend);
    }
    return transport;
}

static apr_size_t table_size(const apr_table_t *table, apr_size_t framing)
{
    const apr_array_header_t *entries = apr_table_elts(table);
    apr_size_t size = 0;

    for (int i = 0; i < entries->nelts; i++) {
        const apr_table_entry_t *entry = &APR_ARRAY_IDX(entries, i, apr_table_entry_t);
        size += strlen(entry->key) + (entry->val != NULL ? strlen(entry->val) : 0) + framing;
    }
    return size;
}

static apr_size_t length_of(const char *text)
{
    return text != NULL ? strlen(text) : 0;
}

apr_size_t sps_transport_request_size(const request_rec *r, const sps_transport_t *transport)
{
    apr_size_t url = length_of(r->unparsed_uri) + length_of(r->filename);
    apr_size_t names = 2 * length_of(r->hostname) + length_of(r->user);

    if (transport->takes_headers) {
        return ADDED_HEADERS + url + names + table_size(r->headers_in, sizeof ": \r\n" + 1);
    }
    return ADDED_VARIABLES + 3 * url + names + table_size(r->headers_in, sizeof "HTTP_" + 4) +
           table_size(r->subprocess_env, 4);
}
