/* How to find the contents of the collections that we know. */
#include "config.h"
#include "codec/jdk.h"

#include <apr_strings.h>

#define WRAPPERS_MAX 16
#define FIELD_NAME_SIZE 32

const sps_java_part_t *sps_jdk_part(const sps_java_node_t *object)
{
    static const sps_java_class_t no_class = {.name = ""};
    static const sps_java_part_t no_part = {.type = &no_class};
    const sps_java_class_t *type = object->type->known_class;

    if (type->part_count == 0 || object->parts[type->part_count - 1].type != type) {
        return &no_part;
    }
    return &object->parts[type->part_count - 1];
}

static sps_jdk_collection_t whole(sps_java_list_t list, bool is_map)
{
    return (sps_jdk_collection_t){.is_map = is_map, .count = list.count, .store = list, .step = 1};
}

/* A block of sizes precedes the contents, and in a TreeSet the comparator precedes that. */
static sps_jdk_collection_t after_sizes(sps_java_list_t custom, bool is_map)
{
    for (uint32_t i = 0; i < custom.count && i < 2; i++) {
        if (custom.items[i] != NULL && custom.items[i]->kind == SPS_JAVA_BLOCK) {
            return whole((sps_java_list_t){custom.items + i + 1, custom.count - i - 1}, is_map);
        }
    }
    return whole(custom, is_map);
}

/* One null ends them, or two in a ConcurrentHashMap. None is ever a key or a value. */
static sps_jdk_collection_t before_nulls(sps_java_list_t custom, bool is_map)
{
    for (int i = 0; i < 2 && custom.count > 0 && custom.items[custom.count - 1] == NULL; i++) {
        custom.count--;
    }
    return whole(custom, is_map);
}

/* Narrows a whole list to `count` of its items. */
static bool select_items(sps_jdk_collection_t *collection, int64_t first, int64_t count)
{
    if (first < 0 || first > collection->count || count < 0 || count > collection->count) {
        return false;
    }
    collection->first = (uint32_t)first;
    collection->count = (uint32_t)count;
    return true;
}

static int64_t number_in(const sps_java_part_t *part, const char *field)
{
    return sps_java_part_get(part, field).number;
}

const sps_java_node_t *sps_jdk_wrapped(const sps_java_node_t *wrapper)
{
    const sps_java_part_t *part = sps_jdk_part(wrapper);
    const char *names = wrapper->type->known->field;
    const sps_java_node_t *inner = NULL;
    char name[FIELD_NAME_SIZE];

    if (names == NULL) {
        return part->custom.count > 0 ? part->custom.items[0] : NULL;
    }
    while (inner == NULL && *names != '\0') {
        apr_size_t length = strcspn(names, " ");
        apr_cpystrn(name, names, length + 1);
        inner = sps_java_part_get(part, name).object;
        names += length + (names[length] == ' ');
    }
    return inner;
}

static bool open_paired(const sps_java_part_t *part, sps_jdk_collection_t *collection)
{
    const sps_java_node_t *keys = sps_java_part_get(part, "keys").object;
    const sps_java_node_t *values = sps_java_part_get(part, "values").object;

    if (keys == NULL || keys->kind != SPS_JAVA_ARRAY || values == NULL ||
        values->kind != SPS_JAVA_ARRAY || keys->elements.count != values->elements.count) {
        return false;
    }
    *collection = whole(keys->elements, true);
    collection->count *= 2;
    collection->values = values->elements.items;
    return true;
}

static bool open_collection(const sps_java_node_t *node, sps_jdk_collection_t *collection,
                            int wrappers);

/* The forms that keep their contents in another collection or in an array. */
static bool open_wrapped(const sps_java_node_t *node, sps_jdk_collection_t *collection,
                         int wrappers)
{
    const sps_jdk_type_t *type = node->type->known;
    const sps_java_part_t *part = sps_jdk_part(node);
    const sps_java_node_t *inner = sps_jdk_wrapped(node);

    if (inner == NULL || wrappers == WRAPPERS_MAX ||
        !open_collection(inner, collection, wrappers + 1) ||
        (type->form != SPS_JDK_WRAPPER && collection->is_map != (type->form == SPS_JDK_KEYS))) {
        return false;
    }
    switch (type->form) {
    case SPS_JDK_KEYS:
        collection->is_map = false;
        collection->count /= 2;
        collection->step = 2;
        return true;
    case SPS_JDK_VECTOR:
        return select_items(collection, 0, number_in(part, "elementCount"));
    case SPS_JDK_RING:
        return select_items(collection, number_in(part, "takeIndex"), number_in(part, "count"));
    default:
        return true;
    }
}

static bool open_collection(const sps_java_node_t *node, sps_jdk_collection_t *collection,
                            int wrappers)
{
    enum {
        IMMUTABLE_MAP = 3
    };
    const sps_jdk_type_t *type = sps_jdk_type(node);

    if (node->kind == SPS_JAVA_ARRAY) {
        *collection = whole(node->elements, false);
        return true;
    }
    if (type == NULL || type->form >= SPS_JDK_GROUPS) {
        return false;
    }
    const sps_java_part_t *part = sps_jdk_part(node);
    sps_java_list_t fields = {part->objects, part->objects ? part->type->object_count : 0};
    switch (type->form) {
    case SPS_JDK_CUSTOM:
        *collection = after_sizes(part->custom, type->is_map);
        return true;
    case SPS_JDK_IMMUTABLE:
        *collection = after_sizes(part->custom, (number_in(part, "tag") & 0xFF) == IMMUTABLE_MAP);
        return true;
    case SPS_JDK_TERMINATED:
        *collection = before_nulls(part->custom, type->is_map);
        return true;
    case SPS_JDK_FIELDS:
        *collection = whole(fields, type->is_map);
        return true;
    case SPS_JDK_PAIRED:
        return open_paired(part, collection);
    case SPS_JDK_COPIES:
        *collection = whole(fields, false);
        collection->count = (uint32_t)number_in(part, "n");
        return fields.count == 1 && collection->count <= INT32_MAX;
    default:
        return open_wrapped(node, collection, wrappers);
    }
}

bool sps_jdk_collection(const sps_java_node_t *node, sps_jdk_collection_t *collection)
{
    return node != NULL && open_collection(node, collection, 0) &&
           !(collection->is_map && collection->count % 2 != 0);
}
