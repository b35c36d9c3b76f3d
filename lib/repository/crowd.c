#include "config.h"
#include "repository/crowd.h"

#define CROWD_LASTS apr_time_from_msec(10)

/* A yield may take this long, and as long again for each operation that it brings. What it takes
 * beyond that is paid for many times over with no yielding. */
#define ALLOWANCE apr_time_from_msec(1)
#define BAR_FACTOR 50
#define LONGEST_BAR apr_time_from_sec(1)

bool sps_crowd_present(const sps_crowd_t *crowd, sps_deadline_t now)
{
    return now < crowd->seen_until && now >= crowd->barred_until;
}

void sps_crowd_note_batch(sps_crowd_t *crowd, sps_deadline_t now, int loads)
{
    if (loads > 1) {
        crowd->seen_until = now + CROWD_LASTS;
    }
}

void sps_crowd_note_yield(sps_crowd_t *crowd, sps_deadline_t now, apr_interval_time_t lasted,
                          unsigned arrivals)
{
    apr_interval_time_t bar = (lasted - ((int64_t)arrivals + 1) * ALLOWANCE) * BAR_FACTOR;

    if (bar > 0) {
        crowd->barred_until = now + (bar < LONGEST_BAR ? bar : LONGEST_BAR);
    }
}
