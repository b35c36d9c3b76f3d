/* The authorities that the configuration gives to a login. */
#ifndef SPS_HTTPD_AUTHORITIES_H
#define SPS_HTTPD_AUTHORITIES_H

#include "httpd/request/request.h"

/* Adds those of each SpringSessionAuthority that the login's user passes. */
sps_code_t sps_authorities_grant(request_rec *r, sps_login_t *login, sps_result_t *result);

/* Adds those of SpringSessionAuthorities. */
sps_code_t sps_authorities_list(request_rec *r, apr_array_header_t *authorities,
                                sps_result_t *result);

#endif
