/* The values that PHP shares with Java and other apps: those that JSON holds exactly. */
#ifndef SPS_APPS_PLAIN_VALUE_H
#define SPS_APPS_PLAIN_VALUE_H

#include "daemon/apps/serialized.h"

/* A stored value as a variable, built from its JSON alone: whatever the bytes are, PHP gets only
 * scalars and arrays. NULL if it cannot be decoded. */
sps_php_variable_t *sps_plain_value_read(const char *name, sps_bytes_t stored, apr_pool_t *pool);

/* The bytes to store for a serialized value, in place of `replaced`. No data unless reading them
 * gives that very value again. */
sps_bytes_t sps_plain_value_write(sps_bytes_t serialized, sps_bytes_t replaced,
                                  sps_serializer_t serializer, apr_pool_t *pool);

#endif
