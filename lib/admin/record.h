/* What the command and the admin API both say of a stored session. */
#ifndef SPS_ADMIN_RECORD_H
#define SPS_ADMIN_RECORD_H

#include "session/session.h"

/* For reading only. */
sps_session_t *sps_record_open(const sps_record_t *record, apr_pool_t *pool);

/* Whose session it is; NULL for a guest's. */
const char *sps_record_owner(const sps_record_t *record, apr_pool_t *pool);

/* A copy of its attributes, sorted by name. */
apr_array_header_t *sps_record_attributes(const sps_record_t *record, apr_pool_t *pool);

/* Those of `records` (sps_record_t *) that Spring Security has not marked as expired. */
apr_array_header_t *sps_records_listed(const apr_array_header_t *records, apr_pool_t *pool);

/* ISO 8601, in UTC. */
const char *sps_time_text(int64_t time, bool milliseconds, apr_pool_t *pool);

#endif
