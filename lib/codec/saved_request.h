/* Spring Security's saved request: the page to return to after a login. */
#ifndef SPS_SAVED_REQUEST_H
#define SPS_SAVED_REQUEST_H

#include "codec/security_settings.h"

#define SPS_SAVED_REQUEST_ATTRIBUTE "SPRING_SECURITY_SAVED_REQUEST"

/* A GET, as the browser sent it. */
typedef struct sps_saved_request_t {
    const char *scheme;
    const char *host; /* an IPv6 address with its brackets */
    int port;
    const char *path;  /* still percent-encoded */
    const char *query; /* without the "?"; may be NULL */
    /* The Java app's; may be NULL. Spring replays a request only if this is right. */
    const char *context_path;
    /* May be NULL. Only Accept, Accept-Encoding, Accept-Language, Host and User-Agent are kept. */
    const apr_table_t *headers;
} sps_saved_request_t;

/* Spring's login then redirects to just that URL, with no "continue" parameter. Fails with
 * SPS_E_UNSUPPORTED under plain-json. */
sps_code_t sps_saved_request_write(const sps_saved_request_t *request, sps_serializer_t serializer,
                                   sps_security_version_t version, sps_bytes_t *value,
                                   apr_pool_t *pool, sps_result_t *result);

/* The URL that was asked for: an absolute one, or from WebFlux a path. It may name any site, and
 * hold any character but NUL. SPS_ABSENT if the value has no data. */
sps_code_t sps_saved_request_read(sps_bytes_t value, const char **url, apr_pool_t *pool,
                                  sps_result_t *result);

#endif
