/* Ends sessions in small steps, each with its own deadline, so that other work runs in between. */
#ifndef SPS_ADMIN_REVOCATION_H
#define SPS_ADMIN_REVOCATION_H

#include "repository/repository.h"

typedef struct sps_revocation_t {
    sps_repository_t *repository;
    void (*on_step)(long revoked); /* may be NULL */
    long revoked;                  /* so far, also after a failure */
    bool uncertain;                /* the step that failed may have taken effect */
    sps_result_t result;
} sps_revocation_t;

sps_code_t sps_revoke_ids(sps_revocation_t *revocation, const char *const *ids, int count,
                          apr_pool_t *pool);

/* Ends all sessions of a user. With NULL, ends everybody's that exist at the call. */
sps_code_t sps_revoke_all(sps_revocation_t *revocation, const char *principal, apr_pool_t *pool);

/* Whether a write that failed with this code may have been stored all the same. */
static inline bool sps_outcome_unknown(sps_code_t code)
{
    return code == SPS_E_TIMEOUT || code == SPS_E_UNAVAILABLE;
}

#endif
