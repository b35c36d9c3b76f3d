/* What an app is told of a session. */
#ifndef SPS_EXPORT_H
#define SPS_EXPORT_H

#include "session/session.h"

/* ASCII-only JSON. Each is NULL where there is nothing to say. */
typedef struct sps_export_t {
    const char *attributes;
    const char *authorities;
    const char *omitted;
} sps_export_t;

/* `patterns` are of const char *; NULL chooses all but the reserved attributes. */
bool sps_attribute_exported(const char *name, const apr_array_header_t *patterns);

/* No text is longer than `limit`: what does not fit is left out whole and named, largest first.
 * With `rewrite`, the exported attributes count as read under SPS_SAVE_ON_GET. */
sps_export_t sps_session_export(sps_session_t *session, const apr_array_header_t *patterns,
                                apr_size_t limit, bool rewrite, apr_pool_t *pool);

#endif
