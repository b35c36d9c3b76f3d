/* The JDK's objects, built as its own writeObject() methods would write them. */
#include "config.h"
#include "codec/jdk.h"

#define CUSTOM (SPS_SC_SERIALIZABLE | SPS_SC_WRITE_METHOD)
#define LOAD_FACTOR_BITS 0x3F400000 /* 0.75f */

const sps_jdk_box_t sps_jdk_boxes[] = {
    {"java.lang.Integer", 0x12E2A0A4F7818738, "I value"},
    {"java.lang.Long", 0x3B8BE490CC8F23DF, "J value"},
    {"java.lang.Boolean", 0xCD207280D59CFAEE, "Z value"},
    {"java.lang.Double", 0x80B3C24A296BFB04, "D value"},
    {"java.lang.Float", 0xDAEDC9A2DB3CF0EC, "F value"},
    {"java.lang.Short", 0x684D37133460DA52, "S value"},
    {"java.lang.Byte", 0x9C4E6084EE50F51C, "B value"},
    {NULL, 0, NULL},
};

static const sps_java_class_t *number_class(sps_jdk_builder_t *builder)
{
    if (builder->number == NULL) {
        builder->number = sps_java_class_new("java.lang.Number", 0x86AC951D0B94E08B,
                                             SPS_SC_SERIALIZABLE, NULL, NULL, builder->pool);
    }
    return builder->number;
}

const sps_java_node_t *sps_jdk_box_new(sps_jdk_builder_t *builder, char type, int64_t number)
{
    const sps_jdk_box_t *box = sps_jdk_boxes;

    while (box->field[0] != type) {
        box++;
    }
    const sps_java_class_t **described = &builder->boxes[box - sps_jdk_boxes];
    if (*described == NULL) {
        const char *const fields[] = {box->field, NULL};
        *described =
            sps_java_class_new(box->name, box->uid, SPS_SC_SERIALIZABLE,
                               type == 'Z' ? NULL : number_class(builder), fields, builder->pool);
    }
    sps_java_node_t *object = sps_java_object_new(*described, builder->pool);
    sps_java_set_primitive(object, "value", number);
    return object;
}

static const sps_java_node_t *magnitude_new(uint64_t magnitude, apr_pool_t *pool)
{
    sps_java_node_t *array = apr_pcalloc(pool, sizeof *array);
    sps_buffer_t bytes = {.pool = pool};
    unsigned width = 0;

    for (uint64_t rest = magnitude; rest > 0; rest >>= 8) {
        width++;
    }
    sps_java_add_number(&bytes, magnitude, width);
    array->kind = SPS_JAVA_PRIMITIVES;
    array->type =
        sps_java_class_new("[B", 0xACF317F8060854E0, SPS_SC_SERIALIZABLE, NULL, NULL, pool);
    array->bytes = sps_buffer_bytes(&bytes);
    return array;
}

const sps_java_node_t *sps_jdk_big_integer_new(sps_jdk_builder_t *builder, int64_t number)
{
    static const char *const fields[] = {"I signum", "[B magnitude", NULL};
    const sps_java_class_t *type =
        sps_java_class_new("java.math.BigInteger", 0x8CFC9F1FA93BFB1D, CUSTOM,
                           number_class(builder), fields, builder->pool);
    sps_java_node_t *object = sps_java_object_new(type, builder->pool);
    uint64_t magnitude = number < 0 ? 0 - (uint64_t)number : (uint64_t)number;

    sps_java_set_primitive(object, "signum", (number > 0) - (number < 0));
    sps_java_set(object, "magnitude", magnitude_new(magnitude, builder->pool));
    return object;
}

const sps_java_node_t *sps_jdk_big_decimal_new(sps_jdk_builder_t *builder, int64_t unscaled,
                                               int32_t scale)
{
    static const char *const fields[] = {"I scale", "Ljava/math/BigInteger; intVal", NULL};
    const sps_java_class_t *type =
        sps_java_class_new("java.math.BigDecimal", 0x54C71557F981284F, CUSTOM,
                           number_class(builder), fields, builder->pool);
    sps_java_node_t *object = sps_java_object_new(type, builder->pool);

    sps_java_set_primitive(object, "scale", scale);
    sps_java_set(object, "intVal", sps_jdk_big_integer_new(builder, unscaled));
    return object;
}

void sps_jdk_add(sps_jdk_builder_t *builder, sps_java_node_t *collection,
                 const sps_java_node_t *item)
{
    sps_java_list_add(&collection->parts[0].custom, item, builder->pool);
}

sps_java_node_t *sps_jdk_list_new(sps_jdk_builder_t *builder, apr_size_t size)
{
    static const char *const fields[] = {"I size", NULL};
    const int64_t capacity = (int64_t)size;

    if (builder->list == NULL) {
        builder->list = sps_java_class_new("java.util.ArrayList", 0x7881D21D99C7619D, CUSTOM, NULL,
                                           fields, builder->pool);
    }
    sps_java_node_t *list = sps_java_object_new(builder->list, builder->pool);
    sps_java_set_primitive(list, "size", capacity);
    sps_jdk_add(builder, list, sps_java_block_new("I", &capacity, builder->pool));
    return list;
}

static int64_t count_buckets(apr_size_t size)
{
    int64_t buckets = 16;

    while ((int64_t)size > buckets / 4 * 3) {
        buckets *= 2;
    }
    return buckets;
}

sps_java_node_t *sps_jdk_set_new(sps_jdk_builder_t *builder, apr_size_t size)
{
    const int64_t sizes[] = {count_buckets(size), LOAD_FACTOR_BITS, (int64_t)size};
    const sps_java_class_t *hash_set = sps_java_class_new("java.util.HashSet", 0xBA44859596B8B734,
                                                          CUSTOM, NULL, NULL, builder->pool);
    const sps_java_class_t *linked =
        sps_java_class_new("java.util.LinkedHashSet", 0xD86CD75A95DD2A1E, SPS_SC_SERIALIZABLE,
                           hash_set, NULL, builder->pool);
    sps_java_node_t *set = sps_java_object_new(linked, builder->pool);

    sps_jdk_add(builder, set, sps_java_block_new("IFI", sizes, builder->pool));
    return set;
}

sps_java_node_t *sps_jdk_map_new(sps_jdk_builder_t *builder, apr_size_t size)
{
    static const char *const hash_fields[] = {"F loadFactor", "I threshold", NULL};
    static const char *const linked_fields[] = {"Z accessOrder", NULL};
    const int64_t sizes[] = {count_buckets(size), (int64_t)size};

    if (builder->map == NULL) {
        const sps_java_class_t *hash_map = sps_java_class_new(
            "java.util.HashMap", 0x0507DAC1C31660D1, CUSTOM, NULL, hash_fields, builder->pool);
        builder->map =
            sps_java_class_new("java.util.LinkedHashMap", 0x34C04E5C106CC0FB, SPS_SC_SERIALIZABLE,
                               hash_map, linked_fields, builder->pool);
    }
    sps_java_node_t *map = sps_java_object_new(builder->map, builder->pool);
    sps_java_set_primitive(map, "loadFactor", LOAD_FACTOR_BITS);
    sps_java_set_primitive(map, "threshold", size > 0 ? sizes[0] / 4 * 3 : 0);
    sps_jdk_add(builder, map, sps_java_block_new("II", sizes, builder->pool));
    return map;
}
