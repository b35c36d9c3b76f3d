/* The save handler: what PHP's calls mean for a session of the app's own, and for the shared one.
 *
 * For the first they mean what they say. The shared one has the module's id whatever PHP thinks,
 * and holds a login that PHP must not lose on the way: PHP also "destroys" a session to regenerate
 * its id or when it cannot unserialize it, and Symfony does when it is empty. */
#include "config.h"
#include "php/store.h"

#include <SAPI.h>
#include <apr_strings.h>
#include <ext/standard/base64.h>

static zend_result warn(const char *what, const sps_result_t *result)
{
    php_error_docref(NULL, E_WARNING, "spring_session cannot %s the session: %s", what,
                     result->message);
    return FAILURE;
}

static bool is_shared(void)
{
    return SPS_G(request).name == NULL;
}

static bool same(const zend_string *known, const zend_string *key)
{
    return known != NULL && zend_string_equals(known, key);
}

/* Whether this is the innermost of PHP's session functions that is running. A framework's handler
 * may stand between it and us. */
static bool called_by(const char *name)
{
    for (const zend_execute_data *frame = EG(current_execute_data); frame != NULL;
         frame = frame->prev_execute_data) {
        const zend_function *function = frame->func;
        if (function != NULL && function->type == ZEND_INTERNAL_FUNCTION &&
            function->common.scope == NULL && function->common.function_name != NULL &&
            strncmp(ZSTR_VAL(function->common.function_name), "session_", 8) == 0) {
            return strcmp(ZSTR_VAL(function->common.function_name), name) == 0;
        }
    }
    return false;
}

static bool rotating(void)
{
    return is_shared() && called_by("session_regenerate_id");
}

/* ---- The shared session's id ---- */

/* Makes session_id() what the module's cookie holds by default. */
static void adopt_shared_id(void)
{
    sps_php_request_t *request = &SPS_G(request);
    const char *id = request->briefing.id;
    zend_string *key = php_base64_encode((const unsigned char *)id, strlen(id));

    sps_php_keep(&PS(id), key);
    sps_php_keep(&request->shared_key, key);
    zend_string_release(key);
}

static bool came_in(int source, const zend_string *key)
{
    zval *values = &PG(http_globals)[source];
    zval *value = Z_TYPE_P(values) == IS_ARRAY
                      ? zend_hash_str_find_deref(Z_ARRVAL_P(values), PS(session_name),
                                                 strlen(PS(session_name)))
                      : NULL;

    return value != NULL && Z_TYPE_P(value) == IS_STRING && same(Z_STR_P(value), key);
}

/* Whether the script gave this id to session_id(). What the client sends is for httpd to judge. */
static bool is_chosen(const zend_string *key)
{
    return key != NULL && ZSTR_LEN(key) > 0 && !same(SPS_G(request).shared_key, key) &&
           !came_in(TRACK_VARS_COOKIE, key) &&
           (PS(use_only_cookies) ||
            (!came_in(TRACK_VARS_GET, key) && !came_in(TRACK_VARS_POST, key)));
}

static sps_code_t rotate(const char *chosen, sps_result_t *result)
{
    if (SG(headers_sent)) {
        return sps_fail(result, SPS_E_INVALID,
                        "its id cannot change after the response's headers have left");
    }
    return sps_php_change(
        &(sps_call_t){.type = SPS_CALL_ROTATE, .chosen = chosen, .keeps_lease = true}, result);
}

/* ---- Opening and reading ---- */

static PS_OPEN_FUNC(spring_session)
{
    sps_php_request_t *request = &SPS_G(request);
    sps_result_t result;

    if (sps_php_begin_request(&result) != SPS_OK) {
        return warn("open", &result);
    }
    request->name = strcmp(session_name, request->briefing.cookie_name) != 0
                        ? apr_pstrdup(request->pool, session_name)
                        : NULL;
    PS_SET_MOD_DATA(request);
    if (is_shared() && !rotating()) {
        sps_php_report();
        if (request->briefing.id != NULL && !is_chosen(PS(id))) {
            adopt_shared_id();
        }
    }
    return SUCCESS;
}

static PS_CLOSE_FUNC(spring_session)
{
    if (!rotating()) {
        sps_php_close();
    }
    PS_SET_MOD_DATA(NULL);
    return SUCCESS;
}

static PS_CREATE_SID_FUNC(spring_session)
{
    zend_string *key = php_session_create_id(mod_data);

    if (SPS_G(request).pool != NULL) {
        sps_php_keep(&SPS_G(request).unused_key, key);
    }
    return key;
}

/* An id counts as known where the store cannot say, so that reading fails and no new cookie
 * replaces the user's. */
static PS_VALIDATE_SID_FUNC(spring_session)
{
    sps_php_request_t *request = &SPS_G(request);

    if (is_shared()) {
        return called_by("session_create_id") || rotating() ? FAILURE : SUCCESS;
    }
    if (same(request->unused_key, key) || php_session_valid_key(ZSTR_VAL(key)) != SUCCESS) {
        return FAILURE;
    }
    request->read_ahead = sps_php_read(SPS_CALL_FIND, key) != SPS_ABSENT;
    return request->read_ahead ? SUCCESS : FAILURE;
}

static sps_code_t read_own(zend_string *key, sps_result_t *result)
{
    sps_php_request_t *request = &SPS_G(request);
    bool read_ahead = request->read_ahead && same(request->key, key);

    request->read_ahead = false;
    sps_php_keep(&request->unused_key, NULL);
    if (php_session_valid_key(ZSTR_VAL(key)) != SUCCESS) {
        return sps_fail(result, SPS_E_INVALID,
                        "its id is too long, or has other characters than A-Z, a-z, 0-9, \"-\" and "
                        "\",\"");
    }
    if (!read_ahead) {
        sps_php_read(SPS_CALL_OPEN, key);
    }
    *result = request->failure;
    return result->code;
}

/* A script that gives the session an id of its making wants the old one to be of no more use. */
static sps_code_t read_shared(zend_string *key, sps_result_t *result)
{
    sps_php_request_t *request = &SPS_G(request);
    bool chosen = request->briefing.id != NULL && is_chosen(key);

    if (sps_php_read(SPS_CALL_OPEN, key) != SPS_OK) {
        *result = request->failure;
        return result->code;
    }
    if (chosen && rotate(ZSTR_VAL(key), result) != SPS_OK) {
        return result->code;
    }
    adopt_shared_id();
    return SPS_OK;
}

/* While it regenerates the id, PHP keeps $_SESSION and expects to read nothing. */
static PS_READ_FUNC(spring_session)
{
    sps_result_t result;

    if (rotating()) {
        if (rotate(NULL, &result) != SPS_OK) {
            return warn("rotate", &result);
        }
        adopt_shared_id();
        *val = ZSTR_EMPTY_ALLOC();
        return SUCCESS;
    }
    if ((is_shared() ? read_shared(key, &result) : read_own(key, &result)) != SPS_OK) {
        return warn("read", &result);
    }
    *val = zend_string_copy(SPS_G(request).data);
    return SUCCESS;
}

/* ---- Writing and destroying ---- */

static sps_bytes_t bytes_of(const zend_string *text)
{
    return (sps_bytes_t){(const unsigned char *)ZSTR_VAL(text), ZSTR_LEN(text)};
}

/* With such a key PHP's own format gives up, and has the handler store nothing at all. */
static bool has_unwritable_key(void)
{
    zval *variables = &PS(http_session_vars);
    zend_string *key = NULL;

    ZVAL_DEREF(variables);
    if (Z_TYPE_P(variables) == IS_ARRAY) {
        ZEND_HASH_FOREACH_STR_KEY(Z_ARRVAL_P(variables), key)
        {
            if (key != NULL && memchr(ZSTR_VAL(key), '|', ZSTR_LEN(key)) != NULL) {
                return true;
            }
        }
        ZEND_HASH_FOREACH_END();
    }
    return false;
}

/* Symfony writes to an id that it has not read, if it takes that to be new. Then the script has
 * seen none of what is stored, so none of that is removed. */
static sps_code_t open_unread(zend_string *key, sps_result_t *result)
{
    sps_php_request_t *request = &SPS_G(request);

    if (request->key == NULL || (!is_shared() && !same(request->key, key))) {
        if (sps_php_read(SPS_CALL_OPEN, key) == SPS_OK) {
            sps_php_keep(&request->data, ZSTR_EMPTY_ALLOC());
        }
    }
    if (is_shared()) {
        sps_php_keep(&request->shared_key, key);
    }
    *result = request->failure;
    return request->data != NULL ? SPS_OK : result->code;
}

static sps_code_t write_data(zend_string *key, zend_string *data, sps_result_t *result)
{
    sps_php_request_t *request = &SPS_G(request);

    if (ZSTR_LEN(data) == 0 && has_unwritable_key()) {
        return sps_fail(result, SPS_E_INVALID,
                        "a key of $_SESSION holds a \"|\", which needs "
                        "session.serialize_handler = php_serialize");
    }
    if (open_unread(key, result) != SPS_OK) {
        return result->code;
    }
    if (same(request->data, data)) {
        return SPS_OK;
    }
    sps_call_t call = {.type = SPS_CALL_WRITE,
                       .keeps_lease = rotating(),
                       .before = bytes_of(request->data),
                       .after = bytes_of(data)};
    if (sps_php_change(&call, result) == SPS_OK) {
        sps_php_keep(&request->data, data);
    }
    return result->code;
}

/* After an exception, as for a closure in $_SESSION, the text is cut short. */
static PS_WRITE_FUNC(spring_session)
{
    sps_result_t result;

    if (EG(exception) != NULL) {
        return FAILURE;
    }
    return write_data(key, val, &result) == SPS_OK ? SUCCESS : warn("write", &result);
}

static PS_DESTROY_FUNC(spring_session)
{
    sps_call_t call = {.type = SPS_CALL_DESTROY};
    sps_result_t result;

    if (!is_shared()) {
        if (!same(SPS_G(request).key, key)) {
            sps_php_close();
            sps_php_keep(&SPS_G(request).key, key);
        }
    }
    else if (rotating()) {
        return SUCCESS;
    }
    else if (called_by("session_start") || called_by("session_reset") ||
             called_by("session_decode")) {
        call.type = SPS_CALL_DISCARD;
    }
    else if (!called_by("session_destroy")) {
        return ps_write_spring_session(mod_data, key, ZSTR_EMPTY_ALLOC(), 0);
    }
    if (sps_php_change(&call, &result) != SPS_OK) {
        return warn("destroy", &result);
    }
    sps_php_close();
    return SUCCESS;
}

/* The module sweeps the store. */
static PS_GC_FUNC(spring_session)
{
    return *nrdels = 0;
}

const ps_module sps_php_save_handler = {
    .s_name = "spring_session",
    .s_open = ps_open_spring_session,
    .s_close = ps_close_spring_session,
    .s_read = ps_read_spring_session,
    .s_write = ps_write_spring_session,
    .s_destroy = ps_delete_spring_session,
    .s_gc = ps_gc_spring_session,
    .s_create_sid = ps_create_sid_spring_session,
    .s_validate_sid = ps_validate_sid_spring_session,
    .s_update_timestamp = ps_write_spring_session,
};
