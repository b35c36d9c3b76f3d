/* Jackson's typed JSON as plain JSON, in the shape that the same object has in a Java stream. */
#include "config.h"
#include "codec/render.h"

#include "codec/jdk.h"
#include "codec/number.h"

static void render_node(sps_render_t *render, const sps_json_node_t *node);

/* Seconds, with up to nine decimals. */
static bool add_instant(sps_buffer_t *out, sps_bytes_t number)
{
    const unsigned char *point = memchr(number.data, '.', number.size);
    sps_bytes_t whole = {number.data, point ? (apr_size_t)(point - number.data) : number.size};
    apr_size_t decimals = point ? number.size - whole.size - 1 : 0;
    int64_t seconds;
    int64_t nanos = 0;

    if (number.data[0] == '-' || decimals > 9 || !sps_number_parse_integer(whole, &seconds) ||
        (point && !sps_number_parse_integer((sps_bytes_t){point + 1, decimals}, &nanos))) {
        return false;
    }
    for (; decimals < 9; decimals++) {
        nanos *= 10;
    }
    return sps_jdk_add_instant(out, seconds, nanos);
}

static bool add_timestamp(sps_buffer_t *out, sps_bytes_t type, sps_bytes_t number)
{
    int64_t milliseconds;

    if (sps_json_text_is(type, "java.util.Date") || sps_json_text_is(type, "java.sql.Timestamp")) {
        return sps_number_parse_integer(number, &milliseconds) &&
               sps_jdk_add_instant_ms(out, milliseconds);
    }
    return sps_json_text_is(type, "java.time.Instant") && add_instant(out, number);
}

static void render_number(sps_buffer_t *out, sps_json_typed_t number)
{
    apr_size_t start = out->size;

    if (number.type != NULL) {
        sps_buffer_add_byte(out, '"');
        if (add_timestamp(out, number.type->text, number.value->text)) {
            sps_buffer_add_byte(out, '"');
            return;
        }
        out->size = start;
    }
    sps_buffer_add(out, number.value->text.data, number.value->text.size);
}

static void render_array(sps_render_t *render, const sps_json_node_t *array)
{
    if (sps_render_open(render, '[')) {
        for (const sps_json_node_t *item = array->first; item != NULL; item = item->next) {
            sps_render_separate(render);
            render_node(render, item);
        }
        sps_render_close(render, ']');
    }
}

static bool is_jdk_map(sps_chars_t type)
{
    sps_bytes_t name = {type.at, (apr_size_t)(type.end - type.at)};

    return sps_chars_start_with(type, "java.util.") &&
           (memmem(name.data, name.size, "Map", 3) ||
            sps_json_text_is(name, "java.util.Hashtable") ||
            sps_json_text_is(name, "java.util.Properties"));
}

static void render_members(sps_render_t *render, sps_json_typed_t object, sps_chars_t type)
{
    for (const sps_json_node_t *member = object.value->first;
         member != NULL && sps_render_spend(render, 1); member = member->next) {
        sps_chars_t key = sps_json_chars(member->key);
        bool is_boolean = member->kind == SPS_JSON_TRUE || member->kind == SPS_JSON_FALSE;
        if (member != object.type && (is_boolean || !sps_render_hides(render, type, key))) {
            sps_render_key(render, key);
            render_node(render, member);
        }
    }
}

static void render_object(sps_render_t *render, sps_json_typed_t object)
{
    sps_chars_t type =
        object.type ? sps_json_chars(object.type->text) : sps_chars_of("", SPS_ENCODING_JSON);
    bool was_in_security = render->in_security;

    if (!sps_render_open(render, '{')) {
        return;
    }
    /* First, wherever PostgreSQL's jsonb has moved it. */
    if (object.type != NULL && !is_jdk_map(type)) {
        sps_render_key(render, sps_chars_of("@class", SPS_ENCODING_JSON));
        sps_render_string(render, type);
    }
    render->in_security = was_in_security || sps_chars_start_with(type, SPS_SECURITY_PACKAGE);
    render_members(render, object, type);
    render->in_security = was_in_security;
    sps_render_close(render, '}');
}

static void render_node(sps_render_t *render, const sps_json_node_t *node)
{
    if (!sps_render_spend(render, 1)) {
        return;
    }
    sps_json_typed_t typed = sps_json_unwrap(node);
    switch (typed.value->kind) {
    case SPS_JSON_STRING:
        sps_render_string(render, sps_json_chars(typed.value->text));
        break;
    case SPS_JSON_NUMBER:
        render_number(render->out, typed);
        break;
    case SPS_JSON_ARRAY:
        render_array(render, typed.value);
        break;
    case SPS_JSON_OBJECT:
        render_object(render, typed);
        break;
    default:
        sps_buffer_add(render->out, typed.value->text.data, typed.value->text.size);
    }
}

void sps_render_json(sps_render_t *render, const sps_json_node_t *root)
{
    render_node(render, root);
}
