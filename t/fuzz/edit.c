/* Edits of stored objects. The input is a line of JSON, and then the value that it edits. */
#include "config.h"
#include "support/fuzz.h"

#include <string.h>

#include "codec/edit.h"

#define LIMIT 65536
#define CLASS_KEY "\"@class\":\""

static void check_no_new_class(const char *before, const char *after)
{
    for (const char *at = after; (at = strstr(at, CLASS_KEY)) != NULL; at++) {
        apr_size_t size = strlen(CLASS_KEY) + strcspn(at + strlen(CLASS_KEY), "\"") + 1;
        SPS_FUZZ_CHECK(memmem(before, strlen(before), at, size) != NULL);
    }
}

static void check_edit(const json_t *json, sps_bytes_t stored, apr_pool_t *pool)
{
    sps_buffer_t before = {.pool = pool};
    sps_buffer_t after = {.pool = pool};
    sps_result_t result;
    sps_bytes_t edited;

    if (sps_value_render(stored, LIMIT, &before, &result) != SPS_OK ||
        sps_edit(json, stored, &edited, pool, &result) != SPS_OK) {
        return;
    }
    sps_value_render(edited, LIMIT, &after, &result);
    SPS_FUZZ_CHECK(result.code == SPS_OK || result.code == SPS_E_TOO_LARGE);
    check_no_new_class(sps_buffer_text(&before), sps_buffer_text(&after));
}

void sps_fuzz(sps_bytes_t input, apr_pool_t *pool)
{
    const unsigned char *end = memchr(input.data, '\n', input.size);
    apr_size_t size = end != NULL ? (apr_size_t)(end - input.data) : 0;
    json_t *json = json_loadb((const char *)input.data, size, JSON_ALLOW_NUL, NULL);

    if (json != NULL) {
        check_edit(json, (sps_bytes_t){end + 1, input.size - size - 1}, pool);
    }
    json_decref(json);
}
