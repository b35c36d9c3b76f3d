/* The objects that Hazelcast writes with serializers of its own, as nodes of a Java stream. They
 * carry no length, so each kind has to be known in order to find the next attribute. */
#include "config.h"
#include "store/hazelcast/format.h"

#include <apr_lib.h>
#include <apr_strings.h>

#include "base/text.h"
#include "codec/value.h"

enum {
    TYPE_BYTE = -3, /* and down to TYPE_DOUBLE, in the order of PRIMITIVES */
    TYPE_DOUBLE = -10,
    TYPE_BYTE_ARRAY = -12, /* and down to TYPE_DOUBLE_ARRAY, likewise */
    TYPE_DOUBLE_ARRAY = -19,
    TYPE_STRING_ARRAY = -20,
    TYPE_UUID = -21,
    TYPE_ENTRY = -22,
    TYPE_IMMUTABLE_ENTRY = -23,
    TYPE_CLASS = -24,
    TYPE_DATE = -25,
    TYPE_BIG_INTEGER = -26,
    TYPE_BIG_DECIMAL = -27,
    TYPE_OBJECT_ARRAY = -28,
    TYPE_ARRAY_LIST = -29, /* and down to TYPE_PRIORITY_QUEUE, in the order of COLLECTIONS */
    TYPE_PRIORITY_QUEUE = -49,
    TYPE_OPTIONAL = -50,
    TYPE_LOCAL_DATE = -51,
    TYPE_LOCAL_TIME = -52,
    TYPE_LOCAL_DATE_TIME = -53,
    TYPE_OFFSET_DATE_TIME = -54,
    TYPE_EXTERNALIZABLE = -101,
    TYPE_BYTE_BUFFER = -102
};

#define PRIMITIVES "BZCSIJFD"

/* A list or queue, a map, or a set. One in upper case starts with its comparator. */
#define COLLECTIONS "lllmMmmMsSssSlllLlllL"

typedef struct reader_t {
    sps_hz_input_t *input;
    sps_jdk_builder_t *builder;
    apr_pool_t *pool;
    int depth;
    bool opaque; /* something was passed over */
    sps_result_t *result;
} reader_t;

static const sps_java_node_t *read_object(reader_t *reader);

static int64_t read_number(reader_t *reader, int size)
{
    return sps_hz_read_number(reader->input, size);
}

/* Every element takes some of the input, which bounds the work. */
static int64_t read_count(reader_t *reader)
{
    int64_t count = read_number(reader, 4);
    reader->input->failed |= count < 0 || (uint64_t)count > reader->input->rest.size;
    return reader->input->failed ? 0 : count;
}

static sps_java_node_t *object_new(reader_t *reader, const char *name, uint64_t uid, unsigned flags,
                                   const char *const *fields)
{
    return sps_java_object_new(
        sps_java_class_new(name, uid, SPS_SC_SERIALIZABLE | flags, NULL, fields, reader->pool),
        reader->pool);
}

static sps_java_node_t *array_new(reader_t *reader, sps_java_kind_t kind, const char *name,
                                  uint64_t uid)
{
    sps_java_node_t *array = apr_pcalloc(reader->pool, sizeof *array);
    array->kind = kind;
    array->type = sps_java_class_new(name, uid, SPS_SC_SERIALIZABLE, NULL, NULL, reader->pool);
    return array;
}

static const sps_java_node_t *read_box(reader_t *reader, char type)
{
    static const char *const fields[] = {"C value", NULL};
    int64_t number = read_number(reader, (int)sps_java_width(type));
    if (type != 'C') {
        return sps_jdk_box_new(reader->builder, type, number);
    }
    sps_java_node_t *box = object_new(reader, "java.lang.Character", 0x348B47D96B1A2678, 0, fields);
    sps_java_set_primitive(box, "value", number);
    return box;
}

static const sps_java_node_t *read_string(reader_t *reader)
{
    sps_bytes_t text = sps_hz_read_string(reader->input);
    if (text.data == NULL) {
        return NULL;
    }
    if (sps_utf8_length((const char *)text.data, text.size) < 0) {
        reader->opaque = true;
        return NULL;
    }
    return sps_java_string_new((const char *)text.data, text.size, reader->pool);
}

static sps_java_node_t *read_primitives(reader_t *reader, int index)
{
    static const struct {
        const char *name;
        uint64_t uid;
    } arrays[] = {{"[B", 0xACF317F8060854E0}, {"[Z", 0x578F203914B85DE2},
                  {"[C", 0xB02666B0E25D84AC}, {"[S", 0xEF832E06E55DB0FA},
                  {"[I", 0x4DBA602676EAB2A5}, {"[J", 0x782004B512B17593},
                  {"[F", 0x0B9C818922E00C42}, {"[D", 0x3EA68C14AB635A1E}};
    sps_java_node_t *array =
        array_new(reader, SPS_JAVA_PRIMITIVES, arrays[index].name, arrays[index].uid);
    int64_t size = read_count(reader) * sps_java_width(PRIMITIVES[index]);
    array->bytes = sps_hz_read_bytes(reader->input, size);
    return array;
}

static const sps_java_node_t *read_array(reader_t *reader, bool of_strings)
{
    sps_java_node_t *array =
        of_strings ? array_new(reader, SPS_JAVA_ARRAY, "[Ljava.lang.String;", 0xADD256E7E91D7B47)
                   : array_new(reader, SPS_JAVA_ARRAY, "[Ljava.lang.Object;", 0x90CE589F1073296C);
    for (int64_t left = read_count(reader); left > 0 && !reader->input->failed; left--) {
        sps_java_list_add(&array->elements, of_strings ? read_string(reader) : read_object(reader),
                          reader->pool);
    }
    return array;
}

static const sps_java_node_t *read_collection(reader_t *reader, char kind)
{
    if (apr_isupper(kind)) {
        read_object(reader);
    }
    int64_t count = read_count(reader);
    sps_java_node_t *collection;
    if (apr_tolower(kind) == 'm') {
        collection = sps_jdk_map_new(reader->builder, count);
        count *= 2;
    }
    else {
        collection = apr_tolower(kind) == 's' ? sps_jdk_set_new(reader->builder, count)
                                              : sps_jdk_list_new(reader->builder, count);
    }
    for (; count > 0 && !reader->input->failed; count--) {
        sps_jdk_add(reader->builder, collection, read_object(reader));
    }
    return collection;
}

static const sps_java_node_t *read_entry(reader_t *reader)
{
    static const char *const fields[] = {"Ljava/lang/Object; key", "Ljava/lang/Object; value",
                                         NULL};
    sps_java_node_t *entry =
        object_new(reader, "java.util.AbstractMap$SimpleEntry", 0x8A0AECA5FC56801F, 0, fields);
    sps_java_set(entry, "key", read_object(reader));
    sps_java_set(entry, "value", read_object(reader));
    return entry;
}

static const sps_java_node_t *read_uuid(reader_t *reader)
{
    static const char *const fields[] = {"J leastSigBits", "J mostSigBits", NULL};
    sps_java_node_t *uuid = object_new(reader, "java.util.UUID", 0xBC9903F7986D852F, 0, fields);
    sps_java_set_primitive(uuid, "mostSigBits", read_number(reader, 8));
    sps_java_set_primitive(uuid, "leastSigBits", read_number(reader, 8));
    return uuid;
}

static const sps_java_node_t *read_date(reader_t *reader)
{
    int64_t ms = read_number(reader, 8);
    sps_java_node_t *date =
        object_new(reader, "java.util.Date", 0x686A81014B597419, SPS_SC_WRITE_METHOD, NULL);
    sps_java_list_add(&date->parts[0].custom, sps_java_block_new("J", &ms, reader->pool),
                      reader->pool);
    return date;
}

/* Hazelcast has two's complement, and Java's stream a sign and a magnitude. */
static const sps_java_node_t *read_big_integer(reader_t *reader)
{
    sps_java_node_t *magnitude = read_primitives(reader, 0);
    apr_size_t size = magnitude->bytes.size;
    unsigned char *digits = apr_pmemdup(reader->pool, magnitude->bytes.data, size);
    bool negative = size > 0 && digits[0] >= 0x80;
    unsigned carry = 1;
    for (apr_size_t i = size; negative && i-- > 0; carry >>= 8) {
        carry += digits[i] ^ 0xFFU;
        digits[i] = carry & 0xFF;
    }
    for (; size > 0 && digits[0] == 0; size--) {
        digits++;
    }
    magnitude->bytes = (sps_bytes_t){digits, size};
    sps_java_node_t *number =
        sps_java_object_new(sps_jdk_big_integer_new(reader->builder, 0)->type, reader->pool);
    sps_java_set_primitive(number, "signum", negative ? -1 : size > 0);
    sps_java_set(number, "magnitude", magnitude);
    return number;
}

static const sps_java_node_t *read_big_decimal(reader_t *reader)
{
    sps_java_node_t *number =
        sps_java_object_new(sps_jdk_big_decimal_new(reader->builder, 0, 0)->type, reader->pool);
    sps_java_set(number, "intVal", read_big_integer(reader));
    sps_java_set_primitive(number, "scale", read_number(reader, 4));
    return number;
}

/* Java's stream has the same numbers, but for the kind that leads them and the mark, O here, that
 * says that an offset is in seconds. */
static const sps_java_node_t *read_time(reader_t *reader, int kind, const char *layout)
{
    char types[sizeof "BIBBBBBIOI"] = "B";
    int64_t numbers[sizeof types] = {kind};
    for (int i = 1; *layout != '\0'; i++, layout++) {
        bool is_mark = *layout == 'O';
        types[i] = (char)(is_mark ? 'B' : *layout);
        numbers[i] = is_mark ? INT8_MAX : read_number(reader, (int)sps_java_width(*layout));
    }
    return sps_hz_time_new(types, numbers, reader->pool);
}

static const sps_java_node_t *read_serializable(reader_t *reader)
{
    sps_bytes_t stream = reader->input->rest;
    const sps_java_node_t *root = NULL;
    reader->input->failed |=
        sps_java_read_first(&stream, &root, reader->pool, reader->result) != SPS_OK;
    sps_hz_read_bytes(reader->input, (int64_t)stream.size);
    return root;
}

static void pass_over(reader_t *reader, int32_t type)
{
    reader->opaque = true;
    if (type == TYPE_CLASS || type == TYPE_BYTE_BUFFER) {
        sps_hz_read_string(reader->input);
    }
    else if (type != TYPE_OPTIONAL) {
        sps_fail(reader->result, SPS_E_UNSUPPORTED, "it is in %s",
                 sps_hz_type_name(type, reader->pool));
        reader->input->failed = true;
    }
    else if (read_number(reader, 1) != 0) {
        read_object(reader);
    }
}

static const sps_java_node_t *read_single_kind(reader_t *reader, int32_t type)
{
    switch (type) {
    case SPS_HZ_TYPE_NULL:
        return NULL;
    case SPS_HZ_TYPE_STRING:
        return read_string(reader);
    case SPS_HZ_TYPE_SERIALIZABLE:
        return read_serializable(reader);
    case TYPE_STRING_ARRAY:
    case TYPE_OBJECT_ARRAY:
        return read_array(reader, type == TYPE_STRING_ARRAY);
    case TYPE_ENTRY:
    case TYPE_IMMUTABLE_ENTRY:
        return read_entry(reader);
    case TYPE_UUID:
        return read_uuid(reader);
    case TYPE_DATE:
        return read_date(reader);
    case TYPE_BIG_INTEGER:
        return read_big_integer(reader);
    case TYPE_BIG_DECIMAL:
        return read_big_decimal(reader);
    case TYPE_LOCAL_DATE:
        return read_time(reader, SPS_HZ_LOCAL_DATE, "IBB");
    case TYPE_LOCAL_TIME:
        return read_time(reader, SPS_HZ_LOCAL_TIME, "BBBI");
    case TYPE_LOCAL_DATE_TIME:
        return read_time(reader, SPS_HZ_LOCAL_DATE_TIME, "IBBBBBI");
    case TYPE_OFFSET_DATE_TIME:
        return read_time(reader, SPS_HZ_OFFSET_DATE_TIME, "IBBBBBIOI");
    default:
        pass_over(reader, type);
        return NULL;
    }
}

static const sps_java_node_t *read_contents(reader_t *reader, int32_t type)
{
    if (type <= TYPE_BYTE && type >= TYPE_DOUBLE) {
        return read_box(reader, PRIMITIVES[TYPE_BYTE - type]);
    }
    if (type <= TYPE_BYTE_ARRAY && type >= TYPE_DOUBLE_ARRAY) {
        return read_primitives(reader, TYPE_BYTE_ARRAY - type);
    }
    if (type <= TYPE_ARRAY_LIST && type >= TYPE_PRIORITY_QUEUE) {
        return read_collection(reader, COLLECTIONS[TYPE_ARRAY_LIST - type]);
    }
    return read_single_kind(reader, type);
}

static const sps_java_node_t *read_object(reader_t *reader)
{
    int32_t type = (int32_t)read_number(reader, 4);
    if (reader->input->failed) {
        return NULL;
    }
    if (reader->depth > SPS_NESTING_MAX) {
        sps_fail(reader->result, SPS_E_TOO_LARGE, "it nests more than %d levels", SPS_NESTING_MAX);
        reader->input->failed = true;
        return NULL;
    }
    reader->depth++;
    const sps_java_node_t *node = read_contents(reader, type);
    reader->depth--;
    return node;
}

sps_code_t sps_hz_object_read(sps_hz_input_t *input, sps_jdk_builder_t *builder,
                              sps_hz_attribute_t *attribute, sps_result_t *result)
{
    reader_t reader = {.input = input, .builder = builder, .pool = builder->pool, .result = result};
    sps_bytes_t start = input->rest;
    sps_answer(result, SPS_OK);
    attribute->value = read_object(&reader);
    if (input->failed) {
        return result->code != SPS_OK ? result->code
                                      : sps_fail(result, SPS_E_INVALID, "it is malformed");
    }
    if (reader.opaque) {
        attribute->bytes = (sps_bytes_t){start.data, start.size - input->rest.size};
    }
    return SPS_OK;
}
