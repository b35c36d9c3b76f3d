/* JSON with the types that Jackson's default typing needs, using only classes that Spring
 * Security's allow-list holds. Long is not among them, but Jackson reads a bare number as one when
 * it is too large for an Integer. Plain JSON is the same without the types. */
#include "config.h"
#include "codec/encode.h"

#include <math.h>

#include "codec/jdk.h"
#include "codec/json.h"
#include "codec/number.h"

#define MAP_CLASS "\"java.util.LinkedHashMap\""
#define STORED_NUMBER_MAX 2048

static void add_value(sps_buffer_t *out, json_t *json, bool is_typed);

void sps_encode_json_string(sps_buffer_t *out, const char *text, apr_size_t size)
{
    sps_bytes_t bytes = {(const unsigned char *)text, size};

    sps_chars_add(out, sps_chars(bytes, SPS_ENCODING_UTF8), SPS_STYLE_JSON, APR_SIZE_MAX);
}

/* PostgreSQL's jsonb would spell 1e+20 out as an integer, and Java would not read a Double. */
static void add_double(sps_buffer_t *out, double number)
{
    if (fabs(number) >= 1e15 && number == trunc(number)) {
        sps_buffer_printf(out, "%.0f.0", number);
    }
    else {
        sps_number_add_double(out, number);
    }
}

static void add_number(sps_buffer_t *out, const json_t *number)
{
    if (json_is_integer(number)) {
        sps_number_add_integer(out, json_integer_value(number));
    }
    else {
        add_double(out, json_real_value(number));
    }
}

static void add_list(sps_buffer_t *out, json_t *array, bool is_typed)
{
    sps_buffer_add_text(out, is_typed ? "[\"java.util.ArrayList\",[" : "[");
    for (size_t i = 0; i < json_array_size(array); i++) {
        sps_buffer_add_text(out, i > 0 ? "," : "");
        add_value(out, json_array_get(array, i), is_typed);
    }
    sps_buffer_add_text(out, is_typed ? "]]" : "]");
}

/* Beside an "@class" of the app's, ours would not be safe: jsonb keeps only the last of the two,
 * and Java would then create the class that the app named. Jackson also takes the type from a
 * wrapper, and then reads every member as an entry. */
static void add_map(sps_buffer_t *out, json_t *object, bool is_typed)
{
    bool is_wrapped = is_typed && json_object_get(object, "@class") != NULL;
    const char *separator = is_typed && !is_wrapped ? "," : "";

    sps_buffer_add_text(out, is_wrapped ? "[" MAP_CLASS ",{" : "{");
    sps_buffer_add_text(out, is_typed && !is_wrapped ? "\"@class\":" MAP_CLASS : "");
    for (void *at = json_object_iter(object); at != NULL; at = json_object_iter_next(object, at)) {
        sps_buffer_add_text(out, separator);
        sps_encode_json_string(out, json_object_iter_key(at), json_object_iter_key_len(at));
        sps_buffer_add_byte(out, ':');
        add_value(out, json_object_iter_value(at), is_typed);
        separator = ",";
    }
    sps_buffer_add_text(out, is_wrapped ? "}]" : "}");
}

static void add_value(sps_buffer_t *out, json_t *json, bool is_typed)
{
    switch (json_typeof(json)) {
    case JSON_STRING:
        sps_encode_json_string(out, json_string_value(json), json_string_length(json));
        break;
    case JSON_INTEGER:
    case JSON_REAL:
        add_number(out, json);
        break;
    case JSON_ARRAY:
        add_list(out, json, is_typed);
        break;
    case JSON_OBJECT:
        add_map(out, json, is_typed);
        break;
    case JSON_TRUE:
    case JSON_FALSE:
        sps_buffer_add_text(out, json_is_true(json) ? "true" : "false");
        break;
    default:
        sps_buffer_add_text(out, "null");
    }
}

/* The primitive type that a stored number's class holds, N for a BigDecimal, or 0. */
static char type_of(sps_json_typed_t old)
{
    int64_t ignored;

    if (old.value->kind != SPS_JSON_NUMBER) {
        return 0;
    }
    if (old.type == NULL) {
        return sps_number_parse_integer(old.value->text, &ignored) ? 'J' : 'D';
    }
    for (const sps_jdk_box_t *box = sps_jdk_boxes; box->name != NULL; box++) {
        if (box->field[0] != 'Z' && sps_json_text_is(old.type->text, box->name)) {
            return box->field[0];
        }
    }
    if (sps_json_text_is(old.type->text, "java.math.BigInteger")) {
        return 'J';
    }
    return sps_json_text_is(old.type->text, "java.math.BigDecimal") ? 'N' : 0;
}

static bool add_number_as(sps_buffer_t *out, const json_t *number, char type)
{
    int64_t integer;
    double real;

    if (type == 'N') {
        add_number(out, number);
        return true;
    }
    if ((type == 'F' || type == 'D') && sps_encode_fits_real(number, type, &real)) {
        add_double(out, real);
        return true;
    }
    if (type != 0 && strchr("BSIJ", type) && sps_encode_fits_integer(number, type, &integer)) {
        sps_number_add_integer(out, integer);
        return true;
    }
    return false;
}

/* A wrapper that Java wrote is one that Java reads, so it stays if the number fits. */
bool sps_encode_json_number(sps_buffer_t *out, const json_t *number, const sps_json_node_t *stored)
{
    apr_size_t start = out->size;
    sps_json_typed_t old = sps_json_unwrap(stored);

    if (old.type != NULL) {
        sps_buffer_add_byte(out, '[');
        sps_chars_add(out, sps_json_chars(old.type->text), SPS_STYLE_JSON, APR_SIZE_MAX);
        sps_buffer_add_byte(out, ',');
    }
    if (!add_number_as(out, number, type_of(old))) {
        out->size = start;
        return false;
    }
    sps_buffer_add_text(out, old.type != NULL ? "]" : "");
    return true;
}

void sps_encode_json(const json_t *json, sps_bytes_t replaced, sps_buffer_t *out)
{
    sps_json_node_t stored;
    sps_result_t ignored;

    if (!json_is_number(json) || replaced.size > STORED_NUMBER_MAX ||
        sps_json_read(replaced, &stored, out->pool, &ignored) != SPS_OK ||
        !sps_encode_json_number(out, json, &stored)) {
        add_value(out, (json_t *)json, true);
    }
}

void sps_encode_plain_json(const json_t *json, sps_buffer_t *out)
{
    add_value(out, (json_t *)json, false);
}
