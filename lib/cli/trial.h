/* The life of a throwaway session on a real store, as steps that each check their own effect. */
#ifndef SPS_CLI_TRIAL_H
#define SPS_CLI_TRIAL_H

#include "repository/repository.h"

typedef struct sps_trial_t sps_trial_t;

typedef enum sps_trial_role_t {
    SPS_TRIAL_ALONE, /* the later steps can run if it fails */
    SPS_TRIAL_VITAL, /* they cannot */
    SPS_TRIAL_ALWAYS /* it runs whatever has failed */
} sps_trial_role_t;

typedef struct sps_trial_step_t {
    const char *name; /* NULL ends the list */
    sps_trial_role_t role;
    /* SPS_OK, or an explained failure. SPS_E_UNSUPPORTED: the store does not offer this. */
    sps_code_t (*run)(sps_trial_t *trial, sps_result_t *result);
} sps_trial_step_t;

/* In their order. The last one removes whatever the others have stored. */
extern const sps_trial_step_t sps_trial_steps[];

sps_trial_t *sps_trial_start(sps_repository_t *repository, apr_pool_t *pool);

#endif
