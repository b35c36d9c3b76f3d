/* A module that uses mod_spring_session.h as any other would, and says what it was told. */
#ifndef API_USER_H
#define API_USER_H

#include <httpd.h>
#include <http_config.h>
#include <http_protocol.h>

#include <apr_strings.h>

#include "mod_spring_session.h"

#define CALL(name) (APR_RETRIEVE_OPTIONAL_FN(spring_session_##name))

extern module AP_MODULE_DECLARE_DATA api_user_module;

/* A line: "ok DETAIL", "absent" or "failed MESSAGE". */
const char *api_user_outcome(apr_pool_t *pool, sps_code_t code, const sps_result_t *result,
                             const char *detail);

/* "ID PRINCIPAL INTERVAL ATTRIBUTES" for each, with semicolons between. */
const char *api_user_views(apr_pool_t *pool, const apr_array_header_t *sessions);

void api_user_register_suspending(void);

#endif
