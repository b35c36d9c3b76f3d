/* Builds JSON from stored text, which may be malformed. */
#include "config.h"

#include "httpd/admin/json.h"

#include "admin/record.h"
#include "base/text.h"

#define REPLACEMENT_CHARACTER "\xEF\xBF\xBD"

json_t *sps_admin_string(const char *text, apr_pool_t *pool)
{
    sps_buffer_t clean = {.pool = pool};

    if (text == NULL) {
        return json_null();
    }
    const unsigned char *at = (const unsigned char *)text;
    const unsigned char *end = at + strlen(text);
    while (at < end) {
        const unsigned char *start = at;
        if (sps_utf8_next(&at, end) < 0) {
            sps_buffer_add_text(&clean, REPLACEMENT_CHARACTER);
        }
        else {
            sps_buffer_add(&clean, start, (apr_size_t)(at - start));
        }
    }
    return json_string(sps_buffer_text(&clean));
}

json_t *sps_admin_instant(int64_t time, apr_pool_t *pool)
{
    return json_string(sps_time_text(time, time % 1000 != 0, pool));
}

static int append(const char *text, size_t size, void *out)
{
    sps_buffer_add(out, text, size);
    return 0;
}

void sps_admin_dump(sps_buffer_t *out, json_t *json)
{
    json_dump_callback(json, append, out,
                       JSON_COMPACT | JSON_ENSURE_ASCII | JSON_ENCODE_ANY |
                           JSON_REAL_PRECISION(12));
    json_decref(json);
}
