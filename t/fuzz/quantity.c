/* Durations, sizes and integers. */
#include "config.h"
#include "support/fuzz.h"

#include <apr_strings.h>

#include "base/quantity.h"

void sps_fuzz(sps_bytes_t input, apr_pool_t *pool)
{
    const char *text = sps_fuzz_text(input, pool);
    apr_interval_time_t duration;
    sps_result_t result;
    apr_size_t size;
    int64_t number;

    if (sps_duration_parse(text, &duration, &result) == SPS_OK) {
        apr_interval_time_t again;
        const char *plain = apr_psprintf(pool, "%" APR_TIME_T_FMT "ms", duration / 1000);
        SPS_FUZZ_CHECK(sps_duration_parse(plain, &again, &result) == SPS_OK);
        SPS_FUZZ_CHECK(again / 1000 == duration / 1000);
    }
    if (sps_size_parse(text, &size, &result) == SPS_OK) {
        SPS_FUZZ_CHECK(size >= strtoull(text, NULL, 10));
    }
    if (sps_integer_parse(text, -5, INT32_MAX, &number, &result) == SPS_OK) {
        SPS_FUZZ_CHECK(number == strtoll(text, NULL, 10) && number >= -5 && number <= INT32_MAX);
    }
}
