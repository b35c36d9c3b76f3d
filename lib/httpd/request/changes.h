/* Changing a request's session, for apps, the configuration and other modules. */
#ifndef SPS_HTTPD_CHANGES_H
#define SPS_HTTPD_CHANGES_H

#include "httpd/request/request.h"

/* sps_unit_apply() with the settings of `r`; it also saves under SpringSessionFlushMode immediate.
 * The caller decides whether a login is allowed, and whether a failure is to be the response
 * (sps_request_fail). */
sps_code_t sps_change_apply(request_rec *r, const sps_commands_t *commands, sps_result_t *result);

/* The same, with a failure as the response. */
void sps_change_apply_or_fail(request_rec *r, const sps_commands_t *commands);

/* Evaluates a string expression of the named directive. */
sps_code_t sps_change_evaluate(request_rec *r, const ap_expr_info_t *expression,
                               const char *directive, const char **text, sps_result_t *result);

#endif
