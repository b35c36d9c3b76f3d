/* A reading of the counters that all children add to. */
#ifndef SPS_ADMIN_TOTALS_H
#define SPS_ADMIN_TOTALS_H

#include <apr_tables.h>

#include "repository/repository.h"

#define SPS_EVENT_TYPES 3

typedef struct sps_totals_t {
    const char *store; /* its URL with no password, and any table or namespace */
    sps_stats_t stats;
} sps_totals_t;

extern const char *const sps_operation_names[SPS_STATS_KINDS];
extern const char *const sps_event_names[SPS_EVENT_TYPES];

/* An sps_totals_t for each store of the server. Stores of the same name are added up. */
apr_array_header_t *sps_totals_read(apr_pool_t *pool);

#endif
