/* A session as the map holds it: one value, in either of Spring Session's two formats. No input or
 * output happens here, and reading is safe on hostile bytes. */
#ifndef SPS_HZ_SESSION_H
#define SPS_HZ_SESSION_H

#include <apr_hash.h>

#include "spring_session_store.h"

typedef enum sps_hz_format_t {
    SPS_HZ_SERIALIZABLE,      /* a MapSession in Java serialization */
    SPS_HZ_SESSION_SERIALIZER /* as HazelcastSessionSerializer writes it */
} sps_hz_format_t;

/* An Instant or a Duration, kept whole so that what we do not change stays equal. */
typedef struct sps_hz_time_t {
    int64_t seconds;
    int32_t nanos;
} sps_hz_time_t;

typedef struct sps_hz_session_t {
    apr_pool_t *pool;
    sps_hz_format_t format;
    const char *id;
    const char *original_id; /* the id before any rotation */
    sps_hz_time_t created, last_access, interval;
    apr_array_header_t *attributes; /* of sps_hz_attribute_t *, with those removed */
    apr_hash_t *by_name;
    sps_result_t damage; /* a failure if only some of the attributes could be read */
} sps_hz_session_t;

/* Fails with SPS_E_UNSUPPORTED, naming the format, if it is neither of the two. */
sps_code_t sps_hz_format_check(sps_bytes_t data, apr_pool_t *pool, sps_result_t *result);

/* The session points into `data`. It may have `damage`, and then cannot be changed or written. */
sps_code_t sps_hz_session_read(sps_bytes_t data, sps_hz_session_t **session, apr_pool_t *pool,
                               sps_result_t *result);

/* An empty session, to which the change that creates it is still to be applied. */
sps_hz_session_t *sps_hz_session_create(sps_hz_format_t format, const sps_change_t *change,
                                        apr_pool_t *pool);

/* Answers as a save does, and changes nothing unless with SPS_OK, when `result` is left alone. */
sps_code_t sps_hz_session_apply(sps_hz_session_t *session, const sps_change_t *change, int64_t now,
                                sps_result_t *result);

sps_code_t sps_hz_session_write(const sps_hz_session_t *session, sps_bytes_t *data,
                                sps_result_t *result);

bool sps_hz_session_is_live(const sps_hz_session_t *session, int64_t now);

/* For one that a query found: an extractor of the site's own may match more loosely than we do. */
bool sps_hz_session_may_be_of(const sps_hz_session_t *session, const char *principal);

/* With no attribute but Spring Security's mark of an expired session. */
sps_record_t *sps_hz_session_summary(const sps_hz_session_t *session, apr_pool_t *pool);

/* Each attribute becomes a Java serialization stream of its own. */
sps_code_t sps_hz_session_record(const sps_hz_session_t *session, sps_record_t **record,
                                 apr_pool_t *pool, sps_result_t *result);

/* The time to live, in milliseconds, that keeps the entry until the session expires. */
int64_t sps_hz_session_ttl(const sps_hz_session_t *session, int64_t now);

#endif
