#include "config.h"
#include "values.h"

#include "base/text.h"
#include "codec/json.h"

#define LIMIT 16384

static void check_rendering(sps_bytes_t json, apr_pool_t *pool)
{
    sps_json_node_t root;
    sps_result_t result;

    SPS_FUZZ_CHECK(json.size <= LIMIT);
    SPS_FUZZ_CHECK(sps_json_read(json, &root, pool, &result) == SPS_OK);
    for (apr_size_t i = 0; i < json.size; i++) {
        SPS_FUZZ_CHECK(json.data[i] >= ' ' && json.data[i] <= '~');
    }
}

/* Whatever is stored, a number that replaces it reads back as itself. */
static void check_replacing(sps_bytes_t value, apr_pool_t *pool)
{
    sps_serializer_t serializer =
        value.size > 0 && value.data[0] == 0xAC ? SPS_SERIALIZER_JAVA : SPS_SERIALIZER_JSON;
    json_t *number = json_integer(300);
    sps_bytes_t stored;
    sps_bytes_t text;
    sps_result_t result;

    SPS_FUZZ_CHECK(sps_value_encode(number, value, serializer, &stored, pool, &result) == SPS_OK);
    SPS_FUZZ_CHECK(sps_value_text(stored, LIMIT, &text, pool, &result) == SPS_OK);
    SPS_FUZZ_CHECK(strtod((const char *)text.data, NULL) == 300);
    json_decref(number);
}

sps_code_t sps_fuzz_value(sps_bytes_t value, sps_bytes_t *json, apr_pool_t *pool)
{
    sps_buffer_t out = {.pool = pool};
    sps_result_t result;
    sps_bytes_t text;
    const char *string;
    int64_t number;

    if (sps_value_text(value, LIMIT, &text, pool, &result) == SPS_OK) {
        SPS_FUZZ_CHECK(sps_utf8_length((const char *)text.data, text.size) >= 0);
    }
    sps_value_read_string(value, &string, pool, &result);
    sps_value_read_integer(value, &number, pool, &result);
    check_replacing(value, pool);

    sps_code_t code = sps_value_render(value, LIMIT, &out, &result);
    *json = sps_buffer_bytes(&out);
    if (code == SPS_OK) {
        check_rendering(*json, pool);
    }
    else {
        SPS_FUZZ_CHECK(out.size == 0 && sps_failed(code) && result.message[0] != '\0');
    }
    return code;
}
