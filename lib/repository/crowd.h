/* Whether a queue's threads should yield the processor before they work or sleep.
 *
 * While requests keep every core busy, the threads that would run are about to queue operations, so
 * a yield makes batches larger and spares wake-ups. But a busy script takes a whole time slice from
 * whoever yields to it, so yields that bring no operations stop the yielding for a while.
 *
 * Start one as all zeros. It has no lock of its own. */
#ifndef SPS_CROWD_H
#define SPS_CROWD_H

#include "spring_session_base.h"

typedef struct sps_crowd_t {
    sps_deadline_t seen_until;
    sps_deadline_t barred_until;
} sps_crowd_t;

bool sps_crowd_present(const sps_crowd_t *crowd, sps_deadline_t now);

/* A batch of so many loads has left. */
void sps_crowd_note_batch(sps_crowd_t *crowd, sps_deadline_t now, int loads);

/* A yield has just ended, during which so many operations were queued. */
void sps_crowd_note_yield(sps_crowd_t *crowd, sps_deadline_t now, apr_interval_time_t lasted,
                          unsigned arrivals);

#endif
