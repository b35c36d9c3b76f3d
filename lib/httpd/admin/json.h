/* Builds JSON from stored text, which may be malformed. */
#ifndef SPS_ADMIN_JSON_H
#define SPS_ADMIN_JSON_H

#include <jansson.h>

#include "base/buffer.h"

/* A string in which whatever is not UTF-8 has become U+FFFD; null for NULL. */
json_t *sps_admin_string(const char *text, apr_pool_t *pool);

/* As java.time.Instant prints itself. */
json_t *sps_admin_instant(int64_t time, apr_pool_t *pool);

/* Appends `json` as compact ASCII, and releases it. */
void sps_admin_dump(sps_buffer_t *out, json_t *json);

#endif
