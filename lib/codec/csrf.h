/* Spring Security's CSRF token: as the session stores it, and as a page carries it. */
#ifndef SPS_CSRF_H
#define SPS_CSRF_H

#include "codec/security_settings.h"

#define SPS_CSRF_ATTRIBUTE SPS_SECURITY_PACKAGE "web.csrf.HttpSessionCsrfTokenRepository.CSRF_TOKEN"
#define SPS_WEBFLUX_CSRF_ATTRIBUTE \
    SPS_SECURITY_PACKAGE "web.server.csrf.WebSessionServerCsrfTokenRepository.CSRF_TOKEN"

#define SPS_CSRF_HEADER "X-CSRF-TOKEN"
#define SPS_CSRF_PARAMETER "_csrf"

/* Each is printable ASCII, and none is empty. */
typedef struct sps_csrf_t {
    const char *token;
    const char *header; /* where a request may carry it */
    const char *parameter;
} sps_csrf_t;

static inline const char *sps_csrf_attribute(sps_security_version_t version)
{
    return version.webflux ? SPS_WEBFLUX_CSRF_ATTRIBUTE : SPS_CSRF_ATTRIBUTE;
}

/* SPS_ABSENT if the value has no data. */
sps_code_t sps_csrf_read(sps_bytes_t value, sps_csrf_t *csrf, apr_pool_t *pool,
                         sps_result_t *result);

/* Fails with SPS_E_UNSUPPORTED under plain-json. */
sps_code_t sps_csrf_write(const sps_csrf_t *csrf, sps_serializer_t serializer,
                          sps_security_version_t version, sps_bytes_t *value, apr_pool_t *pool,
                          sps_result_t *result);

/* The token as that version expects it in a request: as it is for 5.x, and for later ones masked
 * with random bytes, so that it differs at each call. */
sps_code_t sps_csrf_mask(const char *token, sps_security_version_t version, const char **masked,
                         apr_pool_t *pool, sps_result_t *result);

/* Whether a request presents the token, masked or not. Its time gives no part of the token away. */
bool sps_csrf_matches(const char *token, const char *presented, apr_pool_t *pool);

#endif
