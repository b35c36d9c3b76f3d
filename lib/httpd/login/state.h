/* What this folder keeps: for one request from the client, and in the session. */
#ifndef SPS_HTTPD_LOGIN_STATE_H
#define SPS_HTTPD_LOGIN_STATE_H

#include "httpd/request/request.h"

typedef struct sps_login_state_t {
    const char *login_page; /* where the guard sends a browser whose page is to be saved */
    bool logged_in_before;  /* a login location was asked by a user who needs no login */
    bool csrf_checked;
    int csrf_status;
    const apr_array_header_t *logout_cookies; /* NULL until the session has ended */
} sps_login_state_t;

sps_login_state_t *sps_login_state(request_rec *r);

/* Sets one of Spring Security's attributes or, with no data, removes it. That is stored at once,
 * for a Java app behind the proxy to find. `value` has to last as long as the client's request. */
sps_code_t sps_login_store(request_rec *r, const char *name, sps_bytes_t value,
                           sps_result_t *result);

#endif
