/* The rules of the store contract that need nothing but records, for the stores that hold those in
 * their hands while they save. */
#ifndef SPS_STORE_RULES_H
#define SPS_STORE_RULES_H

#include "spring_session_store.h"

/* The most sessions that one step of a capped login ends. */
#define SPS_CAP_STEP 250

/* No data if the record, which may be NULL, has no such attribute. */
sps_bytes_t sps_record_attribute(const sps_record_t *record, const char *name);

/* Fails with SPS_E_CONFLICT unless `stored`, which is NULL for a create, is as the change expects.
 */
sps_code_t sps_conditions_check(const sps_change_t *change, const sps_record_t *stored,
                                sps_result_t *result);

/* The two conflicts and the refusal, in the same words on every store. Each returns its code. */
sps_code_t sps_fail_changed(const char *attribute, sps_result_t *result);
sps_code_t sps_fail_taken(const char *id, sps_result_t *result);
sps_code_t sps_fail_capped(const sps_change_t *change, sps_result_t *result);

static inline bool sps_cap_applies(const sps_change_t *change)
{
    return change->max_sessions > 0 && change->principal != NULL;
}

/* Takes sessions of the change's user, as sps_record_t *, and leaves those that must end for the
 * change to fit, or fails with SPS_E_REFUSED. What must end among some of the user's sessions must
 * also end among all of them. */
sps_code_t sps_cap_keep_surplus(const sps_change_t *change, apr_array_header_t *records,
                                int64_t now, sps_result_t *result);

/* Counts the session towards its user, unless it has expired or is marked so. */
void sps_user_add_session(sps_user_t *user, const sps_record_t *record, int64_t now,
                          apr_pool_t *pool);

/* Whether an id or a user's name has the page's prefix. */
bool sps_page_wants(const sps_page_t *page, const char *text);

/* Takes all the ids of a walk, as const char *, leaves those of this page, and sets its next. */
void sps_page_keep_ids(sps_page_t *page, apr_array_header_t *ids);

/* A place in a walk as numbers. Reading gives how many `after` holds, which is none on the first
 * page; or -1 and a failure, unless it is at most `capacity` numbers. */
int sps_page_read_place(const sps_page_t *page, uint64_t *numbers, int capacity,
                        sps_result_t *result);
void sps_page_set_next(sps_page_t *page, const uint64_t *numbers, int count, apr_pool_t *pool);
sps_code_t sps_fail_place(sps_result_t *result);

/* When to hand a short page back, so that a search that finds little holds no connection long. */
sps_deadline_t sps_page_time_up(sps_deadline_t deadline);

#endif
