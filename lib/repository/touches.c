/* When the most urgent touch is due, a round writes out all that wait. */
#include "config.h"
#include "repository/touches.h"

#include <string.h>

#include <apr_hash.h>

#include "base/thread.h"

#define CAPACITY 65536 /* sessions; about 200 bytes each */
#define NEARLY_FULL (CAPACITY / 4 * 3)
#define BATCH 256
#define RETRY_PAUSE apr_time_from_msec(500)

typedef struct entry_t {
    struct entry_t *next;
    int64_t last_access;
    char id[SPS_ID_MAX + 1];
} entry_t;

struct sps_touches_t {
    sps_queue_t *queue;
    sps_target_t *target;
    sps_alarm_t alarm;

    pthread_mutex_t mutex; /* guards all below */
    apr_pool_t *pool;
    apr_hash_t *by_id;
    entry_t *first; /* in order of arrival */
    entry_t **last;
    entry_t *spare;
    int count;
    sps_deadline_t due; /* of the next round */
    int left_in_round;
    bool writing;
    bool stopping;
};

/* A batch on its way to the store. */
typedef struct flight_t {
    sps_touches_t *touches;
    sps_counted_pool_t *memory;
    int count;
    entry_t entries[];
} flight_t;

static void keep(sps_touches_t *touches, const char *id, int64_t last_access)
{
    entry_t *entry = apr_hash_get(touches->by_id, id, APR_HASH_KEY_STRING);

    if (entry != NULL) {
        entry->last_access = last_access > entry->last_access ? last_access : entry->last_access;
        return;
    }
    entry = touches->spare != NULL ? touches->spare : apr_pcalloc(touches->pool, sizeof *entry);
    touches->spare = entry->next;
    *entry = (entry_t){.last_access = last_access};
    memcpy(entry->id, id, strlen(id) + 1);
    apr_hash_set(touches->by_id, entry->id, APR_HASH_KEY_STRING, entry);
    *touches->last = entry;
    touches->last = &entry->next;
    touches->count++;
}

static void take(sps_touches_t *touches, entry_t *copy)
{
    entry_t *entry = touches->first;

    *copy = *entry;
    apr_hash_set(touches->by_id, entry->id, APR_HASH_KEY_STRING, NULL);
    touches->first = entry->next;
    if (touches->first == NULL) {
        touches->last = &touches->first;
    }
    entry->next = touches->spare;
    touches->spare = entry;
    touches->count--;
}

static void schedule(sps_touches_t *touches, sps_deadline_t due)
{
    if (due < touches->due) {
        touches->due = due;
        sps_alarm_set(&touches->alarm, due);
    }
}

/* What was not stored is kept for the next round. */
static void on_written(void *baton, const sps_reply_t *reply)
{
    const flight_t *flight = baton;
    sps_touches_t *touches = flight->touches;

    pthread_mutex_lock(&touches->mutex);
    if (reply->result.code != SPS_OK && !touches->stopping) {
        for (int i = 0; i < flight->count; i++) {
            keep(touches, flight->entries[i].id, flight->entries[i].last_access);
        }
        touches->left_in_round = 0;
        touches->due = sps_deadline_in(RETRY_PAUSE);
    }
    touches->writing = false;
    sps_alarm_set(&touches->alarm, touches->left_in_round > 0 ? 0 : touches->due);
    pthread_mutex_unlock(&touches->mutex);
    sps_counted_pool_release(flight->memory);
}

/* Lets go of the mutex meanwhile. */
static void write_batch(sps_touches_t *touches)
{
    int count = touches->count < BATCH ? touches->count : BATCH;
    sps_counted_pool_t *memory = sps_counted_pool_create();
    flight_t *flight =
        apr_palloc(memory->pool, sizeof *flight + (apr_size_t)count * sizeof(entry_t));
    sps_touch_t items[BATCH];

    *flight = (flight_t){.touches = touches, .memory = memory, .count = count};
    for (int i = 0; i < count; i++) {
        entry_t *entry = &flight->entries[i];
        take(touches, entry);
        items[i] = (sps_touch_t){.id = entry->id, .last_access = entry->last_access};
    }
    touches->left_in_round -= count;
    touches->writing = true;
    pthread_mutex_unlock(&touches->mutex);
    sps_queue_submit(touches->queue, touches->target,
                     &(sps_op_t){.kind = SPS_OP_TOUCH, .touches = items, .count = count},
                     on_written, flight);
    pthread_mutex_lock(&touches->mutex);
}

static void on_alarm(void *baton)
{
    sps_touches_t *touches = baton;

    pthread_mutex_lock(&touches->mutex);
    if (sps_deadline_in(0) >= touches->due) {
        touches->due = SPS_NEVER;
        touches->left_in_round = touches->count;
    }
    sps_alarm_set(&touches->alarm, touches->due);
    if (!touches->writing && !touches->stopping && touches->left_in_round > 0) {
        write_batch(touches);
    }
    pthread_mutex_unlock(&touches->mutex);
}

bool sps_touches_add(sps_touches_t *touches, const char *id, int64_t last_access,
                     apr_interval_time_t delay)
{
    /* Early, to leave time for the writing. */
    sps_deadline_t due = sps_deadline_in(delay / 4 * 3);

    pthread_mutex_lock(&touches->mutex);
    bool taken = !touches->stopping && touches->count < CAPACITY && strlen(id) <= SPS_ID_MAX;
    if (taken) {
        keep(touches, id, last_access);
        schedule(touches, touches->count == NEARLY_FULL ? 0 : due);
    }
    pthread_mutex_unlock(&touches->mutex);
    return taken;
}

sps_touches_t *sps_touches_create(sps_queue_t *queue, sps_target_t *target, sps_timer_t *timer,
                                  apr_pool_t *pool)
{
    sps_touches_t *touches = apr_palloc(pool, sizeof *touches);

    *touches = (sps_touches_t){.queue = queue,
                               .target = target,
                               .pool = pool,
                               .by_id = apr_hash_make(pool),
                               .last = &touches->first,
                               .due = SPS_NEVER};
    pthread_mutex_init(&touches->mutex, NULL);
    sps_alarm_init(&touches->alarm, timer, on_alarm, touches);
    return touches;
}

void sps_touches_stop(sps_touches_t *touches)
{
    pthread_mutex_lock(&touches->mutex);
    touches->stopping = true;
    while (touches->count > 0) {
        write_batch(touches);
    }
    pthread_mutex_unlock(&touches->mutex);
}
