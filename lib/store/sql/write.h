/* Saves, touches and deletes are all writes, and a batch of writes is one transaction. */
#ifndef SPS_SQL_WRITE_H
#define SPS_SQL_WRITE_H

#include "store/sql/locks.h"
#include "store/sql/sql.h"

/* A session that a transaction deletes. It did so if one of the steps changed a row. */
typedef struct sps_sql_ending_t {
    const sps_record_t *record;
    const sps_sql_step_t *steps[2]; /* either may be NULL */
    apr_array_header_t *report;     /* the write's `ended` or `expired` */
} sps_sql_ending_t;

struct sps_sql_write_t {
    const char *id;             /* the stored one; NULL to create */
    const sps_change_t *change; /* NULL to delete */

    /* What the latest transaction did, which counts once that is committed. */
    sps_code_t outcome;           /* SPS_PENDING: it takes another transaction */
    const char *refusal;          /* explains an outcome that is a failure */
    apr_array_header_t *endings;  /* of sps_sql_ending_t; may be NULL */
    const sps_sql_step_t *insert; /* that gave the session its new id; may be NULL */
    const sps_sql_step_t *rivals; /* that read the user's other sessions; may be NULL */
    bool worth_waiting;           /* for the row that kept it pending */
    bool try_again;               /* at once, with one of the following set */

    /* What is read only once it has turned out to be needed. */
    bool reads_new_id;
    bool reads_all_rivals;

    bool held_up; /* so left out for now */
    sps_code_t code;
    sps_result_t *result;                /* may be NULL */
    apr_array_header_t *ended, *expired; /* of sps_ended_t, with copies in `pool`; may be NULL */
    apr_pool_t *pool;
};

static inline void sps_sql_answer(sps_sql_write_t *write, sps_code_t code)
{
    write->code = write->result != NULL ? sps_answer(write->result, code) : code;
}

/* Answers a write with a failure. */
#define sps_sql_refuse(write, failure, ...) \
    ((write)->code =                        \
         (write)->result != NULL ? sps_fail((write)->result, failure, __VA_ARGS__) : (failure))

/* Answers a write that the tables cannot take, or whose session cannot be in them. */
void sps_sql_check_write(const sps_sql_layout_t *layout, sps_sql_write_t *write);

/* Locks the writes' sessions, applies them in order and commits. */
bool sps_sql_transact(sps_sql_pipeline_t *pipeline, sps_sql_write_t *const *writes, int count,
                      sps_sql_locking_t locking);

#endif
