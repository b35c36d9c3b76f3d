/* Looking into a graph, and building one. */
#include "config.h"
#include "codec/java.h"

#include <apr_cstr.h>
#include <apr_strings.h>

#include "codec/chars.h"
#include "codec/jdk.h"
#include "codec/secrets.h"
#include "codec/security_settings.h"

#define FIRST_LIST_CAPACITY 4

unsigned sps_java_width(char type)
{
    switch (type) {
    case 'B':
    case 'Z':
        return 1;
    case 'C':
    case 'S':
        return 2;
    case 'F':
    case 'I':
        return 4;
    case 'D':
    case 'J':
        return 8;
    default:
        return 0;
    }
}

int64_t sps_java_primitive(const unsigned char *bytes, char type)
{
    unsigned width = sps_java_width(type);
    uint64_t number = type != 'C' && bytes[0] >= 0x80 ? UINT64_MAX : 0;

    for (unsigned i = 0; i < width; i++) {
        number = number << 8 | bytes[i];
    }
    return (int64_t)number;
}

static void put_primitive(unsigned char *bytes, char type, int64_t number)
{
    uint64_t rest = (uint64_t)number;

    for (unsigned i = sps_java_width(type); i > 0; i--, rest >>= 8) {
        bytes[i - 1] = (unsigned char)rest;
    }
}

bool sps_java_is_a(const sps_java_node_t *node, const char *class_name)
{
    if (node == NULL || node->kind == SPS_JAVA_CLASS || node->kind == SPS_JAVA_DESCRIPTOR) {
        return false;
    }
    for (const sps_java_class_t *type = node->type; type != NULL; type = type->super) {
        if (strcmp(type->name, class_name) == 0) {
            return true;
        }
    }
    return false;
}

static uint32_t count_parts(const sps_java_node_t *node)
{
    return node != NULL && node->kind == SPS_JAVA_OBJECT ? node->type->part_count : 0;
}

const sps_java_part_t *sps_java_part(const sps_java_node_t *node, const char *class_name)
{
    for (uint32_t i = 0; i < count_parts(node); i++) {
        if (strcmp(node->parts[i].type->name, class_name) == 0) {
            return &node->parts[i];
        }
    }
    return NULL;
}

const sps_java_field_t *sps_java_field(const sps_java_class_t *type, const char *name)
{
    for (uint32_t i = 0; i < type->field_count && !type->skips_fields; i++) {
        if (strcmp(type->fields[i].name, name) == 0) {
            return &type->fields[i];
        }
    }
    return NULL;
}

sps_java_value_t sps_java_part_value(const sps_java_part_t *part, const sps_java_field_t *field)
{
    sps_java_value_t value = {.type = field->type};

    if (field->signature != NULL) {
        value.object = part->objects[field->at];
    }
    else {
        value.number = sps_java_primitive(part->primitives + field->at, field->type);
    }
    return value;
}

sps_java_value_t sps_java_part_get(const sps_java_part_t *part, const char *field_name)
{
    const sps_java_field_t *field = part != NULL ? sps_java_field(part->type, field_name) : NULL;

    return field != NULL ? sps_java_part_value(part, field) : (sps_java_value_t){0};
}

sps_java_value_t sps_java_get(const sps_java_node_t *node, const char *field_name)
{
    sps_java_value_t value = {0};

    for (uint32_t i = 0; i < count_parts(node) && value.type == 0; i++) {
        value = sps_java_part_get(&node->parts[i], field_name);
    }
    return value;
}

const char *sps_java_text(const sps_java_node_t *node, apr_pool_t *pool)
{
    if (node == NULL || node->kind != SPS_JAVA_STRING) {
        return NULL;
    }
    return sps_chars_text(sps_chars(node->bytes, SPS_ENCODING_JAVA), pool);
}

/* The block that the cursor is in, or NULL if an object or the end is next. Java writes no empty
 * block, and going past any number of them would make the cost of a read unbounded. */
static const sps_java_node_t *current_block(const sps_java_cursor_t *cursor)
{
    const sps_java_node_t *node =
        cursor->index < cursor->list.count ? cursor->list.items[cursor->index] : NULL;

    return node != NULL && node->kind == SPS_JAVA_BLOCK ? node : NULL;
}

int64_t sps_java_next_primitive(sps_java_cursor_t *cursor, char type)
{
    unsigned char bytes[sizeof(int64_t)] = {0};

    for (unsigned i = 0; i < sps_java_width(type); i++) {
        const sps_java_node_t *block = current_block(cursor);
        if (block == NULL || block->bytes.size == 0) {
            cursor->failed = true;
            return 0;
        }
        bytes[i] = block->bytes.data[cursor->offset++];
        if (cursor->offset == block->bytes.size) {
            cursor->index++;
            cursor->offset = 0;
        }
    }
    return sps_java_primitive(bytes, type);
}

const sps_java_node_t *sps_java_next_object(sps_java_cursor_t *cursor)
{
    if (cursor->index >= cursor->list.count || current_block(cursor) != NULL) {
        cursor->failed = true;
        return NULL;
    }
    return cursor->list.items[cursor->index++];
}

/* The capacity is not stored: it is the count, rounded up to a power of two. */
void sps_java_list_add(sps_java_list_t *list, const sps_java_node_t *node, apr_pool_t *pool)
{
    apr_size_t count = list->count;

    if (count == 0 || (count >= FIRST_LIST_CAPACITY && (count & (count - 1)) == 0)) {
        apr_size_t capacity = count > 0 ? 2 * count : FIRST_LIST_CAPACITY;
        const sps_java_node_t **items = apr_palloc(pool, capacity * sizeof(sps_java_node_t *));
        if (count > 0) {
            memcpy(items, list->items, count * sizeof(sps_java_node_t *));
        }
        list->items = items;
    }
    list->items[list->count++] = node;
}

static bool has_part(const sps_java_class_t *type)
{
    return type->field_count > 0 || (type->flags & (SPS_SC_WRITE_METHOD | SPS_SC_EXTERNALIZABLE));
}

/* An externalizable class writes for its whole hierarchy. */
static const sps_java_class_t *writing_super(const sps_java_class_t *type)
{
    return type->flags & SPS_SC_EXTERNALIZABLE ? NULL : type->super;
}

static void find_secrets(sps_java_class_t *type)
{
    type->traits = type->super != NULL ? type->super->traits : 0;
    for (uint32_t i = 0; i < type->field_count; i++) {
        type->traits |= sps_secret_trait(sps_chars_of(type->fields[i].name, SPS_ENCODING_JAVA));
    }
    type->has_secrets = apr_cstr_skip_prefix(type->name, SPS_SECURITY_PACKAGE) != NULL ||
                        (type->super != NULL && type->super->has_secrets) ||
                        sps_secret_traits_match(type->traits);
}

void sps_java_class_finish(sps_java_class_t *type, sps_java_field_t *fields)
{
    const sps_java_class_t *super = writing_super(type);

    type->fields = fields;
    for (uint32_t i = 0; i < type->field_count; i++) {
        unsigned width = sps_java_width(fields[i].type);
        fields[i].at = width > 0 ? type->primitive_size : type->object_count++;
        type->primitive_size += width;
    }
    type->skips_fields |= (type->flags & SPS_SC_EXTERNALIZABLE) != 0;
    type->ancestors = type->super != NULL ? type->super->ancestors + 1 : 0;
    type->part_count = has_part(type) + (super != NULL ? super->part_count : 0);
    type->total_fields = type->field_count + (super != NULL ? super->total_fields : 0);
    find_secrets(type);
    type->known = sps_jdk_type_find(type);
    type->known_class = type;
    if (type->known == NULL && super != NULL) {
        type->known = super->known;
        type->known_class = super->known_class;
    }
}

void sps_java_parts_assign(sps_java_node_t *object)
{
    for (const sps_java_class_t *type = object->type; type != NULL; type = writing_super(type)) {
        if (has_part(type)) {
            object->parts[type->part_count - 1].type = type;
        }
    }
}

const sps_java_class_t *sps_java_class_new(const char *name, uint64_t uid, unsigned flags,
                                           const sps_java_class_t *super, const char *const *fields,
                                           apr_pool_t *pool)
{
    sps_java_class_t *type = apr_palloc(pool, sizeof *type);

    *type = (sps_java_class_t){.name = name, .uid = uid, .flags = flags, .super = super};
    while (fields != NULL && fields[type->field_count] != NULL) {
        type->field_count++;
    }
    sps_java_field_t *parsed = apr_pcalloc(pool, type->field_count * sizeof *parsed);
    for (uint32_t i = 0; i < type->field_count; i++) {
        apr_size_t length = strcspn(fields[i], " ");
        parsed[i].type = fields[i][0];
        parsed[i].name = fields[i] + length + 1;
        parsed[i].signature = length > 1 ? sps_java_string_new(fields[i], length, pool) : NULL;
    }
    sps_java_class_finish(type, parsed);
    return type;
}

sps_java_node_t *sps_java_object_new(const sps_java_class_t *type, apr_pool_t *pool)
{
    sps_java_node_t *object = apr_palloc(pool, sizeof *object);

    *object = (sps_java_node_t){.kind = SPS_JAVA_OBJECT, .type = type};
    object->parts = apr_pcalloc(pool, type->part_count * sizeof *object->parts);
    sps_java_parts_assign(object);
    for (uint32_t i = 0; i < type->part_count; i++) {
        sps_java_part_t *part = &object->parts[i];
        part->primitives = apr_pcalloc(pool, part->type->primitive_size);
        part->objects = apr_pcalloc(pool, part->type->object_count * sizeof(sps_java_node_t *));
    }
    return object;
}

sps_java_node_t *sps_java_copy(const sps_java_node_t *node, apr_pool_t *pool)
{
    sps_java_node_t *copy = apr_pmemdup(pool, node, sizeof *node);

    if (count_parts(node) > 0) {
        copy->parts = apr_pmemdup(pool, node->parts, count_parts(node) * sizeof *node->parts);
    }
    for (uint32_t i = 0; i < count_parts(node); i++) {
        sps_java_part_t *part = &copy->parts[i];
        part->primitives = apr_pmemdup(pool, part->primitives, part->type->primitive_size);
        part->objects = (const sps_java_node_t **)apr_pmemdup(pool, (const void *)part->objects,
                                                              part->type->object_count *
                                                                  sizeof(sps_java_node_t *));
    }
    return copy;
}

void sps_java_part_set(sps_java_part_t *part, const char *field_name, sps_java_value_t value)
{
    const sps_java_field_t *field = sps_java_field(part->type, field_name);

    if (field != NULL && field->signature != NULL) {
        part->objects[field->at] = value.object;
    }
    else if (field != NULL) {
        put_primitive((unsigned char *)part->primitives + field->at, field->type, value.number);
    }
}

static void set_field(sps_java_node_t *object, const char *name, sps_java_value_t value)
{
    for (uint32_t i = 0; i < object->type->part_count; i++) {
        sps_java_part_set(&object->parts[i], name, value);
    }
}

void sps_java_set(sps_java_node_t *object, const char *field_name, const sps_java_node_t *value)
{
    set_field(object, field_name, (sps_java_value_t){.object = value});
}

void sps_java_set_primitive(sps_java_node_t *object, const char *field_name, int64_t number)
{
    set_field(object, field_name, (sps_java_value_t){.number = number});
}

static const sps_java_node_t *bytes_new(sps_java_kind_t kind, sps_bytes_t bytes, apr_pool_t *pool)
{
    sps_java_node_t *node = apr_palloc(pool, sizeof *node);

    *node = (sps_java_node_t){.kind = kind, .bytes = bytes};
    return node;
}

const sps_java_node_t *sps_java_string_new(const char *text, apr_size_t size, apr_pool_t *pool)
{
    sps_bytes_t bytes = {(const unsigned char *)text, size};

    for (apr_size_t i = 0; i < size; i++) {
        if (bytes.data[i] == 0 || bytes.data[i] >= 0xF0) {
            sps_buffer_t modified = {.pool = pool};
            sps_chars_add_java(&modified, sps_chars(bytes, SPS_ENCODING_UTF8));
            return bytes_new(SPS_JAVA_STRING, sps_buffer_bytes(&modified), pool);
        }
    }
    return bytes_new(SPS_JAVA_STRING, bytes, pool);
}

const sps_java_node_t *sps_java_block_new(const char *types, const int64_t *numbers,
                                          apr_pool_t *pool)
{
    unsigned char *data = apr_palloc(pool, strlen(types) * sizeof(int64_t));
    apr_size_t size = 0;

    for (; *types != '\0'; types++) {
        put_primitive(data + size, *types, *numbers++);
        size += sps_java_width(*types);
    }
    return bytes_new(SPS_JAVA_BLOCK, (sps_bytes_t){data, size}, pool);
}
