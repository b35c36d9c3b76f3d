#include "config.h"
#include "httpd/mod_session/legacy_text.h"

#include <apr_strings.h>
#include <httpd.h>

#include "base/buffer.h"
#include "base/text.h"
#include "codec/value.h"

/* Followed by an attribute's name. The value is KEY=VALUE, percent-encoded. */
#define BYTES_PREFIX SPS_OWN_PREFIX "BYTES_OF."

static bool is_utf8(const char *text)
{
    return text == NULL || sps_utf8_length(text, strlen(text)) >= 0;
}

static const char *as_utf8(const char *text, apr_pool_t *pool)
{
    sps_buffer_t out = {.pool = pool};

    if (is_utf8(text)) {
        return text;
    }
    for (const unsigned char *at = (const unsigned char *)text; *at != '\0'; at++) {
        if (*at >= 0x80) {
            sps_buffer_add_byte(&out, 0xC0 | *at >> 6);
        }
        sps_buffer_add_byte(&out, *at >= 0x80 ? 0x80 | (*at & 0x3F) : *at);
    }
    return sps_buffer_text(&out);
}

sps_code_t sps_session_key_store(sps_session_key_t entry, sps_serializer_t serializer,
                                 sps_commands_t *commands, apr_pool_t *pool, sps_result_t *result)
{
    const char *name = as_utf8(entry.key, pool);
    sps_attribute_t *bytes = apr_array_push(commands->encoded);

    *bytes = (sps_attribute_t){.name = apr_pstrcat(pool, BYTES_PREFIX, name, NULL)};
    if (json_object_set_new(commands->set, name,
                            entry.value != NULL ? json_string(as_utf8(entry.value, pool))
                                                : json_null()) != 0) {
        return sps_fail(result, SPS_E_TOO_LARGE, "out of memory");
    }
    if (entry.value == NULL || (is_utf8(entry.key) && is_utf8(entry.value))) {
        return SPS_OK;
    }
    const char *pair = apr_pstrcat(pool, ap_escape_urlencoded(pool, entry.key), "=",
                                   ap_escape_urlencoded(pool, entry.value), NULL);
    return sps_value_encode_string(pair, strlen(pair), serializer, &bytes->value, pool, result);
}

sps_session_key_t sps_session_key_restore(sps_session_key_t stored, const sps_session_t *session,
                                          apr_pool_t *pool)
{
    sps_bytes_t bytes = sps_session_get(session, apr_pstrcat(pool, BYTES_PREFIX, stored.key, NULL));
    const char *pair = NULL;
    sps_result_t ignored;

    if (bytes.data == NULL || sps_value_read_string(bytes, &pair, pool, &ignored) != SPS_OK) {
        return stored;
    }
    char *key = ap_getword(pool, &pair, '=');
    char *value = apr_pstrdup(pool, pair);
    /* Java or an app may have given the attribute another value since. */
    bool current = ap_unescape_urlencoded(key) == OK && ap_unescape_urlencoded(value) == OK &&
                   strcmp(as_utf8(key, pool), stored.key) == 0 &&
                   strcmp(as_utf8(value, pool), stored.value) == 0;
    return current ? (sps_session_key_t){key, value} : stored;
}
