/* Stores a graph that was built here as a Java stream, or as Jackson's typed JSON. */
#include "config.h"
#include "codec/bean.h"

#include "codec/chars.h"
#include "codec/jdk.h"
#include "codec/number.h"

static void add_node(sps_buffer_t *out, const sps_java_node_t *node);

const sps_java_class_t *sps_bean_class(const char *name, uint64_t uid,
                                       const sps_java_class_t *super, const char *const *fields,
                                       apr_pool_t *pool)
{
    return sps_java_class_new(name, uid, SPS_SC_SERIALIZABLE, super, fields, pool);
}

const sps_java_node_t *sps_bean_text(const char *text, apr_pool_t *pool)
{
    return text != NULL ? sps_java_string_new(text, strlen(text), pool) : NULL;
}

static void add_string(sps_buffer_t *out, sps_bytes_t text)
{
    sps_chars_add(out, sps_chars(text, SPS_ENCODING_JAVA), SPS_STYLE_JSON, APR_SIZE_MAX);
}

static void add_items(sps_buffer_t *out, const sps_jdk_collection_t *items)
{
    for (uint32_t i = 0; i < items->count; i++) {
        if (items->is_map || i > 0) {
            sps_buffer_add_byte(out, items->is_map && i % 2 == 1 ? ':' : ',');
        }
        add_node(out, sps_jdk_item(items, i));
    }
}

static void add_fields(sps_buffer_t *out, const sps_java_part_t *part)
{
    for (uint32_t i = 0; i < part->type->field_count; i++) {
        sps_java_value_t value = sps_java_part_value(part, &part->type->fields[i]);
        sps_buffer_printf(out, ",\"%s\":", part->type->fields[i].name);
        if (value.type == 'I') {
            sps_number_add_integer(out, value.number);
        }
        else {
            add_node(out, value.object);
        }
    }
}

static void add_node(sps_buffer_t *out, const sps_java_node_t *node)
{
    sps_buffer_t text = {.pool = out->pool};
    sps_jdk_collection_t items;

    if (node == NULL) {
        sps_buffer_add_text(out, "null");
    }
    else if (node->kind == SPS_JAVA_STRING) {
        add_string(out, node->bytes);
    }
    else if (sps_jdk_collection(node, &items)) {
        sps_buffer_printf(out, items.is_map ? "{\"@class\":\"%s\"" : "[\"%s\",[", node->type->name);
        add_items(out, &items);
        sps_buffer_add_text(out, items.is_map ? "}" : "]]");
    }
    else if (sps_jdk_type(node) != NULL && sps_jdk_add_text(&text, node)) {
        add_string(out, sps_buffer_bytes(&text));
    }
    else {
        sps_buffer_printf(out, "{\"@class\":\"%s\"", node->type->name);
        add_fields(out, &node->parts[0]);
        sps_buffer_add_byte(out, '}');
    }
}

sps_code_t sps_bean_check(sps_serializer_t serializer, const char *what, sps_result_t *result)
{
    if (serializer != SPS_SERIALIZER_JAVA && serializer != SPS_SERIALIZER_JSON) {
        return sps_fail(
            result, SPS_E_UNSUPPORTED,
            "SpringSessionSerializer plain-json cannot hold %s, as it names no classes; "
            "use json or java, in the Java app too",
            what);
    }
    return sps_answer(result, SPS_OK);
}

sps_code_t sps_bean_store(const sps_java_node_t *bean, sps_serializer_t serializer,
                          sps_bytes_t *value, apr_pool_t *pool, sps_result_t *result)
{
    sps_buffer_t out = {.pool = pool};

    if (serializer != SPS_SERIALIZER_JAVA) {
        add_node(&out, bean);
    }
    else if (sps_java_write(bean, APR_SIZE_MAX, &out, result) != SPS_OK) {
        return result->code;
    }
    *value = sps_buffer_bytes(&out);
    return sps_answer(result, SPS_OK);
}
