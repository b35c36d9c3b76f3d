#include "config.h"
#include "session/remember.h"

#include "codec/value.h"
#include "session/session_private.h"

/* SpringSessionRememberMeServices leaves no trace but a long idle time, 30 days by default. */
#define SHORTEST_REMEMBERED_BY_JAVA (7 * 24 * 60 * 60)

sps_code_t sps_remember_set_interval(sps_session_t *session, int32_t interval, bool remember,
                                     sps_result_t *result)
{
    bool marked = sps_session_get(session, SPS_REMEMBER_ATTRIBUTE).data != NULL;

    sps_session_set_interval(session, interval);
    /* A long timeout alone is marked too, or it would pass for Java's remember-me. */
    if (!remember && (marked || interval < SHORTEST_REMEMBERED_BY_JAVA)) {
        return SPS_OK;
    }
    return sps_session_set(
        session, SPS_REMEMBER_ATTRIBUTE,
        sps_value_encode_int(remember ? interval : -1, session->rules->serializer, session->pool),
        result);
}

int32_t sps_remembered_for(sps_session_t *session, int32_t usual_interval)
{
    sps_bytes_t mark = sps_session_get(session, SPS_REMEMBER_ATTRIBUTE);
    int32_t interval = session->record.interval;
    int64_t seconds = -1;
    sps_result_t ignored;

    if (mark.data != NULL) {
        return sps_value_read_integer(mark, &seconds, session->pool, &ignored) == SPS_OK &&
                       seconds > 0 && seconds <= INT32_MAX
                   ? (int32_t)seconds
                   : -1;
    }
    return interval >= SHORTEST_REMEMBERED_BY_JAVA && usual_interval >= 0 &&
                   interval > usual_interval && sps_session_user(session) != NULL
               ? interval
               : -1;
}
