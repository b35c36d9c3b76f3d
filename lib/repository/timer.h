/* Alarms, and the one thread that rings them. Thread-safe. */
#ifndef SPS_TIMER_H
#define SPS_TIMER_H

#include <apr_pools.h>

#include "spring_session_base.h"

typedef struct sps_timer_t sps_timer_t;

/* Lasts as long as its timer. */
typedef struct sps_alarm_t {
    sps_timer_t *timer;
    void (*ring)(void *baton); /* must not wait for a store */
    void *baton;
    sps_deadline_t due;
    struct sps_alarm_t *next;
} sps_alarm_t;

sps_timer_t *sps_timer_create(apr_pool_t *pool);
sps_code_t sps_timer_start(sps_timer_t *timer, sps_result_t *result);

/* False if the thread is still running at the deadline. */
bool sps_timer_stop(sps_timer_t *timer, sps_deadline_t deadline);

void sps_alarm_init(sps_alarm_t *alarm, sps_timer_t *timer, void (*ring)(void *), void *baton);

/* Has it ring once, at `due` or at an earlier time that it is already set to. */
void sps_alarm_set(sps_alarm_t *alarm, sps_deadline_t due);

#endif
