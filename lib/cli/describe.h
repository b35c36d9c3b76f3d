/* Sessions on standard output, for people or as JSON. Either way it is safe on a terminal. */
#ifndef SPS_CLI_DESCRIBE_H
#define SPS_CLI_DESCRIBE_H

#include "spring_session_store.h"

/* `records` holds sps_record_t *. */
void sps_describe_list(const apr_array_header_t *records, bool json, apr_pool_t *pool);

/* With its attributes' values. */
void sps_describe_session(const sps_record_t *record, bool json, apr_pool_t *pool);

/* The text as a JSON string, or null. */
const char *sps_describe_string(const char *text, apr_pool_t *pool);

#endif
