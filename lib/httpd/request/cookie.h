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

/* The response header that gives the client an id; with no `id`, that takes it away. With a
 * negative `max_age` the cookie ends with the browser. */
sps_header_t sps_cookie_format(request_rec *r, const sps_settings_t *settings, const char *id,
                               int32_t max_age);

/* The header by which the response already gives the client an id, as a Java app behind the proxy
 * does; NULL if there is none. */
apr_table_entry_t *sps_cookie_in_response(const request_rec *r, const sps_settings_t *settings);

/* The id in such a header, if its cookie ends with the browser; otherwise NULL. */
const char *sps_cookie_passing_id(const apr_table_entry_t *cookie, const sps_settings_t *settings,
                                  apr_pool_t *pool);
void sps_cookie_make_lasting(apr_table_entry_t *cookie, int32_t max_age, apr_pool_t *pool);

/* Puts the header in the response, in place of any other that carries the id. */
void sps_cookie_send(request_rec *r, const sps_settings_t *settings, sps_header_t header);

/* Rewrites the request as if the client had sent this id, or none. */
void sps_cookie_forward(request_rec *r, const sps_settings_t *settings, const char *id);

#endif
