/* A session as the admin API shows it. */
#ifndef SPS_ADMIN_DESCRIBE_H
#define SPS_ADMIN_DESCRIBE_H

#include "base/buffer.h"
#include "session/session.h"

/* Appends the object that Spring Boot Actuator calls a SessionDescriptor. */
void sps_admin_describe(sps_buffer_t *out, const sps_record_t *record);

/* The same, plus the user and the attributes' values. */
void sps_admin_describe_fully(sps_buffer_t *out, sps_session_t *session);

#endif
