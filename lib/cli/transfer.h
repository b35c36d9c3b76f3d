/* Writes sessions into the target of a copy, and counts what came of each. */
#ifndef SPS_CLI_TRANSFER_H
#define SPS_CLI_TRANSFER_H

#include "cli/store.h"

typedef struct sps_tally_t {
    const sps_cli_store_t *target;
    long copied;
    long kept; /* the target's own was as new, or newer */
    long failed;
    int store_errors; /* in a row */
} sps_tally_t;

/* One id's session in the source, and in the target. */
typedef struct sps_pair_t {
    const sps_record_t *record;
    const sps_record_t *held; /* NULL if the target has none */
} sps_pair_t;

/* Writes each sps_pair_t's record, unless the held one was used as late. A session that the target
 * cannot hold is named and counted. Anything but SPS_EXIT_OK means that the copy cannot go on. */
sps_exit_t sps_transfer(sps_tally_t *tally, const apr_array_header_t *pairs, apr_pool_t *pool);

#endif
