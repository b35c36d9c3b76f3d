/* The way by which a request reaches its app, and how much that way carries. */
#ifndef SPS_HTTPD_TRANSPORT_H
#define SPS_HTTPD_TRANSPORT_H

#include <stdbool.h>

#include <httpd.h>

typedef struct sps_transport_t {
    bool proxied;
    bool takes_headers;        /* the app cannot see our variables */
    apr_size_t value_limit;    /* bytes that we put in one variable or header */
    apr_size_t variable_limit; /* the most that the protocol takes in one variable; 0: any */
    apr_size_t total_limit;    /* in the whole request; 0: none is known */
    apr_size_t common_limit;   /* what the usual server of its kind takes in all; 0: no limit */
} sps_transport_t;

/* The URL of the backend; NULL unless this is a reverse proxy request. */
const char *sps_transport_backend(const request_rec *r);

sps_transport_t sps_transport_of(request_rec *r);

/* About as many bytes as the backend is sent ahead of the body, and no fewer. */
apr_size_t sps_transport_request_size(const request_rec *r, const sps_transport_t *transport);

#endif
