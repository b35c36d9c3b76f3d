/* How the id travels: in the cookie, or in the id header. */
#ifndef SPS_HTTPD_COOKIE_H
#define SPS_HTTPD_COOKIE_H

#include "httpd/config/settings.h"
#include "session/id.h"

typedef struct sps_header_t {
    const char *name;
    const char *value;
} sps_header_t;

sps_candidates_t sps_cookie_read(const request_rec *r, const sps_settings_t *settings,
                                 apr_pool_t *pool);

/* The response header that gives the client an id; with no `id`, that takes it away. */
sps_header_t sps_cookie_format(request_rec *r, const sps_settings_t *settings, const char *id);

/* Whether the response already gives the client an id, as a Java app behind the proxy does. */
bool sps_cookie_in_response(const request_rec *r, const sps_settings_t *settings);

/* Puts the header in the response, in place of any other that carries the id. */
void sps_cookie_send(request_rec *r, const sps_settings_t *settings, sps_header_t header);

/* Rewrites the request as if the client had sent this id, or none. */
void sps_cookie_forward(request_rec *r, const sps_settings_t *settings, const char *id);

/* NULL for a cookie of this host alone. */
const char *sps_cookie_domain(request_rec *r, const sps_domain_t *domain);

bool sps_cookie_domain_valid(const char *domain);

/* Returns what is wrong with the pattern, or NULL. */
const char *sps_cookie_pattern_compile(const char *text, void **pattern, apr_pool_t *pool);

#endif
