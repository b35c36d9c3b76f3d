/* The two halves of sps_sql_transact(). The first round trip locks the sessions and reads them;
 * from that, the second knows exactly what to write. */
#ifndef SPS_SQL_TRANSACTION_H
#define SPS_SQL_TRANSACTION_H

#include "store/common/rules.h"
#include "store/sql/write.h"

typedef struct sps_sql_transaction_t {
    sps_sql_pipeline_t *pipeline;
    sps_sql_locking_t locking;
    apr_hash_t *records;        /* the sessions as the steps so far leave them */
    apr_hash_t *locked;         /* those that are ours; NULL if all are */
    apr_hash_t *put_off;        /* by id, the first write of a session that stays pending */
    apr_array_header_t *reads;  /* of sps_sql_step_t *, for `records` */
    apr_array_header_t *probes; /* of sps_sql_step_t *, which must find nothing */
    sps_result_t refusal;       /* of the write that is being applied */
} sps_sql_transaction_t;

static inline bool sps_sql_is_capped(const sps_change_t *change)
{
    return change != NULL && sps_cap_applies(change);
}

/* The id of the row that a write needs; NULL if there is none. */
static inline const char *sps_sql_row_id(const sps_sql_write_t *write)
{
    return write->id == NULL && write->reads_new_id ? write->change->new_id : write->id;
}

/* Thousands of sessions are ended in steps, and a step needs to know only some of them. */
static inline int sps_sql_most_rivals(const sps_sql_write_t *write)
{
    int cap = write->change->max_sessions;

    return write->reads_all_rivals || cap > INT32_MAX - SPS_SQL_BATCH_MAX ? INT32_MAX
                                                                          : cap + SPS_SQL_BATCH_MAX;
}

/* Fills in `records` and `locked`. */
bool sps_sql_lock_and_read(sps_sql_transaction_t *transaction, sps_sql_write_t *const *writes,
                           int count);

#endif
