/* Objects of known classes with other contents, as their own writeObject() would write them. */
#include "config.h"
#include "codec/jdk.h"

#include <apr_strings.h>
#include <apr_uuid.h>

#include "codec/iso_time.h"

#define COUNT_SIZE 4
#define IMMUTABLE_SET 2

/* The block of sizes ends with the count. */
static const sps_java_node_t *with_count(const sps_java_node_t *block, uint32_t count,
                                         apr_pool_t *pool)
{
    sps_java_node_t *copy = sps_java_copy(block, pool);
    sps_buffer_t bytes = {.pool = pool};

    sps_buffer_add(&bytes, block->bytes.data, block->bytes.size - COUNT_SIZE);
    sps_java_add_number(&bytes, count, COUNT_SIZE);
    copy->bytes = sps_buffer_bytes(&bytes);
    return copy;
}

/* What precedes and follows the old items stays. */
static void replace_custom(sps_java_part_t *part, const sps_jdk_collection_t *old,
                           sps_java_list_t items, uint32_t count, apr_pool_t *pool)
{
    sps_java_list_t before = part->custom;
    uint32_t first = (uint32_t)(old->store.items - before.items);

    part->custom = (sps_java_list_t){0};
    for (uint32_t i = 0; i < first; i++) {
        bool is_sizes = i + 1 == first && before.items[i]->bytes.size >= COUNT_SIZE;
        sps_java_list_add(&part->custom,
                          is_sizes ? with_count(before.items[i], count, pool) : before.items[i],
                          pool);
    }
    for (uint32_t i = 0; i < items.count; i++) {
        sps_java_list_add(&part->custom, items.items[i], pool);
    }
    for (uint32_t i = first + old->count; i < before.count; i++) {
        sps_java_list_add(&part->custom, before.items[i], pool);
    }
    sps_java_part_set(part, "size", (sps_java_value_t){.number = count});
}

/* A wrapper may hold its collection in two fields. */
static bool refill_wrapped(sps_java_node_t *wrapper, sps_java_list_t items, bool only_removes,
                           apr_pool_t *pool)
{
    const sps_java_node_t *inner = sps_jdk_wrapped(wrapper);
    sps_java_node_t *copy = sps_java_copy(inner, pool);

    for (uint32_t i = 0; i < wrapper->type->part_count; i++) {
        const sps_java_part_t *part = &wrapper->parts[i];
        for (uint32_t k = 0; part->objects != NULL && k < part->type->object_count; k++) {
            part->objects[k] = part->objects[k] == inner ? copy : part->objects[k];
        }
    }
    return sps_jdk_refill(copy, items, only_removes, pool);
}

bool sps_jdk_refill(sps_java_node_t *collection, sps_java_list_t items, bool only_removes,
                    apr_pool_t *pool)
{
    const sps_jdk_type_t *type = sps_jdk_type(collection);
    sps_jdk_collection_t old;

    if (collection->kind == SPS_JAVA_ARRAY) {
        collection->elements = items;
        return true;
    }
    if (type == NULL || !sps_jdk_collection(collection, &old) || type->change == SPS_JDK_FIXED ||
        (type->change == SPS_JDK_SHRINKS && !only_removes)) {
        return false;
    }
    sps_java_part_t *part = (sps_java_part_t *)sps_jdk_part(collection);
    switch (type->form) {
    case SPS_JDK_WRAPPER:
        return refill_wrapped(collection, items, only_removes, pool);
    case SPS_JDK_FIELDS:
        for (uint32_t i = 0; i < items.count && i < old.count; i++) {
            part->objects[i] = items.items[i];
        }
        return items.count == old.count;
    default:
        break;
    }
    /* Set.of() throws on a duplicate, which only Java's equals() can tell. */
    bool is_immutable = type->form == SPS_JDK_IMMUTABLE;
    if (part->custom.count == 0 ||
        (is_immutable && !only_removes &&
         (sps_java_part_get(part, "tag").number & 0xFF) == IMMUTABLE_SET)) {
        return false;
    }
    replace_custom(part, &old, items, items.count / (old.is_map && !is_immutable ? 2 : 1), pool);
    return true;
}

static const sps_java_node_t *parse_uuid(const sps_java_node_t *model, const char *text,
                                         apr_pool_t *pool)
{
    apr_uuid_t uuid;

    if (strlen(text) != APR_UUID_FORMATTED_LENGTH || apr_uuid_parse(&uuid, text) != APR_SUCCESS) {
        return NULL;
    }
    sps_java_node_t *copy = sps_java_copy(model, pool);
    sps_java_set_primitive(copy, "mostSigBits", sps_java_primitive(uuid.data, 'J'));
    sps_java_set_primitive(copy, "leastSigBits", sps_java_primitive(uuid.data + 8, 'J'));
    return copy;
}

static sps_java_node_t *with_block(const sps_java_node_t *model, const sps_java_node_t *block,
                                   apr_pool_t *pool)
{
    sps_java_node_t *copy = sps_java_copy(model, pool);
    sps_java_part_t *part = (sps_java_part_t *)sps_jdk_part(copy);

    part->custom = (sps_java_list_t){0};
    sps_java_list_add(&part->custom, block, pool);
    return copy;
}

/* A Timestamp keeps whole seconds in the Date, and the rest in a field of its own. */
static const sps_java_node_t *date_like(const sps_java_node_t *model, const sps_time_t *time,
                                        apr_pool_t *pool)
{
    bool is_timestamp = sps_java_is_a(model, "java.sql.Timestamp");
    int nanos = time->parts[SPS_NANO];
    int64_t milliseconds =
        sps_time_epoch_second(time) * 1000 + (is_timestamp ? 0 : nanos / 1000000);

    if (time->kind != SPS_TIME_INSTANT || (!is_timestamp && nanos % 1000000 != 0)) {
        return NULL;
    }
    sps_java_node_t *date = with_block(model, sps_java_block_new("J", &milliseconds, pool), pool);
    if (is_timestamp) {
        sps_java_set_primitive(date, "nanos", nanos);
    }
    return date;
}

const sps_java_node_t *sps_jdk_parse_like(const sps_java_node_t *model, const char *text,
                                          apr_pool_t *pool)
{
    sps_jdk_form_t form = model->type->known->form;
    sps_java_cursor_t cursor = {.list = sps_jdk_part(model)->custom};
    sps_time_t time;

    if (form == SPS_JDK_UUID) {
        return parse_uuid(model, text, pool);
    }
    if (cursor.list.count == 0 || !sps_time_parse(text, &time)) {
        return NULL;
    }
    if (form == SPS_JDK_DATE) {
        return date_like(model, &time, pool);
    }
    return form == SPS_JDK_TIME && sps_java_next_primitive(&cursor, 'B') == time.kind
               ? with_block(model, sps_time_block(&time, pool), pool)
               : NULL;
}
