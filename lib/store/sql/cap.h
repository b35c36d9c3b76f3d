/* The cap on a user's sessions: which of them a login has to end. */
#ifndef SPS_SQL_CAP_H
#define SPS_SQL_CAP_H

#include "store/sql/write.h"

typedef enum sps_sql_verdict_t {
    SPS_SQL_ADMIT, /* once the victims are ended */
    SPS_SQL_REFUSE,
    SPS_SQL_STEP,    /* end the victims, commit, and ask again */
    SPS_SQL_READ_ALL /* the sessions that were read do not tell */
} sps_sql_verdict_t;

static inline bool sps_sql_is_capped(const sps_change_t *change)
{
    return change != NULL && change->max_sessions > 0 && change->principal != NULL;
}

/* Sets the write's `rivals`: a step that reads the user's live sessions, or of very many some. */
void sps_sql_add_rivals(sps_sql_pipeline_t *pipeline, sps_sql_write_t *write);

/* `records` holds the rivals, among others. Pushes an sps_record_t * for each victim, and never
 * more than SPS_SQL_BATCH_MAX. */
sps_sql_verdict_t sps_sql_judge_cap(const sps_sql_write_t *write, apr_hash_t *records,
                                    apr_array_header_t *victims);

#endif
