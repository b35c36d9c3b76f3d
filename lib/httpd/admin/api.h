/* The operations of the admin API. Each answers the request, and returns what a handler does. */
#ifndef SPS_ADMIN_API_H
#define SPS_ADMIN_API_H

#include "httpd/config/data_source.h"

typedef struct sps_admin_call_t {
    request_rec *r;
    sps_data_source_t *source;
    const char *id; /* the session that the path names, if any */
} sps_admin_call_t;

typedef int sps_admin_operation_fn(const sps_admin_call_t *call);

sps_admin_operation_fn sps_admin_report_status;
sps_admin_operation_fn sps_admin_list_sessions;
sps_admin_operation_fn sps_admin_revoke_user;
sps_admin_operation_fn sps_admin_show_session;
sps_admin_operation_fn sps_admin_revoke_session;
sps_admin_operation_fn sps_admin_change_attributes;

#endif
