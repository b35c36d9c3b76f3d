/* Warnings that any number of requests may cause: of something that an app or the configuration
 * asked for, and did not get. */
#ifndef SPS_HTTPD_WARNING_H
#define SPS_HTTPD_WARNING_H

#include <httpd.h>

#include "base/log_tag.h"
#include "spring_session_base.h"

/* `format` starts with an SPS_LOGNO, and the request's path is added to it. Within a minute, all
 * children together log a text once, and only a few texts with one tag. The rest go to `debug`. */
SPS_PRINTF(2, 3) void sps_warn(request_rec *r, const char *format, ...);

/* A post_config hook. */
int sps_warning_prepare(apr_pool_t *pconf, apr_pool_t *plog, apr_pool_t *ptemp, server_rec *server);

#endif
