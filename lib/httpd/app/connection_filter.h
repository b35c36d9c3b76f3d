/* Interim responses, the 101 that opens a tunnel and the output of nph- scripts bypass the
 * request's filters. A filter on the connection takes our headers out of those, and adds the
 * cookie. */
#ifndef SPS_HTTPD_CONNECTION_FILTER_H
#define SPS_HTTPD_CONNECTION_FILTER_H

#include <stdbool.h>

#include <httpd.h>

void sps_connection_filter_register(void);
int sps_connection_filter_attach(conn_rec *connection, void *socket);

/* Before the handler: switches the filter on if this request may write such a head. If that may be
 * the final one, the session is saved now. */
void sps_connection_filter_expect(request_rec *r, bool proxied);

/* Switches it off, since the response is taking the ordinary way. */
void sps_connection_filter_done(request_rec *r);

#endif
