/* ODBC's connection strings: NAME=VALUE;NAME={VALUE}. */
#ifndef SPS_ODBC_STRING_H
#define SPS_ODBC_STRING_H

#include "spring_session_store.h"

/* Takes what follows "odbc:". The password goes to its field, and the other attributes become the
 * URL's parameters, in their order and with their braces. */
sps_code_t sps_odbc_string_parse(const char *text, sps_url_t *url, apr_pool_t *pool,
                                 sps_result_t *result);

/* The string for the driver manager, with the URL's password. */
const char *sps_odbc_string_write(const sps_url_t *url, apr_pool_t *pool);

#endif
