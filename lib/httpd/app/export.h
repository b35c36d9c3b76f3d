/* What an app is told of its session, in variables or in request headers. */
#ifndef SPS_HTTPD_EXPORT_H
#define SPS_HTTPD_EXPORT_H

#include "httpd/request/transport.h"
#include "httpd/request/request.h"

/* Removes the variables that were given to an earlier app. */
void sps_export_clear(request_rec *r);

/* Sets the variables; or clears them, since a subrequest starts with its parent's. */
void sps_export_variables(request_rec *r, const sps_transport_t *transport);

/* Once the request is complete: leaves attributes out until the backend takes all of it, and sets
 * the headers if the transport needs them. */
void sps_export_finish(request_rec *r, const sps_transport_t *transport);

/* After an app's commands: warns if it has replaced a value that it was not shown, or has stored
 * one that it cannot be shown. `bytes` is the length of its headers. */
void sps_export_check_commands(request_rec *r, const sps_commands_t *commands, apr_size_t bytes);

/* Warns if the backend may have refused the request for the size that we gave it. */
void sps_export_check_response(request_rec *r);

#endif
