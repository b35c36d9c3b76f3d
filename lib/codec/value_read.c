/* From stored bytes to JSON, text and numbers. Most attributes are one string or one number, and
 * those are recognized in place, with no graph and no allocation. */
#include "config.h"
#include "codec/value.h"

#include "codec/jdk.h"
#include "codec/number.h"
#include "codec/render.h"
#include "codec/saved_request.h"

/* Moves past `size` bytes if they are the expected ones. */
static inline bool skip(sps_bytes_t *rest, const void *expected, apr_size_t size)
{
    if (rest->size < size || (expected != NULL && memcmp(rest->data, expected, size) != 0)) {
        return false;
    }
    *rest = (sps_bytes_t){rest->data + size, rest->size - size};
    return true;
}

#define SKIP_LITERAL(rest, literal) skip(rest, literal, sizeof(literal) - 1)

static bool match_java_string(sps_bytes_t value, sps_chars_t *chars)
{
    bool is_short = SKIP_LITERAL(&value, SPS_JAVA_MAGIC "t");

    if (!is_short && !SKIP_LITERAL(&value, SPS_JAVA_MAGIC "|")) {
        return false;
    }
    const unsigned char *size = value.data;
    if (!skip(&value, NULL, is_short ? 2 : 8)) {
        return false;
    }
    int64_t declared = is_short ? size[0] << 8 | size[1] : sps_java_primitive(size, 'J');
    *chars = sps_chars(value, SPS_ENCODING_JAVA);
    return (uint64_t)declared == value.size;
}

/* `rest` begins with the length of the class's name. */
static bool match_box(sps_bytes_t rest, const sps_jdk_box_t *box, sps_java_value_t *primitive)
{
    static const char number_class[] = "r\0\x10java.lang.Number\x86\xAC\x95\x1D\x0B\x94\xE0\x8B"
                                       "\x02\0\0x";
    const unsigned char name_size[] = {0, (unsigned char)strlen(box->name)};
    char type = box->field[0];

    if (!skip(&rest, name_size, 2) || !skip(&rest, box->name, name_size[1]) ||
        !skip(&rest, NULL, sizeof box->uid) || !SKIP_LITERAL(&rest, "\x02\0\x01") ||
        !skip(&rest, &type, 1) || !SKIP_LITERAL(&rest, "\0\x05valuex") ||
        (type != 'Z' && !SKIP_LITERAL(&rest, number_class)) || !SKIP_LITERAL(&rest, "p") ||
        rest.size != sps_java_width(type)) {
        return false;
    }
    *primitive = (sps_java_value_t){.type = type, .number = sps_java_primitive(rest.data, type)};
    return true;
}

static bool match_java_primitive(sps_bytes_t value, sps_java_value_t *primitive)
{
    if (!SKIP_LITERAL(&value, SPS_JAVA_MAGIC "sr")) {
        return false;
    }
    for (const sps_jdk_box_t *box = sps_jdk_boxes; box->name != NULL; box++) {
        if (match_box(value, box, primitive)) {
            return true;
        }
    }
    return false;
}

static bool match_string(sps_bytes_t value, sps_chars_t *chars)
{
    sps_json_node_t json;
    sps_result_t ignored;

    if (sps_java_is_stream(value)) {
        return match_java_string(value, chars);
    }
    if (sps_json_is_container(value) || sps_json_read(value, &json, NULL, &ignored) != SPS_OK ||
        json.kind != SPS_JSON_STRING) {
        return false;
    }
    *chars = sps_json_chars(json.text);
    return true;
}

static void render_java_value(sps_render_t *render, sps_bytes_t value)
{
    const sps_java_node_t *root = NULL;
    sps_java_value_t primitive;
    sps_chars_t chars;

    if (match_java_string(value, &chars)) {
        sps_render_string(render, chars);
    }
    else if (match_java_primitive(value, &primitive)) {
        sps_render_primitive(render, primitive.type, primitive.number);
    }
    else if (sps_java_read(value, &root, sps_render_scratch(render), render->result) == SPS_OK) {
        sps_render_java(render, root);
    }
}

static void render_json_value(sps_render_t *render, sps_bytes_t value)
{
    apr_pool_t *pool = sps_json_is_container(value) ? sps_render_scratch(render) : NULL;
    sps_json_node_t root;

    if (sps_json_read(value, &root, pool, render->result) == SPS_OK) {
        sps_render_json(render, &root);
    }
}

sps_code_t sps_attribute_render(const char *name, sps_bytes_t value, sps_serializer_t serializer,
                                apr_size_t limit, sps_buffer_t *out, sps_result_t *result)
{
    sps_render_t render;
    sps_chars_t url;

    sps_render_begin(&render, value, limit, out, result);
    render.is_untyped = serializer == SPS_SERIALIZER_PLAIN_JSON;
    if (strcmp(name, SPS_SAVED_REQUEST_ATTRIBUTE) == 0 && match_string(value, &url)) {
        sps_render_without_query(&render, url); /* WebFlux's */
    }
    else if (sps_java_is_stream(value)) {
        render_java_value(&render, value);
    }
    else {
        render.scope.has_secrets = strcmp(name, SPS_CONTEXT_ATTRIBUTE) == 0;
        render_json_value(&render, value);
    }
    return sps_render_end(&render);
}

sps_code_t sps_value_render(sps_bytes_t value, apr_size_t limit, sps_buffer_t *out,
                            sps_result_t *result)
{
    return sps_attribute_render("", value, SPS_SERIALIZER_JSON, limit, out, result);
}

sps_code_t sps_attribute_text(const char *name, sps_bytes_t value, sps_serializer_t serializer,
                              apr_size_t limit, sps_bytes_t *text, apr_pool_t *pool,
                              sps_result_t *result)
{
    sps_buffer_t json = {.pool = pool};
    sps_buffer_t plain = {.pool = pool};
    sps_chars_t chars;

    if (strcmp(name, SPS_SAVED_REQUEST_ATTRIBUTE) == 0 || !match_string(value, &chars)) {
        if (sps_attribute_render(name, value, serializer, limit, &json, result) != SPS_OK) {
            return result->code;
        }
        if (!match_string(sps_buffer_bytes(&json), &chars)) {
            *text = sps_buffer_bytes(&json);
            return SPS_OK;
        }
    }
    switch (sps_chars_add(&plain, chars, SPS_STYLE_PLAIN, limit)) {
    case SPS_OK:
        *text = sps_buffer_bytes(&plain);
        return sps_answer(result, SPS_OK);
    case SPS_E_TOO_LARGE:
        return sps_fail(result, SPS_E_TOO_LARGE,
                        "the value takes more than %" APR_SIZE_T_FMT " bytes as text", limit);
    default:
        return sps_fail(result, SPS_E_INVALID,
                        "the value is a string that is not encoded properly");
    }
}

sps_code_t sps_value_text(sps_bytes_t value, apr_size_t limit, sps_bytes_t *text, apr_pool_t *pool,
                          sps_result_t *result)
{
    return sps_attribute_text("", value, SPS_SERIALIZER_JSON, limit, text, pool, result);
}

sps_code_t sps_value_read_string(sps_bytes_t value, const char **text, apr_pool_t *pool,
                                 sps_result_t *result)
{
    sps_chars_t chars;

    if (!match_string(value, &chars)) {
        return sps_fail(result, SPS_E_INVALID, "the value is not a string");
    }
    const char *decoded = sps_chars_text(chars, pool);
    if (decoded == NULL) {
        return sps_fail(result, SPS_E_INVALID, "the string holds a NUL or is not valid Unicode");
    }
    *text = decoded;
    return sps_answer(result, SPS_OK);
}

sps_code_t sps_value_read_integer(sps_bytes_t value, int64_t *number, apr_pool_t *pool,
                                  sps_result_t *result)
{
    enum {
        INTEGER_TEXT_MAX = 20
    };
    sps_buffer_t json = {.pool = pool};
    sps_java_value_t primitive;

    if (match_java_primitive(value, &primitive) && strchr("BSIJ", primitive.type) != NULL) {
        *number = primitive.number;
        return sps_answer(result, SPS_OK);
    }
    if (sps_value_render(value, INTEGER_TEXT_MAX, &json, result) != SPS_OK ||
        !sps_number_parse_integer(sps_buffer_bytes(&json), number)) {
        return sps_fail(result, SPS_E_INVALID, "the value is not an integer");
    }
    return SPS_OK;
}

void sps_json_add_string(sps_buffer_t *out, const char *text, apr_size_t size)
{
    sps_bytes_t bytes = {(const unsigned char *)(size > 0 ? text : ""), size};

    sps_chars_add(out, sps_chars(bytes, SPS_ENCODING_UTF8), SPS_STYLE_JSON_ASCII, APR_SIZE_MAX);
}
