/* The timer's thread sleeps until the earliest alarm is due. */
#include "config.h"
#include "repository/timer.h"

#include "base/thread.h"

struct sps_timer_t {
    pthread_t thread;
    bool running;

    pthread_mutex_t mutex; /* guards all below, and the alarms' times */
    pthread_cond_t changed;
    sps_alarm_t *alarms;
    sps_deadline_t wakes_at;
    bool stopping;
};

static sps_alarm_t *earliest(const sps_timer_t *timer)
{
    sps_alarm_t *first = timer->alarms;

    for (sps_alarm_t *alarm = first; alarm != NULL; alarm = alarm->next) {
        first = alarm->due < first->due ? alarm : first;
    }
    return first;
}

static void *timer_main(void *argument)
{
    sps_timer_t *timer = argument;

    pthread_mutex_lock(&timer->mutex);
    while (!timer->stopping) {
        sps_alarm_t *alarm = earliest(timer);
        timer->wakes_at = alarm != NULL ? alarm->due : SPS_NEVER;
        if (alarm == NULL || alarm->due > sps_deadline_in(0)) {
            sps_condition_wait(&timer->changed, &timer->mutex, timer->wakes_at);
            continue;
        }
        alarm->due = SPS_NEVER;
        pthread_mutex_unlock(&timer->mutex);
        alarm->ring(alarm->baton);
        pthread_mutex_lock(&timer->mutex);
    }
    pthread_mutex_unlock(&timer->mutex);
    return NULL;
}

sps_timer_t *sps_timer_create(apr_pool_t *pool)
{
    sps_timer_t *timer = apr_pcalloc(pool, sizeof *timer);

    pthread_mutex_init(&timer->mutex, NULL);
    sps_condition_init(&timer->changed);
    return timer;
}

sps_code_t sps_timer_start(sps_timer_t *timer, sps_result_t *result)
{
    sps_code_t code = sps_thread_start(&timer->thread, timer_main, timer, result);

    timer->running = code == SPS_OK;
    return code;
}

bool sps_timer_stop(sps_timer_t *timer, sps_deadline_t deadline)
{
    pthread_mutex_lock(&timer->mutex);
    timer->stopping = true;
    pthread_cond_signal(&timer->changed);
    pthread_mutex_unlock(&timer->mutex);
    return !timer->running || sps_thread_join(timer->thread, deadline);
}

void sps_alarm_init(sps_alarm_t *alarm, sps_timer_t *timer, void (*ring)(void *), void *baton)
{
    pthread_mutex_lock(&timer->mutex);
    *alarm = (sps_alarm_t){timer, ring, baton, SPS_NEVER, timer->alarms};
    timer->alarms = alarm;
    pthread_mutex_unlock(&timer->mutex);
}

void sps_alarm_set(sps_alarm_t *alarm, sps_deadline_t due)
{
    sps_timer_t *timer = alarm->timer;

    pthread_mutex_lock(&timer->mutex);
    alarm->due = due < alarm->due ? due : alarm->due;
    if (due < timer->wakes_at) {
        pthread_cond_signal(&timer->changed);
    }
    pthread_mutex_unlock(&timer->mutex);
}
