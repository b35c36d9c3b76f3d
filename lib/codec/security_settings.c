/* Reads SpringSessionSecurityVersion and SpringSessionTokenClasses. */
#include "config.h"
#include "codec/security_settings.h"

#include <stdlib.h>
#include <string.h>

#include <apr_cstr.h>
#include <apr_lib.h>
#include <apr_strings.h>

#include "base/text.h"

/* The UID changed with every release until 6.2, and has been fixed since. */
#define LAST_UID 620

/* A number of one or two digits; -1 if there is none. */
static int take_number(const char **at)
{
    apr_size_t digits = strspn(*at, "0123456789");
    int number = digits == 1 || digits == 2 ? (int)strtol(*at, NULL, 10) : -1;

    *at += digits;
    return number;
}

sps_code_t sps_security_version_parse(const char *number, const char *stack,
                                      sps_security_version_t *version, sps_result_t *result)
{
    const char *at = number;
    int major = take_number(&at);
    int minor = *at == '.' ? (at++, take_number(&at)) : -1;
    bool webflux = stack != NULL && sps_keyword_equals(stack, "webflux");

    if (major < 0 || minor < 0 || (*at != '\0' && *at != '.')) {
        return sps_fail(result, SPS_E_INVALID, "expected MAJOR.MINOR, such as 5.7 or 6.2");
    }
    if (major < 5 || (major == 5 && (minor < 6 || minor > 8))) {
        return sps_fail(
            result, SPS_E_INVALID,
            "expected a version of Spring Security, not of Spring Boot: 5.6, 5.7, 5.8, "
            "or 6.0 and later. Boot 2.7 has 5.7, Boot 3.x has 6.x, and Boot 4.x has 7.x");
    }
    if (stack != NULL && !webflux && !sps_keyword_equals(stack, "servlet")) {
        return sps_fail(result, SPS_E_INVALID, "expected servlet or webflux after the version");
    }
    *version = (sps_security_version_t){major, minor, webflux};
    return sps_answer(result, SPS_OK);
}

uint64_t sps_security_version_uid(sps_security_version_t version)
{
    int uid = 100 * version.major + 10 * version.minor;

    return uid > 0 && uid < LAST_UID ? (uint64_t)uid : LAST_UID;
}

static bool is_class_name(const char *name)
{
    for (const char *at = name; *at != '\0'; at++) {
        if (!apr_isalnum(*at) && apr_isascii(*at) && strchr("._$", *at) == NULL) {
            return false;
        }
    }
    return true;
}

sps_code_t sps_token_classes_parse(int count, char *const words[], sps_token_classes_t *classes,
                                   apr_pool_t *pool, sps_result_t *result)
{
    bool spring_only = count > 0 && sps_keyword_equals(words[0], "spring");
    apr_array_header_t *listed = apr_array_make(pool, count, sizeof(const char *));

    if (!spring_only && (count == 0 || !sps_keyword_equals(words[0], "any"))) {
        return sps_fail(result, SPS_E_INVALID, "expected any or spring, and then names of classes");
    }
    for (int i = 1; i < count; i++) {
        apr_cstr_split_append(listed, words[i], ",", true, pool);
    }
    for (int i = 0; i < listed->nelts; i++) {
        const char *name = APR_ARRAY_IDX(listed, i, const char *);
        if (!is_class_name(name)) {
            return sps_fail(result, SPS_E_INVALID,
                            "'%.200s' is not the name of a class, such as com.example.Login$Token",
                            name);
        }
    }
    *classes = (sps_token_classes_t){spring_only, listed};
    return sps_answer(result, SPS_OK);
}

bool sps_token_classes_list(const sps_token_classes_t *classes, const char *class_name)
{
    return classes->listed != NULL && apr_cstr_match_list(class_name, classes->listed);
}
