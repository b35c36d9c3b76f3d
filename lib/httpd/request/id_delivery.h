/* Giving the client the id of what has been committed, or taking its id away. */
#ifndef SPS_HTTPD_ID_DELIVERY_H
#define SPS_HTTPD_ID_DELIVERY_H

#include "httpd/request/cookie.h"
#include "httpd/request/request.h"

/* The header that the client is owed; no name if it is owed none. */
sps_header_t sps_id_header_owed(request_rec *r, const sps_request_t *request);

/* Puts that header in the response. Where a Java app behind the proxy has the last word on the id,
 * it only keeps that app's cookie lasting. */
void sps_id_deliver(request_rec *r, const sps_request_t *request);

#endif
