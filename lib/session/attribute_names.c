/* Which names an attribute may have, and who may write it. */
#include "config.h"
#include "session/session_private.h"

#include <string.h>

#include "base/text.h"

static bool starts_with(const char *text, const char *prefix)
{
    return *text == *prefix && strncmp(text, prefix, strlen(prefix)) == 0;
}

bool sps_attribute_reserved(const char *name)
{
    return starts_with(name, "SPRING_SECURITY_") || starts_with(name, "org.springframework.") ||
           strcmp(name, SPS_WEBFLUX_PRINCIPAL_ATTRIBUTE) == 0;
}

sps_code_t sps_attribute_check_writable(const char *name, sps_result_t *result)
{
    if (sps_attribute_reserved(name)) {
        return sps_fail(result, SPS_E_INVALID,
                        "the attribute name '%.200s' is reserved for Spring, and cannot be written",
                        name);
    }
    return SPS_OK;
}

bool sps_attribute_is_identity(const char *name)
{
    return strcmp(name, SPS_CONTEXT_ATTRIBUTE) == 0 || strcmp(name, SPS_PRINCIPAL_ATTRIBUTE) == 0 ||
           strcmp(name, SPS_WEBFLUX_PRINCIPAL_ATTRIBUTE) == 0 ||
           strcmp(name, SPS_EXPIRED_ATTRIBUTE) == 0;
}

sps_code_t sps_attribute_check_name(const char *name, sps_result_t *result)
{
    apr_ssize_t length = sps_utf8_length(name, strlen(name));

    if (length < 0) {
        return sps_fail(result, SPS_E_INVALID, "the attribute name '%.60s' is not UTF-8", name);
    }
    if (length > SPS_NAME_MAX) {
        return sps_fail(result, SPS_E_TOO_LARGE,
                        "the attribute name '%.60s...' has %zd characters; the limit is %d", name,
                        length, SPS_NAME_MAX);
    }
    return SPS_OK;
}

sps_code_t sps_attribute_check_all(json_t *object, sps_result_t *result)
{
    for (void *at = json_object_iter(object); at != NULL; at = json_object_iter_next(object, at)) {
        if (sps_attribute_check_writable(json_object_iter_key(at), result) != SPS_OK) {
            return result->code;
        }
    }
    return SPS_OK;
}
