/* Shows each cause once in a period, and counts the rest. */
#include "config.h"
#include "repository/failure_log.h"

#include <string.h>

#include "base/log_tag.h"

#define PERIOD apr_time_from_sec(10)

static void end_period(void *failure_log)
{
    sps_failure_log_sum_up(failure_log, false);
}

void sps_failure_log_init(sps_failure_log_t *failure_log, const sps_store_config_t *store,
                          sps_timer_t *timer)
{
    *failure_log = (sps_failure_log_t){.store = store};
    pthread_mutex_init(&failure_log->mutex, NULL);
    if (timer != NULL) {
        sps_alarm_init(&failure_log->alarm, timer, end_period, failure_log);
    }
}

void sps_failure_log_sum_up(sps_failure_log_t *failure_log, bool now)
{
    pthread_mutex_lock(&failure_log->mutex);
    if (failure_log->shown_count > 0 && (now || sps_deadline_in(0) >= failure_log->period_end)) {
        if (failure_log->unshown > 0) {
            sps_log(&failure_log->store->log, SPS_LOG_ERROR,
                    SPS_LOGNO(0361) "session store %s: %lu more failure%s",
                    failure_log->store->url.shown, failure_log->unshown,
                    failure_log->unshown > 1 ? "s" : "");
        }
        failure_log->shown_count = 0;
        failure_log->unshown = 0;
    }
    pthread_mutex_unlock(&failure_log->mutex);
}

static bool was_shown(const sps_failure_log_t *failure_log, const char *message)
{
    for (int i = 0; i < failure_log->shown_count; i++) {
        if (strcmp(failure_log->shown[i], message) == 0) {
            return true;
        }
    }
    return false;
}

void sps_failure_log_note(sps_failure_log_t *failure_log, const sps_result_t *failure)
{
    if (!sps_is_store_fault(failure->code)) {
        return;
    }
    sps_failure_log_sum_up(failure_log, false);
    pthread_mutex_lock(&failure_log->mutex);
    if (failure_log->shown_count == SPS_FAILURES_SHOWN ||
        was_shown(failure_log, failure->message)) {
        failure_log->unshown++;
        if (failure_log->alarm.timer != NULL) {
            sps_alarm_set(&failure_log->alarm, failure_log->period_end);
        }
    }
    else {
        if (failure_log->shown_count == 0) {
            failure_log->period_end = sps_deadline_in(PERIOD);
        }
        memcpy(failure_log->shown[failure_log->shown_count++], failure->message, SPS_MESSAGE_SIZE);
        sps_log(&failure_log->store->log, SPS_LOG_ERROR, SPS_LOGNO(0362) "session store %s: %s",
                failure_log->store->url.shown, failure->message);
    }
    pthread_mutex_unlock(&failure_log->mutex);
}
