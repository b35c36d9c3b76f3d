/* Logs a store's failures so that an outage gives a summary and not a flood. Thread-safe. */
#ifndef SPS_FAULTS_H
#define SPS_FAULTS_H

#include <pthread.h>

#include "spring_session_store.h"

#define SPS_FAULTS_SHOWN 3 /* different messages in each period */

typedef struct sps_faults_t {
    const sps_store_config_t *store;
    pthread_mutex_t mutex;
    sps_deadline_t period_end;
    char shown[SPS_FAULTS_SHOWN][SPS_MESSAGE_SIZE];
    int shown_count;
    unsigned long unshown;
} sps_faults_t;

/* Whether the store is at fault, and not the operation. Only these failures are logged here. */
static inline bool sps_is_store_fault(sps_code_t code)
{
    return code >= SPS_E_STORE;
}

void sps_faults_init(sps_faults_t *faults, const sps_store_config_t *store);
void sps_faults_note(sps_faults_t *faults, const sps_result_t *failure);

/* Logs the summary of a period that is over; with `now`, of the current one too. */
void sps_faults_sum_up(sps_faults_t *faults, bool now);

#endif
