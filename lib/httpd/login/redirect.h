/* Redirects to the URLs that directives give. */
#ifndef SPS_HTTPD_REDIRECT_H
#define SPS_HTTPD_REDIRECT_H

#include "httpd/request/request.h"

/* The URL. NULL if it is empty, or if it is no URL, which also fails the request. */
const char *sps_redirect_url(request_rec *r, const ap_expr_info_t *expression,
                             const char *directive);

/* Makes a 303 of a response whose headers are about to leave. Its body stays, and is not shown. */
void sps_redirect_response(request_rec *r, const char *url);

#endif
