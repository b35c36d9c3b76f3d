/* Reads the parameters and the body of an admin request, and sends its answer. */
#include "config.h"

#include "httpd/admin/exchange.h"

#include <apr_strings.h>
#include <http_protocol.h>

#include "base/quantity.h"
#include "base/text.h"
#include "httpd/admin/json.h"
#include "session/commands.h"

#define BYTE_ORDER_MARK "\xEF\xBB\xBF"

/* Not ap_args_to_table(), which cuts a value at %00 and takes the last of several: either would
 * act on a user other than the one who was named. */
sps_code_t sps_admin_read_parameter(request_rec *r, const char *name, const char **value,
                                    sps_result_t *result)
{
    const char *rest = r->args != NULL ? r->args : "";
    *value = NULL;
    while (*rest != '\0') {
        char *text = ap_getword(r->pool, &rest, '&');
        if (strcmp(ap_getword_nulls_nc(r->pool, &text, '='), name) != 0) {
            continue;
        }
        if (*value != NULL) {
            return sps_fail(result, SPS_E_INVALID, "the parameter %s is given twice", name);
        }
        if (ap_unescape_urlencoded(text) != OK || sps_utf8_length(text, strlen(text)) < 0) {
            return sps_fail(result, SPS_E_INVALID,
                            "the parameter %s is not percent-encoded UTF-8 text", name);
        }
        *value = text;
    }
    return SPS_OK;
}

sps_code_t sps_admin_read_username(request_rec *r, bool required, const char **username,
                                   sps_result_t *result)
{
    sps_code_t code = sps_admin_read_parameter(r, "username", username, result);
    if (code == SPS_OK && (*username != NULL ? **username == '\0' : required)) {
        return sps_fail(result, SPS_E_INVALID, "name a user, as in sessions?username=alice");
    }
    return code;
}

sps_code_t sps_admin_read_number(request_rec *r, const char *name, int64_t least, int64_t most,
                                 int64_t *number, sps_result_t *result)
{
    const char *text;
    sps_result_t why;
    sps_code_t code = sps_admin_read_parameter(r, name, &text, result);
    if (code == SPS_OK && text != NULL &&
        sps_integer_parse(text, least, most, number, &why) != SPS_OK) {
        return sps_fail(result, SPS_E_INVALID, "the parameter %s: %s", name, why.message);
    }
    return code;
}

sps_code_t sps_admin_read_flag(request_rec *r, const char *name, bool *flag, sps_result_t *result)
{
    const char *text;
    sps_code_t code = sps_admin_read_parameter(r, name, &text, result);
    if (code != SPS_OK || text == NULL) {
        return code;
    }
    *flag = sps_keyword_equals(text, "true");
    return *flag || sps_keyword_equals(text, "false")
               ? SPS_OK
               : sps_fail(result, SPS_E_INVALID, "the parameter %s: expected true or false", name);
}

sps_code_t sps_admin_check_parameters(request_rec *r, const char *const *names,
                                      sps_result_t *result)
{
    const char *rest = r->args != NULL ? r->args : "";
    while (*rest != '\0') {
        const char *pair = ap_getword(r->pool, &rest, '&');
        const char *name = ap_getword(r->pool, &pair, '=');
        const char *const *known = names;
        while (*known != NULL && strcmp(*known, name) != 0) {
            known++;
        }
        if (*known == NULL && *name != '\0') {
            return sps_fail(result, SPS_E_INVALID, "there is no parameter '%.60s' here", name);
        }
    }
    return SPS_OK;
}

/* Stops once there is more than `limit`. */
static apr_status_t read_body(request_rec *r, apr_size_t limit, sps_buffer_t *body)
{
    apr_bucket_brigade *brigade = apr_brigade_create(r->pool, r->connection->bucket_alloc);
    bool ended = false;
    while (!ended && body->size <= limit) {
        apr_size_t size = AP_IOBUFSIZE;
        apr_off_t length = 0;
        apr_status_t status = ap_get_brigade(r->input_filters, brigade, AP_MODE_READBYTES,
                                             APR_BLOCK_READ, (apr_off_t)size);
        if (status == APR_SUCCESS) {
            status = apr_brigade_length(brigade, 1, &length);
        }
        if (status == APR_SUCCESS) {
            size = (apr_size_t)length;
            status = apr_brigade_flatten(brigade, sps_buffer_reserve(body, size), &size);
        }
        if (status != APR_SUCCESS) {
            return status;
        }
        body->size += size;
        ended = APR_BRIGADE_EMPTY(brigade) || APR_BUCKET_IS_EOS(APR_BRIGADE_LAST(brigade));
        apr_brigade_cleanup(brigade);
    }
    return APR_SUCCESS;
}

static int parse_object(request_rec *r, sps_buffer_t *body, json_t **object)
{
    const char *text = sps_buffer_text(body);
    json_t *json;
    sps_result_t result;
    if (strlen(text) != body->size) {
        return sps_admin_refuse(r, HTTP_BAD_REQUEST, "the body has NUL bytes: send JSON in UTF-8");
    }
    if (strncmp(text, BYTE_ORDER_MARK, strlen(BYTE_ORDER_MARK)) == 0) {
        text += strlen(BYTE_ORDER_MARK);
    }
    if (sps_json_parse(text, NULL, &json, r->pool, &result) != SPS_OK) {
        return sps_admin_fail(r, &result);
    }
    if (!json_is_object(json)) {
        return sps_admin_refuse(r, HTTP_BAD_REQUEST, "the body must be a JSON object");
    }
    *object = json;
    return OK;
}

int sps_admin_read_object(request_rec *r, apr_size_t limit, json_t **object)
{
    const char *type = ap_field_noparam(r->pool, apr_table_get(r->headers_in, "Content-Type"));
    sps_buffer_t body = {.pool = r->pool};
    *object = NULL;
    if (type == NULL || ap_cstr_casecmp(type, SPS_ADMIN_JSON_TYPE) != 0) {
        return sps_admin_refuse(r, HTTP_UNSUPPORTED_MEDIA_TYPE,
                                "send the body with Content-Type: application/json");
    }
    apr_status_t status = read_body(r, limit, &body);
    if (status != APR_SUCCESS) {
        return ap_map_http_request_error(status, HTTP_BAD_REQUEST);
    }
    if (body.size > limit) {
        return sps_admin_refuse(r, HTTP_REQUEST_ENTITY_TOO_LARGE,
                                apr_psprintf(r->pool,
                                             "the body is over the %" APR_SIZE_T_FMT
                                             " bytes that a session may hold",
                                             limit));
    }
    return parse_object(r, &body, object);
}

int sps_admin_send(request_rec *r, const char *type, const void *body, apr_size_t size)
{
    apr_bucket_alloc_t *allocator = r->connection->bucket_alloc;
    apr_bucket_brigade *brigade = apr_brigade_create(r->pool, allocator);
    ap_set_content_type(r, type);
    ap_set_content_length(r, (apr_off_t)size);
    APR_BRIGADE_INSERT_TAIL(brigade, apr_bucket_transient_create(body, size, allocator));
    APR_BRIGADE_INSERT_TAIL(brigade, apr_bucket_eos_create(allocator));
    return ap_pass_brigade_fchk(r, brigade, NULL);
}

int sps_admin_send_json(request_rec *r, int status, json_t *json)
{
    sps_buffer_t out = {.pool = r->pool};
    sps_admin_dump(&out, json);
    sps_buffer_add_byte(&out, '\n');
    r->status = status;
    return sps_admin_send(r, SPS_ADMIN_JSON_TYPE, out.data, out.size);
}

static int send_error(request_rec *r, int status, const char *message, bool uncertain)
{
    if (status == HTTP_SERVICE_UNAVAILABLE) {
        apr_table_setn(r->headers_out, "Retry-After", "1");
    }
    return sps_admin_send_json(r, status,
                               json_pack("{s:i, s:o, s:o*}", "status", status, "message",
                                         sps_admin_string(message, r->pool), "uncertain",
                                         uncertain ? json_true() : NULL));
}

int sps_admin_refuse(request_rec *r, int status, const char *message)
{
    return send_error(r, status, message, false);
}

int sps_admin_refuse_method(request_rec *r, const char *allowed)
{
    apr_table_setn(r->headers_out, "Allow", allowed);
    return sps_admin_refuse(r, HTTP_METHOD_NOT_ALLOWED,
                            apr_pstrcat(r->pool, "this path takes ", allowed, NULL));
}

int sps_admin_fail(request_rec *r, const sps_result_t *result)
{
    switch (result->code) {
    case SPS_ABSENT:
        return sps_admin_refuse(r, HTTP_NOT_FOUND, "there is no live session with that id");
    case SPS_E_INVALID:
        return sps_admin_refuse(r, HTTP_BAD_REQUEST, result->message);
    case SPS_E_TOO_LARGE:
        return sps_admin_refuse(r, HTTP_REQUEST_ENTITY_TOO_LARGE, result->message);
    case SPS_E_UNSUPPORTED:
        return sps_admin_refuse(r, HTTP_NOT_IMPLEMENTED, result->message);
    default:
        return sps_admin_refuse(r, HTTP_SERVICE_UNAVAILABLE, result->message);
    }
}

int sps_admin_fail_uncertainly(request_rec *r, const sps_result_t *result)
{
    return send_error(r, HTTP_SERVICE_UNAVAILABLE, result->message, true);
}
