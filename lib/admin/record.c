/* What the command and the admin API both say of a stored session. */
#include "config.h"
#include "admin/record.h"

#include <stdlib.h>

#include <apr_strings.h>

#include "base/text.h"
#include "codec/expired.h"

sps_session_t *sps_record_open(const sps_record_t *record, apr_pool_t *pool)
{
    static const sps_session_rules_t rules = SPS_SESSION_RULES_DEFAULT;

    return sps_session_open(&rules, record, pool);
}

const char *sps_record_owner(const sps_record_t *record, apr_pool_t *pool)
{
    const char *principal = sps_session_principal(sps_record_open(record, pool));

    return sps_text_same(principal, SPS_ANONYMOUS_NAME) ? NULL : principal;
}

static int by_name(const void *left, const void *right)
{
    return strcmp(((const sps_attribute_t *)left)->name, ((const sps_attribute_t *)right)->name);
}

apr_array_header_t *sps_record_attributes(const sps_record_t *record, apr_pool_t *pool)
{
    apr_array_header_t *sorted = apr_array_copy(pool, record->attributes);

    qsort(sorted->elts, (size_t)sorted->nelts, sizeof(sps_attribute_t), by_name);
    return sorted;
}

apr_array_header_t *sps_records_listed(const apr_array_header_t *records, apr_pool_t *pool)
{
    apr_array_header_t *listed = apr_array_make(pool, records->nelts, sizeof(sps_record_t *));
    int64_t now = sps_now_ms();

    for (int i = 0; i < records->nelts; i++) {
        sps_record_t *record = APR_ARRAY_IDX(records, i, sps_record_t *);
        if (sps_record_live(record, now, pool)) {
            APR_ARRAY_PUSH(listed, sps_record_t *) = record;
        }
    }
    return listed;
}

const char *sps_time_text(int64_t time, bool milliseconds, apr_pool_t *pool)
{
    int fraction = (int)((time % 1000 + 1000) % 1000);
    time_t seconds = (time_t)(time / 1000 - (time % 1000 < 0));
    struct tm parts = {0};
    char text[64];

    gmtime_r(&seconds, &parts);
    strftime(text, sizeof text, "%Y-%m-%dT%H:%M:%S", &parts);
    return milliseconds ? apr_psprintf(pool, "%s.%03dZ", text, fraction)
                        : apr_pstrcat(pool, text, "Z", NULL);
}
