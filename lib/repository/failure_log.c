#include "config.h"
#include "repository/failure_log.h"

#include <string.h>

#define PERIOD apr_time_from_sec(10)

void sps_faults_init(sps_faults_t *faults, const sps_store_config_t *store)
{
    *faults = (sps_faults_t){.store = store};
    pthread_mutex_init(&faults->mutex, NULL);
}

void sps_faults_sum_up(sps_faults_t *faults, bool now)
{
    pthread_mutex_lock(&faults->mutex);
    if (faults->shown_count > 0 && (now || sps_deadline_in(0) >= faults->period_end)) {
        if (faults->unshown > 0) {
            sps_log(&faults->store->log, SPS_LOG_ERROR, "session store %s: %lu more failure%s",
                    faults->store->url.shown, faults->unshown, faults->unshown > 1 ? "s" : "");
        }
        faults->shown_count = 0;
        faults->unshown = 0;
    }
    pthread_mutex_unlock(&faults->mutex);
}

static bool was_shown(const sps_faults_t *faults, const char *message)
{
    for (int i = 0; i < faults->shown_count; i++) {
        if (strcmp(faults->shown[i], message) == 0) {
            return true;
        }
    }
    return false;
}

void sps_faults_note(sps_faults_t *faults, const sps_result_t *failure)
{
    if (!sps_is_store_fault(failure->code)) {
        return;
    }
    sps_faults_sum_up(faults, false);
    pthread_mutex_lock(&faults->mutex);
    if (faults->shown_count == SPS_FAULTS_SHOWN || was_shown(faults, failure->message)) {
        faults->unshown++;
    }
    else {
        if (faults->shown_count == 0) {
            faults->period_end = sps_deadline_in(PERIOD);
        }
        memcpy(faults->shown[faults->shown_count++], failure->message, SPS_MESSAGE_SIZE);
        sps_log(&faults->store->log, SPS_LOG_ERROR, "session store %s: %s",
                faults->store->url.shown, failure->message);
    }
    pthread_mutex_unlock(&faults->mutex);
}
