/* Logs a store's failures so that an outage gives a summary and not a flood. Thread-safe. */
#ifndef SPS_FAILURE_LOG_H
#define SPS_FAILURE_LOG_H

#include <pthread.h>

#include "repository/timer.h"
#include "spring_session_store.h"

#define SPS_FAILURES_SHOWN 3 /* different messages in each period */

typedef struct sps_failure_log_t {
    const sps_store_config_t *store;
    sps_alarm_t alarm; /* for the summary, if it has a timer */
    pthread_mutex_t mutex;
    sps_deadline_t period_end;
    char shown[SPS_FAILURES_SHOWN][SPS_MESSAGE_SIZE];
    int shown_count;
    unsigned long unshown;
} sps_failure_log_t;

/* With no `timer`, a summary waits for the next failure. */
void sps_failure_log_init(sps_failure_log_t *failure_log, const sps_store_config_t *store,
                          sps_timer_t *timer);
void sps_failure_log_note(sps_failure_log_t *failure_log, const sps_result_t *failure);

/* Logs the summary of a period that is over; with `now`, of the current one too. */
void sps_failure_log_sum_up(sps_failure_log_t *failure_log, bool now);

#endif
