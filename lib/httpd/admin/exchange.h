/* Reading an admin request and answering it. Whatever returns an int here returns what a handler
 * does. */
#ifndef SPS_ADMIN_EXCHANGE_H
#define SPS_ADMIN_EXCHANGE_H

#include <httpd.h>
#include <jansson.h>

#include "base/buffer.h"

/* One parameter of the query, as UTF-8 text. `*value` is NULL if it was not given. */
sps_code_t sps_admin_read_parameter(request_rec *r, const char *name, const char **value,
                                    sps_result_t *result);

/* The body as a JSON object, which lives as long as the request. If it is not one, `*object` is
 * NULL and the request has been answered. */
int sps_admin_read_object(request_rec *r, apr_size_t limit, json_t **object);

/* Appends a JSON string, or null for NULL. */
void sps_admin_add_text(sps_buffer_t *out, const char *text);

int sps_admin_send(request_rec *r, const char *type, const void *body, apr_size_t size);
int sps_admin_send_json(request_rec *r, int status, const sps_buffer_t *json);

/* These answer with {"status": ..., "message": ...}. The last chooses the status. */
int sps_admin_refuse(request_rec *r, int status, const char *message);
int sps_admin_refuse_method(request_rec *r, const char *allowed);
int sps_admin_fail(request_rec *r, const sps_result_t *result);

#endif
