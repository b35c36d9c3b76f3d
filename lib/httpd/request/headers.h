/* Keeps Spring-Session-* headers between httpd and the app, and responses out of shared caches. */
#ifndef SPS_HTTPD_HEADERS_H
#define SPS_HTTPD_HEADERS_H

#include <stdbool.h>

#include <httpd.h>

#include "session/commands.h"

/* Removes the entries for which `unwanted` is true. */
void sps_headers_remove_if(apr_table_t *headers,
                           bool (*unwanted)(const apr_table_entry_t *, const void *),
                           const void *baton);

/* Removes ours. */
void sps_headers_strip(apr_table_t *headers);

/* Also from Connection, where a client could name one to have it removed on the way to the app. */
void sps_headers_strip_request(request_rec *r);

void sps_headers_make_private(request_rec *r);

/* Whether a cache may keep the response, whose headers have left, for other users. */
bool sps_headers_allow_sharing(const request_rec *r);

#endif
