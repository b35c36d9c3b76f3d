/* The reader and renderer of stored JSON, with Jansson as a second opinion, and both encoders. */
#include "config.h"
#include "support/values.h"

#define FLAGS (JSON_DECODE_ANY | JSON_ALLOW_NUL)

static void check_round_trip(const json_t *json, sps_serializer_t serializer, apr_pool_t *pool)
{
    sps_buffer_t out = {.pool = pool};
    sps_result_t result;
    sps_bytes_t stored;

    if (sps_value_encode(json, (sps_bytes_t){0}, serializer, &stored, pool, &result) != SPS_OK) {
        SPS_FUZZ_CHECK(result.code == SPS_E_TOO_LARGE);
        return;
    }
    SPS_FUZZ_CHECK(sps_value_render(stored, APR_SIZE_MAX, &out, &result) == SPS_OK);
    json_t *back = json_loadb(out.data, out.size, FLAGS, NULL);
    SPS_FUZZ_CHECK(json_equal(json, back));
    json_decref(back);
}

void sps_fuzz(sps_bytes_t input, apr_pool_t *pool)
{
    sps_bytes_t rendered;

    sps_code_t code = sps_fuzz_value(input, &rendered, pool);
    /* Jansson overlooks a NUL byte that follows a number or a word. */
    if (memchr(input.data, '\0', input.size) != NULL) {
        return;
    }
    json_t *json = json_loadb((const char *)input.data, input.size, FLAGS, NULL);
    if (json != NULL && !json_is_null(json)) {
        SPS_FUZZ_CHECK(code != SPS_E_INVALID);
        check_round_trip(json, SPS_SERIALIZER_JAVA, pool);
        check_round_trip(json, SPS_SERIALIZER_JSON, pool);
    }
    json_decref(json);
}
