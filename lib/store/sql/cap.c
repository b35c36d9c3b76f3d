/* The cap on a user's sessions. Thousands are ended in steps, each of which reads only some: a
 * session with enough newer ones among those would also have them among all. */
#include "config.h"
#include "store/sql/cap.h"

#include <stdlib.h>

#include "base/text.h"
#include "codec/security.h"

static int rivals_read(const sps_sql_write_t *write)
{
    int most = write->change->max_sessions;

    return write->reads_all_rivals || most > INT32_MAX - SPS_SQL_BATCH_MAX
               ? INT32_MAX
               : most + SPS_SQL_BATCH_MAX;
}

void sps_sql_add_rivals(sps_sql_pipeline_t *pipeline, sps_sql_write_t *write)
{
    sps_sql_step_t *step = sps_sql_add(pipeline, SPS_QUERY_READ_RIVALS);

    step->write = write;
    sps_sql_bind_text(step->parameters, SPS_EXPIRED_ATTRIBUTE);
    sps_sql_bind_text(step->parameters, write->change->principal);
    sps_sql_bind_long(step->parameters, sps_now_ms());
    sps_sql_limit(pipeline, step, rivals_read(write));
    write->rivals = step;
}

static void sort_out(const sps_sql_write_t *write, apr_hash_t *records, apr_array_header_t *good,
                     apr_array_header_t *marked)
{
    int64_t now = sps_now_ms();

    for (apr_hash_index_t *at = apr_hash_first(NULL, records); at != NULL; at = apr_hash_next(at)) {
        const sps_record_t *record = apr_hash_this_val(at);
        if (sps_text_same(record->principal, write->change->principal) &&
            !sps_text_same(record->id, write->id) && sps_sql_is_live(record, now)) {
            APR_ARRAY_PUSH(sps_sql_is_marked(record, good->pool) ? marked : good,
                           const sps_record_t *) = record;
        }
    }
}

static int compare_use(const void *one, const void *other)
{
    const sps_record_t *a = *(sps_record_t *const *)one;
    const sps_record_t *b = *(sps_record_t *const *)other;

    if (a->last_access != b->last_access) {
        return a->last_access < b->last_access ? -1 : 1;
    }
    return (a->created > b->created) - (a->created < b->created);
}

sps_sql_verdict_t sps_sql_judge_cap(const sps_sql_write_t *write, apr_hash_t *records,
                                    apr_array_header_t *victims)
{
    apr_array_header_t *good = apr_array_make(victims->pool, 4, sizeof(sps_record_t *));
    bool read_all = write->rivals->rows < rivals_read(write);

    /* The marked ones do not count, and none of them outlives a good one. */
    sort_out(write, records, good, victims);
    int excess = good->nelts + 1 - write->change->max_sessions;
    if (excess <= 0 || write->change->cap_policy == SPS_CAP_REFUSE) {
        apr_array_clear(victims);
        return excess > 0 ? SPS_SQL_REFUSE : read_all ? SPS_SQL_ADMIT : SPS_SQL_READ_ALL;
    }
    qsort(good->elts, (apr_size_t)good->nelts, sizeof(sps_record_t *), compare_use);
    good->nelts = excess;
    apr_array_cat(victims, good);
    if (victims->nelts > SPS_SQL_BATCH_MAX) {
        victims->nelts = SPS_SQL_BATCH_MAX;
        return SPS_SQL_STEP;
    }
    return read_all ? SPS_SQL_ADMIT : SPS_SQL_STEP;
}
