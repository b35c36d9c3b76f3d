/* What the operator says about the Spring Security that shares the sessions. */
#ifndef SPS_SECURITY_SETTINGS_H
#define SPS_SECURITY_SETTINGS_H

#include <apr_tables.h>

#include "spring_session_base.h"

#define SPS_SECURITY_PACKAGE "org.springframework.security."

/* SpringSessionSecurityVersion. All zero is the default: 6.2, in a servlet app. */
typedef struct sps_security_version_t {
    int major;
    int minor;
    bool webflux; /* which has a saved request and a CSRF token of its own kind */
} sps_security_version_t;

/* SpringSessionTokenClasses. All zero is the default: any. */
typedef struct sps_token_classes_t {
    bool spring_only;
    /* Of const char *; may be NULL. The app's tokens and principals whose fields can be trusted. */
    const apr_array_header_t *listed;
} sps_token_classes_t;

typedef struct sps_security_settings_t {
    sps_security_version_t version;
    sps_token_classes_t classes;
    sps_log_t log; /* told of each class that leaves a login in doubt, once in a process */
} sps_security_settings_t;

/* `number` is MAJOR.MINOR, and a patch number may follow. `stack` is servlet, webflux or NULL. */
sps_code_t sps_security_version_parse(const char *number, const char *stack,
                                      sps_security_version_t *version, sps_result_t *result);

/* The serialVersionUID that most of that version's classes have. */
uint64_t sps_security_version_uid(sps_security_version_t version);

/* `any` or `spring`, and then the names of classes. */
sps_code_t sps_token_classes_parse(int count, char *const words[], sps_token_classes_t *classes,
                                   apr_pool_t *pool, sps_result_t *result);

bool sps_token_classes_list(const sps_token_classes_t *classes, const char *class_name);

#endif
