/* Reading an admin request and answering it. Whatever returns an int here returns what a handler
 * does. */
#ifndef SPS_ADMIN_EXCHANGE_H
#define SPS_ADMIN_EXCHANGE_H

#include <httpd.h>
#include <jansson.h>

#include "spring_session_base.h"

#define SPS_ADMIN_JSON_TYPE "application/json"

/* One parameter of the query, as UTF-8 text. `*value` is NULL if it was not given. */
sps_code_t sps_admin_read_parameter(request_rec *r, const char *name, const char **value,
                                    sps_result_t *result);

/* The parameter "username", which may not be empty. */
sps_code_t sps_admin_read_username(request_rec *r, bool required, const char **username,
                                   sps_result_t *result);

/* Each leaves its output as it is if the parameter was not given. */
sps_code_t sps_admin_read_number(request_rec *r, const char *name, int64_t least, int64_t most,
                                 int64_t *number, sps_result_t *result);
sps_code_t sps_admin_read_flag(request_rec *r, const char *name, bool *flag, sps_result_t *result);

/* Fails for a parameter whose name is not among `names`, which ends with NULL. */
sps_code_t sps_admin_check_parameters(request_rec *r, const char *const *names,
                                      sps_result_t *result);

/* The body as a JSON object, which lives as long as the request. If it is not one, `*object` is
 * NULL and the request has been answered. */
int sps_admin_read_object(request_rec *r, apr_size_t limit, json_t **object);

int sps_admin_send(request_rec *r, const char *type, const void *body, apr_size_t size);

/* Releases `json`. */
int sps_admin_send_json(request_rec *r, int status, json_t *json);

/* These answer with {"status": ..., "message": ...}. The last two choose the status, and the very
 * last adds "uncertain": true, for a write that may have been stored all the same. */
int sps_admin_refuse(request_rec *r, int status, const char *message);
int sps_admin_refuse_method(request_rec *r, const char *allowed);
int sps_admin_fail(request_rec *r, const sps_result_t *result);
int sps_admin_fail_uncertainly(request_rec *r, const sps_result_t *result);

#endif
