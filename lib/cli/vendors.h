/* The scripts of schema/, by the name of their database. */
#ifndef SPS_CLI_VENDORS_H
#define SPS_CLI_VENDORS_H

#include <apr_pools.h>

#include "spring_session_base.h"

/* `name` is a vendor, or "drop-" and a vendor. `table` may be NULL. */
sps_code_t sps_vendor_script(const char *name, const char *table, const char **script,
                             apr_pool_t *pool, sps_result_t *result);

/* The vendor of a JDBC URL that no store here takes, such as jdbc:oracle:...; otherwise NULL. */
const char *sps_vendor_of_url(const char *url);

#endif
