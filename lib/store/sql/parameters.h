/* The parameters of a database URL, which each driver's users spell in their own way. */
#ifndef SPS_SQL_PARAMETERS_H
#define SPS_SQL_PARAMETERS_H

#include "spring_session_store.h"

/* What each driver says of a server that it will not use. */
#define SPS_SQL_NOT_PRIMARY "the server is read-only, and sessions need the writable primary"

/* Compares without regard to case, dashes and underscores: sslMode is ssl-mode. */
bool sps_sql_name_equals(const char *one, const char *other);

/* Whether `name` is among the space-separated `names`. */
bool sps_sql_name_among(const char *name, const char *names);

/* Removes the parameters that have one of the space-separated `names`, and returns the last one's
 * value; NULL if there is none. */
const char *sps_sql_parameter_take(apr_table_t *parameters, const char *names);

/* The same for a truth value: 1 or 0, or -1 if there is none. One that is neither stays. */
int sps_sql_parameter_take_flag(apr_table_t *parameters, const char *names);

/* Removes those that have one of the `names`, each with a warning. */
void sps_sql_parameters_ignore(apr_table_t *parameters, const char *names,
                               const sps_store_config_t *config);

sps_code_t sps_sql_refuse_socket_factory(sps_result_t *result);

#endif
