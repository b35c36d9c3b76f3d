/* What becomes of a URL's parameters that its store has no use for. */
#ifndef SPS_UNKNOWN_H
#define SPS_UNKNOWN_H

#include "spring_session_store.h"

/* Logs the warning. */
void sps_ignore_parameter(const char *name, const sps_store_config_t *config);

/* Ignores each with a warning, as Java's drivers ignore them. Fails for one that looks like a TLS
 * setting, since it may ask for protection: `tls_hint` then says how to ask for that. */
sps_code_t sps_unknown_parameters(const apr_table_t *parameters, const char *tls_hint,
                                  const sps_store_config_t *config, sps_result_t *result);

#endif
