/* JSON as the JDK's objects. */
#include "config.h"
#include "codec/encode.h"

#include "codec/jdk.h"
#include "codec/number.h"

/* No stored number is longer, so what is needs no reading. */
#define STORED_NUMBER_MAX (SPS_MAGNITUDE_MAX + 1024)

#define DECIMALS_MAX 18

static const sps_java_node_t *build(sps_jdk_builder_t *builder, json_t *json);

static int64_t bits_of(double real, char type)
{
    union {
        double real;
        int64_t bits;
    } wide = {.real = real};
    union {
        float real;
        int32_t bits;
    } narrow = {.real = type == 'F' ? (float)real : 0};

    return type == 'F' ? narrow.bits : wide.bits;
}

/* NULL if the number does not fit the type. */
static const sps_java_node_t *build_box(sps_jdk_builder_t *builder, const json_t *number, char type)
{
    int64_t integer;
    double real;

    if (type == 'F' || type == 'D') {
        return sps_encode_fits_real(number, type, &real)
                   ? sps_jdk_box_new(builder, type, bits_of(real, type))
                   : NULL;
    }
    return sps_encode_fits_integer(number, type, &integer) ? sps_jdk_box_new(builder, type, integer)
                                                           : NULL;
}

static const sps_java_node_t *build_number(sps_jdk_builder_t *builder, const json_t *number)
{
    if (json_is_real(number)) {
        return build_box(builder, number, 'D');
    }
    const sps_java_node_t *small = build_box(builder, number, 'I');
    return small != NULL ? small : build_box(builder, number, 'J');
}

/* JSON has no 20.00, so the stored scale is kept where the number has fewer decimals. */
static const sps_java_node_t *build_decimal(sps_jdk_builder_t *builder, const json_t *number,
                                            int64_t old_scale)
{
    int64_t unscaled = json_integer_value(number);
    int32_t scale = 0;

    if (json_is_real(number)) {
        sps_number_to_decimal(json_real_value(number), &unscaled, &scale);
    }
    for (; scale < old_scale && scale < DECIMALS_MAX && unscaled < INT64_MAX / 10 &&
           unscaled > INT64_MIN / 10;
         scale++) {
        unscaled *= 10;
    }
    return sps_jdk_big_decimal_new(builder, unscaled, scale);
}

/* An AtomicInteger or an AtomicLong, which has the one field that a box has. */
static const sps_java_node_t *build_atomic(sps_jdk_builder_t *builder, const json_t *number,
                                           const sps_java_node_t *old)
{
    char type = sps_java_get(old, "value").type;
    int64_t integer;

    if ((type != 'I' && type != 'J') || !sps_encode_fits_integer(number, type, &integer)) {
        return NULL;
    }
    sps_java_node_t *atomic = sps_java_object_new(old->type, builder->pool);
    sps_java_set_primitive(atomic, "value", integer);
    return atomic;
}

const sps_java_node_t *sps_encode_java_number(sps_jdk_builder_t *builder, const json_t *number,
                                              const sps_java_node_t *old)
{
    const char *name = sps_jdk_type(old) != NULL ? old->type->name : "";
    int64_t integer;

    for (const sps_jdk_box_t *box = sps_jdk_boxes; box->name != NULL; box++) {
        if (box->field[0] != 'Z' && strcmp(box->name, name) == 0) {
            return build_box(builder, number, box->field[0]);
        }
    }
    if (strcmp(name, "java.math.BigDecimal") == 0) {
        return build_decimal(builder, number, sps_java_get(old, "scale").number);
    }
    if (strcmp(name, "java.math.BigInteger") == 0 &&
        sps_encode_fits_integer(number, 'J', &integer)) {
        return sps_jdk_big_integer_new(builder, integer);
    }
    if (strcmp(name, "java.util.concurrent.atomic.AtomicInteger") == 0 ||
        strcmp(name, "java.util.concurrent.atomic.AtomicLong") == 0) {
        return build_atomic(builder, number, old);
    }
    return NULL;
}

static const sps_java_node_t *build_list(sps_jdk_builder_t *builder, json_t *array)
{
    sps_java_node_t *list = sps_jdk_list_new(builder, json_array_size(array));

    for (size_t i = 0; i < json_array_size(array); i++) {
        sps_jdk_add(builder, list, build(builder, json_array_get(array, i)));
    }
    return list;
}

static const sps_java_node_t *build_map(sps_jdk_builder_t *builder, json_t *object)
{
    sps_java_node_t *map = sps_jdk_map_new(builder, json_object_size(object));

    for (void *at = json_object_iter(object); at != NULL; at = json_object_iter_next(object, at)) {
        sps_jdk_add(builder, map,
                    sps_java_string_new(json_object_iter_key(at), json_object_iter_key_len(at),
                                        builder->pool));
        sps_jdk_add(builder, map, build(builder, json_object_iter_value(at)));
    }
    return map;
}

static const sps_java_node_t *build(sps_jdk_builder_t *builder, json_t *json)
{
    switch (json_typeof(json)) {
    case JSON_STRING:
        return sps_java_string_new(json_string_value(json), json_string_length(json),
                                   builder->pool);
    case JSON_TRUE:
    case JSON_FALSE:
        return sps_jdk_box_new(builder, 'Z', json_is_true(json));
    case JSON_INTEGER:
    case JSON_REAL:
        return build_number(builder, json);
    case JSON_ARRAY:
        return build_list(builder, json);
    case JSON_OBJECT:
        return build_map(builder, json);
    default:
        return NULL;
    }
}

sps_code_t sps_encode_java(const json_t *json, sps_bytes_t replaced, sps_buffer_t *out,
                           sps_result_t *result)
{
    sps_jdk_builder_t builder = {0};
    const sps_java_node_t *old = NULL;
    const sps_java_node_t *root = NULL;

    apr_pool_create(&builder.pool, out->pool);
    if (json_is_number(json) && sps_java_is_stream(replaced) &&
        replaced.size <= STORED_NUMBER_MAX &&
        sps_java_read(replaced, &old, builder.pool, result) == SPS_OK) {
        root = sps_encode_java_number(&builder, json, old);
    }
    if (root == NULL) {
        root = build(&builder, (json_t *)json);
    }
    sps_java_write(root, APR_SIZE_MAX, out, result);
    apr_pool_destroy(builder.pool);
    return result->code;
}
