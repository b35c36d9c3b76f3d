/* Shows, changes and revokes sessions, and logs who did it. */
#include "config.h"

#include <apr_strings.h>

#include "admin/revocation.h"
#include "httpd/admin/api.h"
#include "httpd/admin/describe.h"
#include "httpd/admin/exchange.h"
#include "httpd/config/log.h"

static sps_code_t load(const sps_admin_request_t *request, sps_session_t **session,
                       sps_result_t *result)
{
    sps_op_t op = {.kind = SPS_OP_LOAD, .ids = &request->id, .count = 1};
    sps_reply_t reply;
    if (sps_admin_run(request, op, &reply) != SPS_OK) {
        *result = reply.result;
        return reply.result.code;
    }
    if (reply.records->nelts == 0) {
        return sps_answer(result, SPS_ABSENT);
    }
    *session = sps_session_open(request->rules, APR_ARRAY_IDX(reply.records, 0, sps_record_t *),
                                request->r->pool);
    return SPS_OK;
}

static int send_nothing(request_rec *r)
{
    r->status = HTTP_NO_CONTENT;
    return OK;
}

/* `deed` follows "may have", as in "revoked session 1a2b3c4d". */
static int fail_write(request_rec *r, const char *deed, bool uncertain, const sps_result_t *result)
{
    if (!uncertain) {
        return sps_admin_fail(r, result);
    }
    ap_log_rerror(APLOG_MARK, APLOG_WARNING, 0, r,
                  SPS_LOGNO(0805) "admin %s may have %s; the session store did not confirm it: %s",
                  r->user, deed, result->message);
    return sps_admin_fail_uncertainly(r, result);
}

static const char *deed_on(const sps_admin_request_t *request, const char *verb)
{
    return apr_psprintf(request->r->pool, "%s session %.*s", verb, SPS_ID_SHOWN, request->id);
}

/* In a header, so that it can go with any status. */
static void tell_count(request_rec *r, const sps_revocation_t *revocation)
{
    apr_table_setn(r->headers_out, "Revoked-Sessions", apr_ltoa(r->pool, revocation->revoked));
}

int sps_admin_revoke_user(const sps_admin_request_t *request)
{
    request_rec *r = request->r;
    sps_revocation_t revocation = {.repository = request->repository};
    const char *username;
    if (sps_admin_read_username(r, true, &username, &revocation.result) != SPS_OK) {
        return sps_admin_fail(r, &revocation.result);
    }
    sps_code_t code = sps_revoke_all(&revocation, username, r->pool);
    tell_count(r, &revocation);
    if (revocation.revoked > 0) {
        ap_log_rerror(APLOG_MARK, APLOG_INFO, 0, r,
                      SPS_LOGNO(0802) "admin %s revoked %ld session(s) of %s", r->user,
                      revocation.revoked, username);
    }
    if (code != SPS_OK) {
        return fail_write(r, apr_pstrcat(r->pool, "revoked sessions of ", username, NULL),
                          revocation.uncertain, &revocation.result);
    }
    return sps_admin_send_json(r, HTTP_OK,
                               json_pack("{s:I}", "revoked", (json_int_t)revocation.revoked));
}

int sps_admin_show_session(const sps_admin_request_t *request)
{
    sps_buffer_t out = {.pool = request->r->pool};
    sps_session_t *session = NULL;
    sps_result_t result;
    if (load(request, &session, &result) != SPS_OK) {
        return sps_admin_fail(request->r, &result);
    }
    sps_admin_describe_fully(&out, session, request->rules->serializer, &request->own);
    return sps_admin_send(request->r, SPS_ADMIN_JSON_TYPE, out.data, out.size);
}

/* As in Actuator, deleting what is not there succeeds. */
int sps_admin_revoke_session(const sps_admin_request_t *request)
{
    request_rec *r = request->r;
    sps_revocation_t revocation = {.repository = request->repository};
    const char *deed = deed_on(request, "revoked");
    if (sps_revoke_ids(&revocation, &request->id, 1, r->pool) != SPS_OK) {
        return fail_write(r, deed, revocation.uncertain, &revocation.result);
    }
    tell_count(r, &revocation);
    if (revocation.revoked > 0) {
        ap_log_rerror(APLOG_MARK, APLOG_INFO, 0, r, SPS_LOGNO(0803) "admin %s %s", r->user, deed);
    }
    return send_nothing(r);
}

/* The last access stays as it is: an operator's change is not the user's activity. */
int sps_admin_change_attributes(const sps_admin_request_t *request)
{
    request_rec *r = request->r;
    const char *deed = deed_on(request, "changed attributes of");
    sps_session_t *session = NULL;
    json_t *members;
    sps_reply_t reply;
    sps_change_t change;
    int status = sps_admin_read_object(r, request->rules->max_size, &members);
    if (members == NULL) {
        return status;
    }
    if (load(request, &session, &reply.result) != SPS_OK ||
        sps_session_set_all(session, members, &reply.result) != SPS_OK) {
        return sps_admin_fail(r, &reply.result);
    }
    if (sps_session_change(session, &change) &&
        sps_admin_run(request, (sps_op_t){.kind = SPS_OP_SAVE, .change = &change}, &reply) !=
            SPS_OK) {
        return fail_write(r, deed, sps_outcome_unknown(reply.result.code), &reply.result);
    }
    ap_log_rerror(APLOG_MARK, APLOG_INFO, 0, r, SPS_LOGNO(0804) "admin %s %s", r->user, deed);
    return send_nothing(r);
}
