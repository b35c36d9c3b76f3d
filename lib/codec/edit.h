/* An app's edit of a stored Java object.
 *
 * The app sends back what it was shown, with some changes. Whatever it left as it was keeps its
 * stored form, hidden fields too. Whatever it changed or added takes the class of what the stored
 * value holds in the same place, so no other class can get in, and Java's casts still hold. */
#ifndef SPS_EDIT_H
#define SPS_EDIT_H

#include "codec/value.h"

/* SPS_ABSENT unless `json` has the "@class" of an object that `stored` holds. SPS_E_INVALID, naming
 * the field, if Java's types cannot be kept. The new value has the stored one's format. */
sps_code_t sps_edit(const json_t *json, sps_bytes_t stored, sps_bytes_t *value, apr_pool_t *pool,
                    sps_result_t *result);

#endif
