/* Adding to numbers without losing a parallel request's addition. A sum is saved on the condition
 * that the number is stored as it was loaded, and is worked out again if it is not. */
#ifndef SPS_INCREMENT_H
#define SPS_INCREMENT_H

#include "session/commands.h"
#include "session/session.h"

typedef struct sps_increment_t {
    sps_attribute_t stored; /* what the sum starts from */
    json_t *amount;
} sps_increment_t;

/* Makes the commands' increments in the session, once their other values have been set. `pending`
 * is replaced, not changed; it loses the increments of what the commands have set outright. */
sps_code_t sps_increments_apply(apr_array_header_t **pending, sps_session_t *session,
                                const sps_commands_t *commands, apr_pool_t *pool,
                                sps_result_t *result);

/* The conditions of the save: `others`, and those of the increments. NULL if there are none. */
apr_array_header_t *sps_increments_expect(const apr_array_header_t *pending,
                                          const apr_array_header_t *others, apr_pool_t *pool);

/* Starts each sum again from what `stored` holds. */
sps_code_t sps_increments_redo(apr_array_header_t *pending, sps_session_t *session,
                               const sps_session_t *stored, apr_pool_t *pool, sps_result_t *result);

#endif
