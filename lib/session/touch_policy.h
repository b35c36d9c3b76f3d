/* How long a session's last access may wait to be stored. */
#ifndef SPS_TOUCH_POLICY_H
#define SPS_TOUCH_POLICY_H

#include "spring_session_base.h"

typedef struct sps_touch_policy_t {
    apr_interval_time_t delay;   /* negative: it follows the session's interval */
    apr_interval_time_t timeout; /* of one operation on the store */
} sps_touch_policy_t;

static inline apr_interval_time_t sps_touch_delay(sps_touch_policy_t policy, int32_t interval)
{
    const apr_interval_time_t longest = apr_time_from_sec(30);
    apr_interval_time_t tenth = apr_time_from_sec(interval) / 10;

    if (policy.delay >= 0) {
        return policy.delay;
    }
    return interval >= 0 && tenth < longest ? tenth : longest;
}

/* Whether a session with so many milliseconds left could expire, here or in Java, during that wait.
 */
static inline bool sps_touch_is_urgent(sps_touch_policy_t policy, apr_interval_time_t delay,
                                       int64_t time_left)
{
    return time_left <= apr_time_as_msec(2 * delay + policy.timeout);
}

#endif
