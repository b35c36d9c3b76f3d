/* Edits in a graph of Java objects. A primitive travels in its box. */
#include "config.h"
#include "codec/edit_format.h"

#include <apr_strings.h>

#include "codec/encode.h"
#include "codec/number.h"

#define CHARACTER "java.lang.Character"

static sps_code_t read_root(sps_bytes_t stored, const void **root, apr_pool_t *pool,
                            sps_result_t *result)
{
    const sps_java_node_t *node = NULL;

    sps_java_read(stored, &node, pool, result);
    *root = node;
    return result->code;
}

static sps_code_t write_root(const void *root, sps_buffer_t *out, sps_result_t *result)
{
    return sps_java_write(root, APR_SIZE_MAX, out, result);
}

static bool is_bean(const sps_java_node_t *node)
{
    return node != NULL && node->kind == SPS_JAVA_OBJECT && node->type->known == NULL;
}

static int count_fields(const void *node)
{
    const sps_java_node_t *object = node;

    if (!is_bean(object)) {
        return -1;
    }
    int count = (int)object->type->total_fields;
    for (uint32_t i = 0; i < object->type->part_count; i++) {
        count += object->parts[i].custom.count > 0;
    }
    return count;
}

static const sps_java_node_t *box(sps_edit_context_t *context, sps_java_value_t value)
{
    static const char *const fields[] = {"C value", NULL};
    apr_pool_t *pool = context->builder.pool;

    if (value.type != 'C') {
        return sps_java_width(value.type) > 0
                   ? sps_jdk_box_new(&context->builder, value.type, value.number)
                   : value.object;
    }
    sps_java_node_t *character = sps_java_object_new(
        sps_java_class_new(CHARACTER, 3786198910865385080, SPS_SC_SERIALIZABLE, NULL, fields, pool),
        pool);
    sps_java_set_primitive(character, "value", value.number);
    return character;
}

static int64_t unbox(sps_edit_context_t *context, const sps_java_node_t *node, char type)
{
    sps_java_value_t value = sps_java_get(node, "value");

    if (value.type != type) {
        sps_edit_refuse(context, SPS_EDIT_UNFIT);
    }
    return value.number;
}

/* Where a name occurs twice, the subclass's field is the one that is shown. */
static sps_java_part_t *part_with(const sps_java_node_t *object, const char *name)
{
    for (uint32_t i = object->type->part_count; i-- > 0;) {
        if (sps_java_part_get(&object->parts[i], name).type != 0) {
            return &object->parts[i];
        }
    }
    return NULL;
}

static const void *get_field(sps_edit_context_t *context, const void *object, const char *name)
{
    return box(context, sps_java_part_get(part_with(object, name), name));
}

static void set_field(sps_edit_context_t *context, void *object, const char *name, const void *node)
{
    sps_java_part_t *part = part_with(object, name);
    sps_java_value_t value = {.type = sps_java_part_get(part, name).type, .object = node};

    if (part == NULL) {
        sps_edit_refuse(context, SPS_EDIT_FIXED);
        return;
    }
    if (sps_java_width(value.type) > 0) {
        value.number = unbox(context, node, value.type);
    }
    sps_java_part_set(part, name, value);
}

static void get_items(sps_edit_context_t *context, const void *collection,
                      apr_array_header_t *items)
{
    const sps_java_node_t *node = collection;
    sps_jdk_collection_t view = {0};

    if (node->kind == SPS_JAVA_PRIMITIVES) {
        char type = node->type->name[1];
        for (apr_size_t at = 0; at < node->bytes.size; at += sps_java_width(type)) {
            sps_java_value_t value = {type, sps_java_primitive(node->bytes.data + at, type), NULL};
            APR_ARRAY_PUSH(items, const void *) = box(context, value);
        }
    }
    else if (sps_jdk_collection(node, &view)) {
        for (uint32_t i = 0; i < view.count; i++) {
            APR_ARRAY_PUSH(items, const void *) = sps_jdk_item(&view, i);
        }
    }
}

static void *copy_node(sps_edit_context_t *context, const void *original)
{
    const sps_java_node_t *node = original;

    for (const sps_java_class_t *type = node->type; is_bean(node) && type; type = type->super) {
        if (sps_edit_is_forbidden(sps_chars_of(type->name, SPS_ENCODING_JAVA))) {
            return sps_edit_refuse(context, SPS_EDIT_FIXED);
        }
    }
    return sps_java_copy(node, context->builder.pool);
}

static void set_primitives(sps_edit_context_t *context, sps_java_node_t *array,
                           sps_java_list_t items)
{
    sps_buffer_t bytes = {.pool = context->builder.pool};
    char type = array->type->name[1];

    for (uint32_t i = 0; i < items.count; i++) {
        sps_java_add_number(&bytes, (uint64_t)unbox(context, items.items[i], type),
                            sps_java_width(type));
    }
    array->bytes = sps_buffer_bytes(&bytes);
}

static void set_items(sps_edit_context_t *context, void *collection,
                      const apr_array_header_t *items, bool only_removes)
{
    sps_java_node_t *node = collection;
    sps_java_list_t list = {(const sps_java_node_t **)items->elts, (uint32_t)items->nelts};

    if (node->kind == SPS_JAVA_PRIMITIVES) {
        set_primitives(context, node, list);
    }
    else if (!sps_jdk_refill(node, list, only_removes, context->builder.pool)) {
        sps_edit_refuse(context, "is a collection whose class does not allow that change");
    }
}

static void overwrite(const void *node, const void *copy)
{
    *(sps_java_node_t *)node = *(const sps_java_node_t *)copy;
}

static const sps_java_node_t *new_character(sps_edit_context_t *context, const char *text)
{
    sps_chars_t chars = sps_chars_of(text, SPS_ENCODING_UTF8);
    int32_t code = chars.at < chars.end ? sps_chars_next(&chars) : -1;

    return code >= 0 && code <= UINT16_MAX && chars.at == chars.end
               ? box(context, (sps_java_value_t){.type = 'C', .number = code})
               : NULL;
}

/* A map's key is a string in JSON, whatever it is in Java. */
static const sps_java_node_t *new_numeric_key(sps_edit_context_t *context,
                                              const sps_java_node_t *model, const char *text)
{
    int64_t integer;

    if (!sps_number_parse_integer((sps_bytes_t){(const unsigned char *)text, strlen(text)},
                                  &integer)) {
        return NULL;
    }
    json_t *number = json_integer(integer);
    const sps_java_node_t *key = sps_encode_java_number(&context->builder, number, model);
    json_decref(number);
    return key;
}

static const sps_java_node_t *new_from_text(sps_edit_context_t *context,
                                            const sps_java_node_t *model, const json_t *wanted)
{
    apr_pool_t *pool = context->builder.pool;
    const char *text = json_string_value(wanted);
    apr_size_t size = json_string_length(wanted);

    if (model->kind == SPS_JAVA_STRING) {
        return sps_java_string_new(apr_pstrmemdup(pool, text, size), size, pool);
    }
    if (strlen(text) != size || sps_jdk_type(model) == NULL) {
        return NULL;
    }
    if (sps_java_is_a(model, CHARACTER)) {
        return new_character(context, text);
    }
    return sps_java_is_a(model, "java.lang.Number") ? new_numeric_key(context, model, text)
                                                    : sps_jdk_parse_like(model, text, pool);
}

static const void *new_scalar(sps_edit_context_t *context, const void *node, const json_t *shown,
                              const json_t *wanted)
{
    const sps_java_node_t *model = node;
    const sps_java_node_t *made = NULL;

    (void)shown;
    if (model->kind == SPS_JAVA_ENUM) {
        return sps_edit_refuse(context, SPS_EDIT_CONSTANT);
    }
    if (json_is_string(wanted)) {
        made = new_from_text(context, model, wanted);
    }
    else if (json_is_number(wanted)) {
        made = sps_encode_java_number(&context->builder, wanted, model);
    }
    else if (sps_java_is_a(model, "java.lang.Boolean")) {
        made = sps_jdk_box_new(&context->builder, 'Z', json_is_true(wanted));
    }
    return made != NULL ? made : sps_edit_refuse(context, SPS_EDIT_UNFIT);
}

/* `signature` is as "Ljava/lang/String;". */
static const sps_java_node_t *model_of(sps_edit_context_t *context, const char *signature)
{
    apr_pool_t *pool = context->builder.pool;

    if (strcmp(signature, "Ljava/lang/String;") == 0) {
        return sps_java_string_new("", 0, pool);
    }
    if (strcmp(signature, "Ljava/math/BigDecimal;") == 0) {
        return sps_jdk_big_decimal_new(&context->builder, 0, 0);
    }
    for (const sps_jdk_box_t *known = sps_jdk_boxes; known->name != NULL; known++) {
        const char *name = strrchr(known->name, '.') + 1;
        if (strcmp(signature, apr_pstrcat(pool, "Ljava/lang/", name, ";", NULL)) == 0) {
            return sps_jdk_box_new(&context->builder, known->field[0], 0);
        }
    }
    return NULL;
}

static const void *new_declared(sps_edit_context_t *context, const void *object, const char *name,
                                const json_t *wanted)
{
    const sps_java_part_t *part = part_with(object, name);
    const sps_java_field_t *field = part != NULL ? sps_java_field(part->type, name) : NULL;
    const char *signature = field ? sps_java_text(field->signature, context->builder.pool) : NULL;
    const sps_java_node_t *model = signature != NULL ? model_of(context, signature) : NULL;

    if (model == NULL) {
        return sps_edit_refuse(context, SPS_EDIT_UNKNOWN);
    }
    if ((model->kind == SPS_JAVA_STRING) != json_is_string(wanted)) {
        return sps_edit_refuse(context, SPS_EDIT_UNFIT);
    }
    return new_scalar(context, model, NULL, wanted);
}

const sps_edit_format_t sps_edit_java = {
    .read = read_root,
    .write = write_root,
    .count_fields = count_fields,
    .field = get_field,
    .items = get_items,
    .copy = copy_node,
    .set_field = set_field,
    .set_items = set_items,
    .overwrite = overwrite,
    .scalar = new_scalar,
    .declared = new_declared,
};
