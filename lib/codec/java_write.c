/* From a graph to a stream, numbering handles as Java's reader will. */
#include "config.h"
#include "codec/java.h"

#include <apr_hash.h>
#include <apr_strings.h>

typedef struct writer_t {
    sps_buffer_t *out;
    apr_size_t start;
    apr_size_t limit;
    apr_hash_t *handles; /* of handle_t, by the address of a node or a class */
    apr_pool_t *scratch;
    int depth;
    bool too_deep;
} writer_t;

typedef struct handle_t {
    const void *address;
    uint32_t number;
} handle_t;

static void write_node(writer_t *writer, const sps_java_node_t *node);

void sps_java_add_number(sps_buffer_t *out, uint64_t number, unsigned width)
{
    while (width-- > 0) {
        sps_buffer_add_byte(out, (unsigned)(number >> (8 * width)) & 0xFF);
    }
}

static bool too_long(const writer_t *writer)
{
    return writer->out->size - writer->start > writer->limit;
}

/* Goes a level down, unless the stream has failed. */
static bool descend(writer_t *writer)
{
    writer->too_deep |= writer->depth >= SPS_JAVA_DEPTH_MAX;
    if (writer->too_deep || too_long(writer)) {
        return false;
    }
    writer->depth++;
    return true;
}

static void assign_handle(writer_t *writer, const void *address)
{
    handle_t *handle = apr_palloc(writer->scratch, sizeof *handle);
    const void *key = &handle->address;

    /* An object that its own class's annotations hold would be written twice. */
    writer->too_deep |= apr_hash_get(writer->handles, &address, sizeof address) != NULL;
    *handle = (handle_t){address, SPS_JAVA_FIRST_HANDLE + apr_hash_count(writer->handles)};
    apr_hash_set(writer->handles, key, sizeof address, handle);
}

/* Writes null or a back-reference, if one of them will do. */
static bool write_known(writer_t *writer, const void *address)
{
    if (address == NULL) {
        sps_buffer_add_byte(writer->out, SPS_TC_NULL);
        return true;
    }
    const handle_t *handle = apr_hash_get(writer->handles, &address, sizeof address);
    if (handle != NULL) {
        sps_buffer_add_byte(writer->out, SPS_TC_REFERENCE);
        sps_java_add_number(writer->out, handle->number, 4);
    }
    return handle != NULL;
}

static void write_sized(writer_t *writer, const void *data, apr_size_t size, unsigned size_width)
{
    sps_java_add_number(writer->out, size, size_width);
    sps_buffer_add(writer->out, data, size);
}

static void write_nodes(writer_t *writer, const sps_java_node_t *const *nodes, uint32_t count)
{
    for (uint32_t i = 0; i < count; i++) {
        write_node(writer, nodes[i]);
    }
}

static void write_custom(writer_t *writer, sps_java_list_t list)
{
    write_nodes(writer, list.items, list.count);
    sps_buffer_add_byte(writer->out, SPS_TC_ENDBLOCKDATA);
}

static void write_plain_class(writer_t *writer, const sps_java_class_t *type)
{
    sps_buffer_add_byte(writer->out, SPS_TC_CLASSDESC);
    write_sized(writer, type->name, strlen(type->name), 2);
    sps_java_add_number(writer->out, type->uid, 8);
    sps_buffer_add_byte(writer->out, type->flags);
    sps_java_add_number(writer->out, type->field_count, 2);
    for (uint32_t i = 0; i < type->field_count; i++) {
        const sps_java_field_t *field = &type->fields[i];
        sps_buffer_add_byte(writer->out, (unsigned char)field->type);
        write_sized(writer, field->name, strlen(field->name), 2);
        if (field->signature != NULL) {
            write_node(writer, field->signature);
        }
    }
}

static void write_proxy_class(writer_t *writer, const sps_java_class_t *type)
{
    sps_buffer_add_byte(writer->out, SPS_TC_PROXYCLASSDESC);
    sps_java_add_number(writer->out, type->interfaces.count, 4);
    for (uint32_t i = 0; i < type->interfaces.count; i++) {
        sps_bytes_t name = type->interfaces.items[i]->bytes;
        write_sized(writer, name.data, name.size, 2);
    }
}

static void write_class(writer_t *writer, const sps_java_class_t *type)
{
    if (write_known(writer, type) || !descend(writer)) {
        return;
    }
    assign_handle(writer, type);
    if (type->is_proxy) {
        write_proxy_class(writer, type);
    }
    else {
        write_plain_class(writer, type);
    }
    write_custom(writer, type->annotations);
    write_class(writer, type->super);
    writer->depth--;
}

static void write_part(writer_t *writer, const sps_java_part_t *part)
{
    if (!part->type->skips_fields) {
        sps_buffer_add(writer->out, part->primitives, part->type->primitive_size);
        write_nodes(writer, part->objects, part->type->object_count);
    }
    if (part->type->flags & (SPS_SC_WRITE_METHOD | SPS_SC_EXTERNALIZABLE)) {
        write_custom(writer, part->custom);
    }
}

static void write_head(writer_t *writer, unsigned tag, const sps_java_node_t *node)
{
    sps_buffer_add_byte(writer->out, tag);
    write_class(writer, node->type);
    assign_handle(writer, node);
}

void sps_java_add_string(sps_buffer_t *out, sps_bytes_t bytes)
{
    bool is_long = bytes.size > UINT16_MAX;

    sps_buffer_add_byte(out, is_long ? SPS_TC_LONGSTRING : SPS_TC_STRING);
    sps_java_add_number(out, bytes.size, is_long ? 8 : 2);
    sps_buffer_add(out, bytes.data, bytes.size);
}

static void write_block(writer_t *writer, sps_bytes_t bytes)
{
    bool is_long = bytes.size > UINT8_MAX;

    sps_buffer_add_byte(writer->out, is_long ? SPS_TC_BLOCKDATALONG : SPS_TC_BLOCKDATA);
    write_sized(writer, bytes.data, bytes.size, is_long ? 4 : 1);
}

static void write_enum(writer_t *writer, const sps_java_node_t *node)
{
    const sps_java_node_t *name = node->constant;

    write_head(writer, SPS_TC_ENUM, node);
    /* Java's reader takes no back-reference for the name, so a known one is written anew. */
    if (apr_hash_get(writer->handles, (const void *)&name, sizeof(void *)) != NULL) {
        name = apr_pmemdup(writer->scratch, name, sizeof *name);
    }
    write_node(writer, name);
}

static void write_new(writer_t *writer, const sps_java_node_t *node)
{
    switch (node->kind) {
    case SPS_JAVA_STRING:
        assign_handle(writer, node);
        sps_java_add_string(writer->out, node->bytes);
        break;
    case SPS_JAVA_BLOCK:
        write_block(writer, node->bytes);
        break;
    case SPS_JAVA_OBJECT:
        write_head(writer, SPS_TC_OBJECT, node);
        for (uint32_t i = 0; i < node->type->part_count; i++) {
            write_part(writer, &node->parts[i]);
        }
        break;
    case SPS_JAVA_ARRAY:
        write_head(writer, SPS_TC_ARRAY, node);
        sps_java_add_number(writer->out, node->elements.count, 4);
        write_nodes(writer, node->elements.items, node->elements.count);
        break;
    case SPS_JAVA_PRIMITIVES:
        write_head(writer, SPS_TC_ARRAY, node);
        sps_java_add_number(writer->out, node->bytes.size / sps_java_width(node->type->name[1]), 4);
        sps_buffer_add(writer->out, node->bytes.data, node->bytes.size);
        break;
    case SPS_JAVA_ENUM:
        write_enum(writer, node);
        break;
    case SPS_JAVA_CLASS:
        write_head(writer, SPS_TC_CLASS, node);
        break;
    case SPS_JAVA_DESCRIPTOR:
        write_class(writer, node->type);
        break;
    }
}

static void write_node(writer_t *writer, const sps_java_node_t *node)
{
    if (descend(writer)) {
        if (!write_known(writer, node)) {
            write_new(writer, node);
        }
        writer->depth--;
    }
}

sps_code_t sps_java_write_all(sps_java_list_t contents, apr_size_t limit, sps_buffer_t *out,
                              sps_result_t *result)
{
    writer_t writer = {.out = out, .start = out->size, .limit = limit};

    apr_pool_create(&writer.scratch, out->pool);
    writer.handles = apr_hash_make(writer.scratch);
    sps_buffer_add(out, SPS_JAVA_MAGIC, SPS_JAVA_MAGIC_SIZE);
    write_nodes(&writer, contents.items, contents.count);
    apr_pool_destroy(writer.scratch);

    if (!writer.too_deep && !too_long(&writer)) {
        return sps_answer(result, SPS_OK);
    }
    out->size = writer.start;
    if (writer.too_deep) {
        return sps_fail(result, SPS_E_TOO_LARGE, "the Java stream would nest too deeply");
    }
    return sps_fail(result, SPS_E_TOO_LARGE,
                    "the Java stream would take more than %" APR_SIZE_T_FMT " bytes", limit);
}

sps_code_t sps_java_write(const sps_java_node_t *root, apr_size_t limit, sps_buffer_t *out,
                          sps_result_t *result)
{
    return sps_java_write_all((sps_java_list_t){&root, 1}, limit, out, result);
}
