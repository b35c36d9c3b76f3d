/* The operations of the admin API. Each answers the request, and returns what a handler does. */
#ifndef SPS_ADMIN_API_H
#define SPS_ADMIN_API_H

#include "httpd/config/data_source.h"
#include "session/id.h"

typedef struct sps_admin_request_t {
    request_rec *r;
    const sps_session_rules_t *rules;
    sps_repository_t *repository;
    const char *id;       /* the session that the path names, if any */
    sps_candidates_t own; /* the ids in the operator's own cookie */
} sps_admin_request_t;

typedef int sps_admin_operation_fn(const sps_admin_request_t *request);

sps_admin_operation_fn sps_admin_report_health;
sps_admin_operation_fn sps_admin_list_users;
sps_admin_operation_fn sps_admin_list_sessions;
sps_admin_operation_fn sps_admin_revoke_user;
sps_admin_operation_fn sps_admin_show_session;
sps_admin_operation_fn sps_admin_revoke_session;
sps_admin_operation_fn sps_admin_change_attributes;

static inline sps_code_t sps_admin_run(const sps_admin_request_t *request, sps_op_t op,
                                       sps_reply_t *reply)
{
    return sps_repository_run(request->repository, &op, reply, request->r->pool);
}

#endif
