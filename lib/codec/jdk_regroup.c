/* Collections of libraries whose items are not stored in a row, rebuilt as the JDK's. */
#include "config.h"
#include "codec/jdk.h"

#include <stdlib.h>

#include <apr_hash.h>
#include <apr_lib.h>

#define NUMBERED_MAX 10

static bool is_block(const sps_java_node_t *node)
{
    return node != NULL && node->kind == SPS_JAVA_BLOCK;
}

typedef struct groups_t {
    sps_jdk_builder_t *builder;
    sps_java_node_t *map;
    apr_hash_t *lists; /* by a string's bytes, or any other key's address */
} groups_t;

static void add_to_group(groups_t *groups, const sps_java_node_t *const *key,
                         const sps_java_node_t *value)
{
    bool is_string = *key != NULL && (*key)->kind == SPS_JAVA_STRING;
    const void *bytes = is_string ? (const void *)(*key)->bytes.data : (const void *)key;
    apr_ssize_t size = (apr_ssize_t)(is_string ? (*key)->bytes.size : sizeof(void *));
    sps_java_node_t *list = apr_hash_get(groups->lists, bytes, size);

    if (list == NULL) {
        list = sps_jdk_list_new(groups->builder, 0);
        apr_hash_set(groups->lists, bytes, size, list);
        sps_jdk_add(groups->builder, groups->map, *key);
        sps_jdk_add(groups->builder, groups->map, list);
    }
    sps_jdk_add(groups->builder, list, value);
}

/* Each key is followed by a block with a count, and then by its values. */
static void add_groups(groups_t *groups, sps_java_list_t custom)
{
    const sps_java_node_t *const *key = NULL;
    uint32_t i = 0;

    while (i < custom.count && !is_block(custom.items[i])) {
        i++;
    }
    for (i++; i < custom.count; i++) {
        if (i + 1 < custom.count && is_block(custom.items[i + 1])) {
            key = &custom.items[i++];
        }
        else if (key != NULL) {
            add_to_group(groups, key, custom.items[i]);
        }
    }
}

/* After the last block, each value follows its key. */
static void add_entries(groups_t *groups, sps_java_list_t custom)
{
    uint32_t i = custom.count;

    while (i > 0 && !is_block(custom.items[i - 1])) {
        i--;
    }
    for (; i + 1 < custom.count; i += 2) {
        add_to_group(groups, &custom.items[i], custom.items[i + 1]);
    }
}

static sps_java_node_t *new_collection(sps_jdk_builder_t *builder, bool is_map)
{
    return is_map ? sps_jdk_map_new(builder, 0) : sps_jdk_list_new(builder, 0);
}

static long number_of(const char *name)
{
    const char *digits = name + strlen(name);

    while (digits > name && apr_isdigit(digits[-1])) {
        digits--;
    }
    return strtol(digits, NULL, 10);
}

/* As element1 to element10, or key1, key2, value1 and value2. */
static const sps_java_node_t *from_numbered(sps_jdk_builder_t *builder, const sps_java_part_t *part,
                                            bool is_map)
{
    sps_java_node_t *collection = new_collection(builder, is_map);
    uint32_t found = 0;

    for (int number = 1; number <= NUMBERED_MAX && !part->type->skips_fields; number++) {
        for (uint32_t i = 0; i < part->type->field_count; i++) {
            const sps_java_field_t *field = &part->type->fields[i];
            if (number_of(field->name) == number) {
                sps_jdk_add(builder, collection, sps_java_part_value(part, field).object);
                found++;
            }
        }
    }
    return found == part->type->field_count ? collection : NULL;
}

/* A block with a count or -1, the elements, and after -1 a marker. A map's elements are pairs. */
static const sps_java_node_t *from_scala(sps_jdk_builder_t *builder, const sps_java_part_t *part)
{
    const sps_java_node_t *factory = sps_java_part_get(part, "factory").object;
    bool is_map = factory != NULL && factory->type != NULL && strstr(factory->type->name, "Map");
    sps_java_node_t *collection = new_collection(builder, is_map);
    sps_java_cursor_t cursor = {.list = part->custom};
    uint32_t markers = sps_java_next_primitive(&cursor, 'I') < 0;

    while (!cursor.failed && cursor.index + markers < part->custom.count) {
        const sps_java_node_t *item = sps_java_next_object(&cursor);
        if (is_map) {
            sps_jdk_add(builder, collection, sps_java_get(item, "_1").object);
        }
        sps_jdk_add(builder, collection, is_map ? sps_java_get(item, "_2").object : item);
    }
    return cursor.failed ? NULL : collection;
}

const sps_java_node_t *sps_jdk_regroup(const sps_java_node_t *node, apr_pool_t *pool)
{
    const sps_jdk_type_t *type = node->type->known;
    const sps_java_part_t *part = sps_jdk_part(node);
    sps_jdk_builder_t builder = {.pool = pool};

    if (type->form == SPS_JDK_NUMBERED) {
        return from_numbered(&builder, part, type->is_map);
    }
    if (type->form == SPS_JDK_SCALA) {
        return from_scala(&builder, part);
    }
    groups_t groups = {&builder, sps_jdk_map_new(&builder, 0), apr_hash_make(pool)};
    if (type->form == SPS_JDK_GROUPS) {
        add_groups(&groups, part->custom);
    }
    else {
        add_entries(&groups, part->custom);
    }
    return groups.map;
}
