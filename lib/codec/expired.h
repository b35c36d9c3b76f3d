/* The mark that Spring Security's expireNow() leaves on a session, which stays in the store until
 * its browser comes back. */
#ifndef SPS_EXPIRED_H
#define SPS_EXPIRED_H

#include "codec/security.h"
#include "spring_session_store.h"

/* Whether a value of SPS_EXPIRED_ATTRIBUTE, which may have no data, says that the session ended. */
bool sps_expired_mark_set(sps_bytes_t value, apr_pool_t *pool);

/* Whether it says that the session did not. A value that cannot be read says neither. */
bool sps_expired_mark_clear(sps_bytes_t value, apr_pool_t *pool);

/* Whether a session belongs in a list of live ones: it has not expired, and is not marked. */
bool sps_record_live(const sps_record_t *record, int64_t now, apr_pool_t *pool);

#endif
