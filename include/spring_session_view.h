/* A stored session as other modules are shown it. */
#ifndef SPRING_SESSION_VIEW_H
#define SPRING_SESSION_VIEW_H

#include <apr_tables.h>

#include "spring_session_base.h"

/* Fields are only ever added, at the end. */
typedef struct sps_view_t {
    const char *id;
    const char *principal; /* whom it is indexed under; may be NULL */
    int64_t created;       /* milliseconds since 1970 */
    int64_t last_access;
    int32_t interval;       /* seconds; negative: never expires */
    const char *attributes; /* a JSON object, without the reserved attributes */
    const char *omitted;    /* a JSON array naming those that cannot be decoded; may be NULL */
} sps_view_t;

/* Called exactly once, on any thread, perhaps before the submitting call returns. `sessions` holds
 * sps_view_t pointers and is never NULL. Both arguments live only for the call, which may submit
 * more but must not block. */
typedef void sps_view_fn(void *baton, const sps_result_t *result,
                         const apr_array_header_t *sessions);

#endif
