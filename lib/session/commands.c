#include "config.h"
#include "session/commands.h"

#include <string.h>

#include <apr_cstr.h>
#include <apr_lib.h>
#include <apr_strings.h>

#include "base/text.h"
#include "session/session.h"

#define SEPARATORS ", \t"

bool sps_header_is_ours(const char *name)
{
    for (const char *prefix = "spring-session-"; *prefix != '\0'; prefix++, name++) {
        if (*prefix == '-' ? *name == '\0' || apr_isalnum(*name) : (*name | 0x20) != *prefix) {
            return false;
        }
    }
    return true;
}

static apr_status_t release_json(void *json)
{
    json_decref(json);
    return APR_SUCCESS;
}

json_t *sps_json_keep(json_t *json, apr_pool_t *pool)
{
    apr_pool_cleanup_register(pool, json, release_json, apr_pool_cleanup_null);
    return json;
}

sps_code_t sps_json_parse(const char *text, const char **rest, json_t **json, apr_pool_t *pool,
                          sps_result_t *result)
{
    size_t flags = JSON_DECODE_ANY | JSON_ALLOW_NUL | (rest != NULL ? JSON_DISABLE_EOF_CHECK : 0);
    json_error_t error;

    *json = json_loads(text, flags, &error);
    if (*json == NULL) {
        /* Jansson goes on to quote the input, which may be a secret. */
        const char *quote = strstr(error.text, " near '");
        int length = (int)(quote != NULL ? (size_t)(quote - error.text) : strlen(error.text));
        return sps_fail(result, SPS_E_INVALID, "malformed JSON at byte %d: %.*s", error.position,
                        length, error.text);
    }
    sps_json_keep(*json, pool);
    if (rest != NULL) {
        *rest = text + error.position;
    }
    return SPS_OK;
}

/* The next of the objects that a header holds, between commas. PHP writes an empty one as []. */
static sps_code_t next_object(const char **rest, const char *example, json_t **object,
                              apr_pool_t *pool, sps_result_t *result)
{
    if (sps_json_parse(*rest, rest, object, pool, result) != SPS_OK) {
        return result->code;
    }
    if (json_is_array(*object) && json_array_size(*object) == 0) {
        *object = sps_json_keep(json_object(), pool);
    }
    *rest += strspn(*rest, " \t");
    if (!json_is_object(*object) || (**rest != ',' && **rest != '\0')) {
        return sps_fail(result, SPS_E_INVALID, "expected a JSON object, such as %s", example);
    }
    *rest += strspn(*rest, SEPARATORS);
    return SPS_OK;
}

sps_code_t sps_commands_parse_set(sps_commands_t *commands, const char *value, apr_pool_t *pool,
                                  sps_result_t *result)
{
    do {
        json_t *object = NULL;
        if (next_object(&value, "{\"cart\":[1,2],\"old\":null}", &object, pool, result) != SPS_OK) {
            return result->code;
        }
        if (commands->set == NULL) {
            commands->set = object;
        }
        else if (json_object_update(commands->set, object) != 0) {
            return sps_fail(result, SPS_E_TOO_LARGE, "out of memory");
        }
    } while (*value != '\0');
    return SPS_OK;
}

sps_code_t sps_json_add(const char *name, const json_t *a, const json_t *b, json_t **sum,
                        apr_pool_t *pool, sps_result_t *result)
{
    json_int_t whole = 0;

    *sum = NULL;
    if (!json_is_integer(a) || !json_is_integer(b)) {
        *sum = json_real(json_number_value(a) + json_number_value(b));
    }
    else if (!__builtin_add_overflow(json_integer_value(a), json_integer_value(b), &whole)) {
        *sum = json_integer(whole);
    }
    if (*sum == NULL) {
        return sps_fail(result, SPS_E_TOO_LARGE, "the sum for attribute '%.200s' is out of range",
                        name);
    }
    sps_json_keep(*sum, pool);
    return SPS_OK;
}

static sps_code_t add_amounts(json_t *totals, json_t *object, apr_pool_t *pool,
                              sps_result_t *result)
{
    for (void *at = json_object_iter(object); at != NULL; at = json_object_iter_next(object, at)) {
        const char *name = json_object_iter_key(at);
        const json_t *earlier = json_object_get(totals, name);
        json_t *amount = json_object_iter_value(at);
        if (!json_is_number(amount)) {
            return sps_fail(result, SPS_E_INVALID, "expected a number to add to '%.200s'", name);
        }
        if (earlier != NULL &&
            sps_json_add(name, earlier, amount, &amount, pool, result) != SPS_OK) {
            return result->code;
        }
        if (json_object_set(totals, name, amount) != 0) {
            return sps_fail(result, SPS_E_TOO_LARGE, "out of memory");
        }
    }
    return SPS_OK;
}

sps_code_t sps_commands_parse_increment(sps_commands_t *commands, const char *value,
                                        apr_pool_t *pool, sps_result_t *result)
{
    if (commands->increment == NULL) {
        commands->increment = sps_json_keep(json_object(), pool);
    }
    do {
        json_t *object = NULL;
        if (next_object(&value, "{\"visits\":1}", &object, pool, result) != SPS_OK ||
            add_amounts(commands->increment, object, pool, result) != SPS_OK) {
            return result->code;
        }
    } while (*value != '\0');
    return SPS_OK;
}

static char *trim(char *text, const char *unwanted)
{
    text += strspn(text, unwanted);
    apr_size_t length = strlen(text);
    while (length > 0 && strchr(unwanted, text[length - 1]) != NULL) {
        text[--length] = '\0';
    }
    return text;
}

static sps_code_t parse_timeout(sps_commands_t *commands, char *value, sps_result_t *result)
{
    sps_result_t cause;

    value = trim(value, " \t\"");
    if (sps_interval_parse(value, &commands->interval, &cause) != SPS_OK) {
        return sps_fail(result, cause.code, "timeout=%.20s: %.300s", value, cause.message);
    }
    commands->has_interval = true;
    commands->remember = false;
    return SPS_OK;
}

static sps_code_t parse_remember(sps_commands_t *commands, char *value, sps_result_t *result)
{
    value = trim(value, " \t\"");
    if (sps_interval_parse(value, &commands->interval, result) != SPS_OK ||
        commands->interval < 0) {
        return sps_fail(result, SPS_E_INVALID,
                        "remember=%.20s: expected a duration of a second or more, such as 30d",
                        value);
    }
    commands->has_interval = commands->remember = true;
    return SPS_OK;
}

static sps_code_t parse_word(sps_commands_t *commands, char *word, sps_result_t *result)
{
    char *value = strchr(word, '=');

    if (value != NULL) {
        *value++ = '\0';
    }
    word = trim(word, " \t");
    if (value != NULL && sps_keyword_equals(word, "timeout")) {
        return parse_timeout(commands, value, result);
    }
    if (value != NULL && sps_keyword_equals(word, "remember")) {
        return parse_remember(commands, value, result);
    }
    if (value == NULL && sps_keyword_equals(word, "create")) {
        commands->create = true;
    }
    else if (value == NULL && sps_keyword_equals(word, "rotate")) {
        commands->rotate = true;
    }
    else if (value == NULL && sps_keyword_equals(word, "invalidate")) {
        commands->invalidate = true;
    }
    else if (value != NULL || *word != '\0') {
        return sps_fail(result, SPS_E_INVALID,
                        "unknown command '%.24s%s'; expected create, rotate, invalidate, "
                        "timeout=SECONDS or remember=DURATION",
                        word, value != NULL ? "=" : "");
    }
    return SPS_OK;
}

sps_code_t sps_commands_parse_control(sps_commands_t *commands, const char *value, apr_pool_t *pool,
                                      sps_result_t *result)
{
    char *rest = apr_pstrdup(pool, value);

    for (char *word = apr_cstr_tokenize(",", &rest); word != NULL;
         word = apr_cstr_tokenize(",", &rest)) {
        if (parse_word(commands, word, result) != SPS_OK) {
            return result->code;
        }
    }
    return SPS_OK;
}

/* NULL unless it is a string that is not empty and holds no NUL. */
static const char *plain_string(const json_t *json)
{
    const char *text = json_string_value(json);
    return text != NULL && *text != '\0' && strlen(text) == json_string_length(json) ? text : NULL;
}

static bool read_authorities(const json_t *list, apr_array_header_t *authorities)
{
    for (size_t i = 0; i < json_array_size(list); i++) {
        const char *authority = plain_string(json_array_get(list, i));
        /* Spring refuses a blank one, and with it the whole context. */
        if (authority == NULL || authority[strspn(authority, " \t\r\n")] == '\0') {
            return false;
        }
        APR_ARRAY_PUSH(authorities, const char *) = authority;
    }
    return list == NULL || json_is_array(list);
}

sps_code_t sps_commands_parse_login(sps_commands_t *commands, const char *value, apr_pool_t *pool,
                                    sps_result_t *result)
{
    json_t *object = NULL;

    if (sps_json_parse(value, &value, &object, pool, result) != SPS_OK) {
        return result->code;
    }
    if (commands->login != NULL || value[strspn(value, " \t")] != '\0') {
        return sps_fail(result, SPS_E_INVALID, "expected one login, and nothing after it");
    }
    const json_t *authorities = json_object_get(object, "authorities");
    sps_login_t login = {.name = plain_string(json_object_get(object, "name")),
                         .authorities = apr_array_make(pool, 2, sizeof(const char *))};
    if (login.name == NULL) {
        return sps_fail(result, SPS_E_INVALID,
                        "expected an object whose \"name\" is a string that is not empty");
    }
    if (!read_authorities(authorities, login.authorities)) {
        return sps_fail(result, SPS_E_INVALID,
                        "expected \"authorities\" to be an array of strings that are not blank");
    }
    if (json_object_size(object) != (authorities != NULL ? 2 : 1)) {
        return sps_fail(result, SPS_E_INVALID,
                        "expected no members but \"name\" and \"authorities\"");
    }
    commands->login = apr_pmemdup(pool, &login, sizeof login);
    return SPS_OK;
}
