/* The cookie's domain: a fixed name, or a pattern that finds it in the request's host. */
#ifndef SPS_HTTPD_DOMAIN_H
#define SPS_HTTPD_DOMAIN_H

#include "httpd/config/settings.h"

bool sps_domain_valid(const char *name);

/* Returns what is wrong with the pattern, or NULL. */
const char *sps_domain_compile(const char *text, void **pattern, apr_pool_t *pool);

/* NULL for a cookie of this host alone. */
const char *sps_domain_for(request_rec *r, const sps_domain_t *domain);

#endif
