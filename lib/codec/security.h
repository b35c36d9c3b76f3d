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

/* Java asks an object's methods, and here only its fields can be read. So of an app's own classes
 * little is certain. */
typedef struct sps_login_t {
    const char *name; /* read as NULL from an app's own principal, which only Java can name */
    apr_array_header_t *authorities; /* of const char *; never NULL */

    /* The rest is only read, never written. Each may be NULL. */
    bool unread_authority; /* it has one that is not among `authorities` */
    /* Those of `authorities` that are an enum's constant or a field of an app's class. */
    apr_array_header_t *likely_authorities;
    const char *token_class;     /* of the token or the context, if it is the app's own */
    const char *principal_class; /* if `name` is NULL */
    const char *likely_name;     /* what that principal's fields say, such as "username" */
} sps_login_t;

/* Whether Java might see that authority. An enum's ADMIN may call itself ROLE_ADMIN, and one that
 * cannot be read may be any. */
bool sps_login_may_have(const sps_login_t *login, const char *authority);

/* SPS_OK for an authenticated token that is not anonymous; SPS_ABSENT for any other context that
 * can be decoded; a failure for the rest. */
sps_code_t sps_security_read(sps_bytes_t context, sps_login_t *login, apr_pool_t *pool,
                             sps_result_t *result);

/* Whether the context's principal spells that name with its fields, as "acme" and "alice" spell
 * "acme/alice". A name that fails this may be that of an earlier user of the session. */
bool sps_security_spells(sps_bytes_t context, const char *name, apr_pool_t *pool);

/* A context that the given version accepts. Fails with SPS_E_UNSUPPORTED under plain-json. */
sps_code_t sps_security_write(const sps_login_t *login, sps_serializer_t serializer,
                              sps_security_version_t version, sps_bytes_t *context,
                              apr_pool_t *pool, sps_result_t *result);

#endif
