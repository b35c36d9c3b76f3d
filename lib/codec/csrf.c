/* A DefaultCsrfToken, and the mask of XorCsrfTokenRequestAttributeHandler: random bytes, then the
 * token XORed with them, in base64url. */
#include "config.h"
#include "codec/csrf.h"

#include <apr_base64.h>
#include <apr_general.h>
#include <apr_strings.h>

#include "codec/accessor.h"
#include "codec/bean.h"

#define TEXT_MAX 1024

/* NULL unless it is fit for a header. */
static const char *read_field(const sps_accessor_t *accessor, const void *token, const char *name,
                              apr_pool_t *pool)
{
    const char *text = sps_accessor_text(accessor, accessor->field(token, name), pool);

    for (const char *at = text; at != NULL && *at != '\0'; at++) {
        if (*at < ' ' || *at > '~' || at - text == TEXT_MAX) {
            return NULL;
        }
    }
    return text != NULL && *text != '\0' ? text : NULL;
}

sps_code_t sps_csrf_read(sps_bytes_t value, sps_csrf_t *csrf, apr_pool_t *pool,
                         sps_result_t *result)
{
    const sps_accessor_t *accessor;
    const void *root;

    if (value.data == NULL) {
        return sps_answer(result, SPS_ABSENT);
    }
    if (sps_accessor_open(value, &accessor, &root, pool, result) != SPS_OK) {
        return result->code;
    }
    *csrf = (sps_csrf_t){.token = read_field(accessor, root, "token", pool),
                         .header = read_field(accessor, root, "headerName", pool),
                         .parameter = read_field(accessor, root, "parameterName", pool)};
    if (csrf->token == NULL || csrf->header == NULL || csrf->parameter == NULL) {
        return sps_fail(result, SPS_E_INVALID, "the value is not a CSRF token in printable ASCII");
    }
    return SPS_OK;
}

/* Until 6.4 the two classes declared no UID, and Java computed these same ones. */
sps_code_t sps_csrf_write(const sps_csrf_t *csrf, sps_serializer_t serializer,
                          sps_security_version_t version, sps_bytes_t *value, apr_pool_t *pool,
                          sps_result_t *result)
{
    static const char *const fields[] = {"Ljava/lang/String; headerName",
                                         "Ljava/lang/String; parameterName",
                                         "Ljava/lang/String; token", NULL};
    const sps_java_class_t *type =
        version.webflux ? sps_bean_class(SPS_SECURITY_PACKAGE "web.server.csrf.DefaultCsrfToken",
                                         308340117851874929, NULL, fields, pool)
                        : sps_bean_class(SPS_SECURITY_PACKAGE "web.csrf.DefaultCsrfToken",
                                         6552658053267913685, NULL, fields, pool);
    sps_java_node_t *token = sps_java_object_new(type, pool);

    if (sps_bean_check(serializer, "a CSRF token", result) != SPS_OK) {
        return result->code;
    }
    sps_java_set(token, "headerName", sps_bean_text(csrf->header, pool));
    sps_java_set(token, "parameterName", sps_bean_text(csrf->parameter, pool));
    sps_java_set(token, "token", sps_bean_text(csrf->token, pool));
    return sps_bean_store(token, serializer, value, pool, result);
}

static char *translate(char *text, const char from[2], const char to[2])
{
    for (char *at = text; *at != '\0'; at++) {
        if (*at == from[0] || *at == from[1]) {
            *at = to[*at == from[1]];
        }
    }
    return text;
}

/* `bytes` begins with the mask, and has room for as much again. */
static const char *apply_mask(const char *token, unsigned char *bytes, apr_pool_t *pool)
{
    int size = (int)strlen(token);
    char *text = apr_palloc(pool, (apr_size_t)apr_base64_encode_len(2 * size));

    for (int i = 0; i < size; i++) {
        bytes[size + i] = bytes[i] ^ (unsigned char)token[i];
    }
    apr_base64_encode_binary(text, bytes, 2 * size);
    return translate(text, "+/", "-_");
}

sps_code_t sps_csrf_mask(const char *token, sps_security_version_t version, const char **masked,
                         apr_pool_t *pool, sps_result_t *result)
{
    unsigned char *bytes = apr_palloc(pool, 2 * strlen(token));

    if (version.major == 5) {
        *masked = token;
    }
    else if (apr_generate_random_bytes(bytes, strlen(token)) == APR_SUCCESS) {
        *masked = apply_mask(token, bytes, pool);
    }
    else {
        return sps_fail(result, SPS_E_UNSUPPORTED, "no random bytes to mask a CSRF token with");
    }
    return sps_answer(result, SPS_OK);
}

static bool same_in_constant_time(const char *one, const char *other, apr_size_t size)
{
    volatile unsigned char difference = 0;

    for (apr_size_t i = 0; i < size; i++) {
        difference |= (unsigned char)(one[i] ^ other[i]);
    }
    return difference == 0;
}

/* Masks the token with the mask that was presented, and so accepts no other spelling of it. */
bool sps_csrf_matches(const char *token, const char *presented, apr_pool_t *pool)
{
    apr_size_t size = strlen(token);
    apr_size_t length = strlen(presented);

    if (length == size) {
        return size > 0 && same_in_constant_time(token, presented, size);
    }
    if (length != (2 * size + 2) / 3 * 4) {
        return false;
    }
    unsigned char *bytes = apr_pcalloc(pool, length);
    apr_base64_decode_binary(bytes, translate(apr_pstrdup(pool, presented), "-_", "+/"));
    return same_in_constant_time(apply_mask(token, bytes, pool), presented, length);
}
