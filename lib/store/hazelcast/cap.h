/* The cap on a user's sessions: the steps of an edit that holds that user's lock. */
#ifndef SPS_HZ_CAP_H
#define SPS_HZ_CAP_H

#include "store/hazelcast/map.h"

/* All zero for a change with no cap. */
typedef struct sps_hz_cap_t {
    const sps_change_t *change;
    sps_hz_call_t *query;
    apr_array_header_t *surplus;  /* of sps_record_t *, still to be removed */
    apr_array_header_t *removals; /* of sps_hz_call_t *, one for each of the last of those */
} sps_hz_cap_t;

/* Before the write: asks for the user's sessions, and then refuses or chooses which must end. */
void sps_hz_cap_ask(sps_hz_cap_t *cap, const sps_change_t *change, sps_hz_task_t *task);
sps_code_t sps_hz_cap_decide(sps_hz_cap_t *cap, sps_result_t *result);

/* After it: ends some of those, or returns false if none is left; and then tells the item. */
bool sps_hz_cap_evict(sps_hz_cap_t *cap, sps_hz_task_t *task);
sps_code_t sps_hz_cap_report(sps_hz_cap_t *cap, sps_save_t *item, sps_result_t *result);

#endif
