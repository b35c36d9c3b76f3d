/* The reader, renderer and writer of Java's serialization stream. */
#include "config.h"
#include "support/values.h"

#include "codec/java.h"

void sps_fuzz(sps_bytes_t input, apr_pool_t *pool)
{
    sps_buffer_t copy = {.pool = pool};
    sps_buffer_t again = {.pool = pool};
    sps_java_list_t contents;
    sps_result_t result;
    sps_bytes_t json;

    sps_code_t code = sps_fuzz_value(input, &json, pool);
    if (sps_java_read_all(input, &contents, pool, &result) != SPS_OK ||
        sps_java_write_all(contents, 4 * input.size, &copy, &result) != SPS_OK || code != SPS_OK) {
        return;
    }
    /* Written out again it is the same value, though its size, and so its limits, may differ. */
    code = sps_value_render(sps_buffer_bytes(&copy), json.size, &again, &result);
    SPS_FUZZ_CHECK(code != SPS_E_INVALID);
    SPS_FUZZ_CHECK(code != SPS_OK || strcmp(sps_buffer_text(&again), (const char *)json.data) == 0);
}
