/* Spring Security's context: who is logged in. */
#ifndef SPS_SECURITY_H
#define SPS_SECURITY_H

#include "codec/security_settings.h"

#define SPS_CONTEXT_ATTRIBUTE "SPRING_SECURITY_CONTEXT"
#define SPS_PRINCIPAL_ATTRIBUTE \
    "org.springframework.session.FindByIndexNameSessionRepository.PRINCIPAL_NAME_INDEX_NAME"
#define SPS_WEBFLUX_PRINCIPAL_ATTRIBUTE "PRINCIPAL_NAME_INDEX_NAME"
#define SPS_EXPIRED_ATTRIBUTE \
    "org.springframework.session.security.SpringSessionBackedSessionInformation.EXPIRED"

#define SPS_AUTHORITIES_MAX 10000

typedef struct sps_login_t {
    const char *name; /* read as NULL from a custom principal, which only Java can name */
    apr_array_header_t *authorities; /* of const char *; never NULL */
} sps_login_t;

/* SPS_OK for an authenticated token that is not anonymous; SPS_ABSENT for any other context that
 * can be decoded; a failure for the rest. */
sps_code_t sps_security_read(sps_bytes_t context, sps_login_t *login, apr_pool_t *pool,
                             sps_result_t *result);

/* A context that Spring Security 6.2 and later accept. */
sps_code_t sps_security_write(const sps_login_t *login, sps_serializer_t serializer,
                              sps_bytes_t *context, apr_pool_t *pool, sps_result_t *result);

#endif
