/* The ways a request changes its session: an app's headers, the configuration, other modules. */
#ifndef SPS_HTTPD_CHANGE_H
#define SPS_HTTPD_CHANGE_H

#include "httpd/request/request.h"
#include "session/commands.h"

/* Applies all of the commands or none, in the order invalidate, login, create, set, timeout,
 * rotate; and saves under SpringSessionFlushMode immediate. The caller decides whether a login is
 * allowed, and whether a failure is to be the response (sps_request_fail). */
sps_code_t sps_change_apply(request_rec *r, const sps_commands_t *commands, sps_result_t *result);

/* The same, with a failure as the response. */
void sps_change_apply_or_fail(request_rec *r, const sps_commands_t *commands);

/* The login that SpringSessionAuthorities gives this user. */
sps_code_t sps_change_login_for(request_rec *r, const char *user, sps_login_t *login,
                                sps_result_t *result);

/* SpringSessionLoginFrom remote-user, for a request that has passed authentication. */
void sps_change_log_in_remote_user(request_rec *r);

/* SpringSessionLogout, SpringSessionCreate always, SpringSessionSet and SpringSessionUnset. */
void sps_change_from_config(request_rec *r);

/* Takes the Spring-Session-* headers, or trailers, out of the response and applies them. */
void sps_change_from_headers(request_rec *r);
void sps_change_from_trailers(request_rec *r);

/* A subrequest's headers never reach a filter of ours. They are taken when it ends, or at the next
 * call of sps_change_from_subrequests(). */
void sps_change_follow_subrequest(request_rec *r);
void sps_change_from_subrequests(request_rec *r);

#endif
