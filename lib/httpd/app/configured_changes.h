/* What a location's configuration does to the session of each request. */
#ifndef SPS_HTTPD_CONFIGURED_CHANGES_H
#define SPS_HTTPD_CONFIGURED_CHANGES_H

#include <httpd.h>

/* Where sessions are on, once for each configuration: loads and touches the session; then, if the
 * request may be here, logs in or out, creates, sets and unsets. */
void sps_change_from_config(request_rec *r);

/* Where they are not: warns of a section that asks for any of that. */
void sps_change_warn_if_configured(request_rec *r);

#endif
