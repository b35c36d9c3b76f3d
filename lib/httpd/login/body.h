/* Looks at the start of a request's body, and leaves all of it for the app. */
#ifndef SPS_HTTPD_BODY_H
#define SPS_HTTPD_BODY_H

#include <httpd.h>

#include "spring_session_base.h"

/* Reads `limit` bytes, or a little more, or the whole of a shorter body. Returns OK, or the status
 * of the error. */
int sps_body_peek(request_rec *r, apr_size_t limit, sps_bytes_t *start);

void sps_body_register(void);

#endif
