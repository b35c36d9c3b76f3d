/* A session's lock: a reserved attribute that names its holder and its end, and that changes only
 * by conditional saves. So it works on every store and across nodes, and a dead holder's runs out.
 */
#ifndef SPS_APPS_LEASE_H
#define SPS_APPS_LEASE_H

#include "session/commands.h"
#include "session/session.h"

/* Each adds to `commands`, whose `encoded` is there. */

/* Makes a lease of so many seconds. Fails with SPS_E_CONFLICT while another one runs. `session` is
 * NULL if the commands create it. */
sps_code_t sps_lease_take(sps_commands_t *commands, const sps_session_t *session, int64_t seconds,
                          sps_serializer_t serializer, const char **lease, sps_result_t *result);

/* Has the save fail with SPS_E_CONFLICT unless this is still the session's lease. */
void sps_lease_require(sps_commands_t *commands, const char *lease, sps_serializer_t serializer);

/* Has the save end whatever lease is required. */
void sps_lease_end(sps_commands_t *commands);

bool sps_lease_is_held(const sps_session_t *session, const char *lease, apr_pool_t *pool);

#endif
