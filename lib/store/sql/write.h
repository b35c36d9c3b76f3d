/* Saves, touches and deletes are all writes, and a batch of writes is one transaction. */
#ifndef SPS_SQL_WRITE_H
#define SPS_SQL_WRITE_H

#include "store/sql/sql.h"

/* A session that a transaction deletes. It did so if one of the steps changed a row. */
typedef struct sps_sql_ending_t {
    const sps_record_t *record;
    const sps_sql_step_t *steps[2]; /* either may be NULL */
} sps_sql_ending_t;

struct sps_sql_write_t {
    const char *id;             /* the stored one; NULL to create */
    const sps_change_t *change; /* NULL to delete */

    /* What the latest transaction did, which counts once that is committed. */
    sps_code_t outcome;          /* SPS_PENDING: another transaction holds the row */
    apr_array_header_t *endings; /* of sps_sql_ending_t; may be NULL */

    bool held_up; /* by a lock, so left out for now */
    sps_code_t code;
    sps_result_t *result;      /* may be NULL */
    apr_array_header_t *ended; /* of sps_ended_t, with copies in `pool`; may be NULL */
    apr_pool_t *pool;
};

typedef enum sps_sql_locking_t {
    SPS_SQL_SKIP, /* leave out the sessions that another transaction holds */
    SPS_SQL_WAIT  /* wait for them, briefly */
} sps_sql_locking_t;

/* Locks the writes' sessions, applies them in order and commits. */
bool sps_sql_transact(sps_sql_pipeline_t *pipeline, sps_sql_write_t *const *writes, int count,
                      sps_sql_locking_t locking);

#endif
