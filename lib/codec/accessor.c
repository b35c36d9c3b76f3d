#include "config.h"
#include "codec/accessor.h"

#include "codec/jdk.h"
#include "codec/json.h"
#include "codec/number.h"

static bool java_is_a(const void *node, const char *class_name)
{
    return sps_java_is_a(node, class_name);
}

static const void *java_field(const void *node, const char *name)
{
    return sps_java_get(node, name).object;
}

static sps_flag_t java_flag(const void *node, const char *name)
{
    sps_java_value_t value = sps_java_get(node, name);

    return value.type == 'Z' && value.number != 0 ? SPS_FLAG_TRUE : SPS_FLAG_FALSE;
}

static bool java_string(const void *node, sps_chars_t *chars)
{
    const sps_java_node_t *string = node;

    if (string == NULL || string->kind != SPS_JAVA_STRING) {
        return false;
    }
    *chars = sps_chars(string->bytes, SPS_ENCODING_JAVA);
    return true;
}

static bool java_class_name(const void *node, sps_chars_t *name)
{
    const sps_java_node_t *object = node;

    if (object == NULL || object->type == NULL) {
        return false;
    }
    *name = sps_chars_of(object->type->name, SPS_ENCODING_JAVA);
    return true;
}

static bool java_constant(const void *node, sps_chars_t *name)
{
    const sps_java_node_t *object = node;

    return object != NULL && object->kind == SPS_JAVA_ENUM && java_string(object->constant, name);
}

static const void *java_entry(const void *node, sps_chars_t key)
{
    sps_jdk_collection_t map;
    sps_chars_t chars;

    if (!sps_jdk_collection(node, &map) || !map.is_map) {
        return NULL;
    }
    for (uint32_t i = 0; i < map.count; i += 2) {
        if (java_string(sps_jdk_item(&map, i), &chars) && sps_chars_equal(chars, key)) {
            return sps_jdk_item(&map, i + 1);
        }
    }
    return NULL;
}

static bool java_integer(const void *node, int64_t *number)
{
    sps_java_value_t value = sps_java_get(node, "value");

    *number = value.number;
    return sps_java_is_a(node, "java.lang.Integer") || sps_java_is_a(node, "java.lang.Long");
}

static bool java_integer_field(const void *node, const char *name, int64_t *number)
{
    sps_java_value_t value = sps_java_get(node, name);

    *number = value.number;
    return value.type == 'I' || value.type == 'J' || java_integer(value.object, number);
}

static bool java_each(const void *node, sps_accessor_visit_t *visit, void *baton)
{
    sps_jdk_collection_t list;

    if (!sps_jdk_collection(node, &list) || list.is_map) {
        return false;
    }
    for (uint32_t i = 0; i < list.count && visit(baton, sps_jdk_item(&list, i)); i++) {
    }
    return true;
}

static const sps_accessor_t java_view = {
    .is_a = java_is_a,
    .field = java_field,
    .flag = java_flag,
    .entry = java_entry,
    .class_name = java_class_name,
    .constant = java_constant,
    .string = java_string,
    .integer = java_integer,
    .integer_field = java_integer_field,
    .each = java_each,
};

/* The node without its wrapper, if it is of that kind. */
static const sps_json_node_t *json_as(const sps_json_node_t *node, sps_json_kind_t kind)
{
    if (node != NULL && node->kind == SPS_JSON_ARRAY) {
        node = sps_json_unwrap(node).value;
    }
    return node != NULL && node->kind == kind ? node : NULL;
}

static bool json_is_a(const void *node, const char *class_name)
{
    const sps_json_node_t *type = sps_json_unwrap(node).type;

    return type != NULL && sps_json_text_is(type->text, class_name);
}

static const void *json_field(const void *node, const char *name)
{
    const sps_json_node_t *member = sps_json_member(json_as(node, SPS_JSON_OBJECT), name);

    return member != NULL && member->kind != SPS_JSON_NULL ? member : NULL;
}

static sps_flag_t json_flag(const void *node, const char *name)
{
    const sps_json_node_t *member = sps_json_member(json_as(node, SPS_JSON_OBJECT), name);

    if (member == NULL) {
        return SPS_FLAG_MISSING;
    }
    return member->kind == SPS_JSON_TRUE ? SPS_FLAG_TRUE : SPS_FLAG_FALSE;
}

static const void *json_entry(const void *node, sps_chars_t key)
{
    const sps_json_node_t *map = json_as(node, SPS_JSON_OBJECT);
    const sps_json_node_t *member = map != NULL ? map->first : NULL;

    while (member != NULL && !sps_chars_equal(sps_json_chars(member->key), key)) {
        member = member->next;
    }
    return member;
}

/* A string in a wrapper is some other class, such as an enum. */
static bool json_string(const void *node, sps_chars_t *chars)
{
    const sps_json_node_t *string = node;

    if (string == NULL || string->kind != SPS_JSON_STRING) {
        return false;
    }
    *chars = sps_json_chars(string->text);
    return true;
}

static bool json_class_name(const void *node, sps_chars_t *name)
{
    return json_string(sps_json_unwrap(node).type, name);
}

static bool json_constant(const void *node, sps_chars_t *name)
{
    sps_json_typed_t typed = sps_json_unwrap(node);

    return typed.type != NULL && json_string(typed.value, name);
}

static bool json_integer(const void *node, int64_t *number)
{
    const sps_json_node_t *found = json_as(node, SPS_JSON_NUMBER);

    return found != NULL && (found == node || json_is_a(node, "java.lang.Long")) &&
           sps_number_parse_integer(found->text, number);
}

static bool json_integer_field(const void *node, const char *name, int64_t *number)
{
    return json_integer(json_field(node, name), number);
}

static bool json_each(const void *node, sps_accessor_visit_t *visit, void *baton)
{
    const sps_json_node_t *array = json_as(node, SPS_JSON_ARRAY);
    const sps_json_node_t *item = array != NULL ? array->first : NULL;

    while (item != NULL && visit(baton, item)) {
        item = item->next;
    }
    return array != NULL;
}

static const sps_accessor_t json_view = {
    .is_a = json_is_a,
    .field = json_field,
    .flag = json_flag,
    .entry = json_entry,
    .class_name = json_class_name,
    .constant = json_constant,
    .string = json_string,
    .integer = json_integer,
    .integer_field = json_integer_field,
    .each = json_each,
};

sps_code_t sps_accessor_open(sps_bytes_t value, const sps_accessor_t **accessor, const void **root,
                             apr_pool_t *pool, sps_result_t *result)
{
    if (sps_java_is_stream(value)) {
        const sps_java_node_t *object = NULL;
        sps_java_read(value, &object, pool, result);
        *accessor = &java_view;
        *root = object;
        return result->code;
    }
    sps_json_node_t *json = apr_palloc(pool, sizeof *json);
    *accessor = &json_view;
    *root = json;
    return sps_json_read(value, json, pool, result);
}

const char *sps_accessor_text(const sps_accessor_t *accessor, const void *node, apr_pool_t *pool)
{
    sps_chars_t chars;

    return accessor->string(node, &chars) ? sps_chars_text(chars, pool) : NULL;
}
