/* A session as the admin API shows it. */
#ifndef SPS_ADMIN_DESCRIBE_H
#define SPS_ADMIN_DESCRIBE_H

#include "base/buffer.h"
#include "session/id.h"
#include "session/session.h"

/* The object that Spring Boot Actuator calls a SessionDescriptor. One of the `own` sessions also
 * has "own": true. */
json_t *sps_admin_describe(const sps_record_t *record, const sps_candidates_t *own,
                           apr_pool_t *pool);

/* Appends the same, plus the user and the attributes' values. */
void sps_admin_describe_fully(sps_buffer_t *out, sps_session_t *session,
                              sps_serializer_t serializer, const sps_candidates_t *own);

#endif
