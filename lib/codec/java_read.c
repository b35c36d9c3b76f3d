/* The grammar of the Java Object Serialization Specification, chapter 6.
 *
 * The first failure sticks and empties the input, so every later read gives zero and every loop
 * ends; only what would be dereferenced needs a check. */
#include "config.h"
#include "codec/java.h"

#include <apr_strings.h>

#define ANCESTORS_MAX 64
#define FIELDS_MAX 2048
#define FIELD_SKIPPERS_MAX 4

/* A class whose writeObject() leaves its fields out looks like any other until reading them fails.
 * It is then listed here by name, and the stream is read again. */
typedef struct field_skippers_t {
    const char *names[FIELD_SKIPPERS_MAX];
    int count;
} field_skippers_t;

typedef struct reader_t {
    const unsigned char *start;
    const unsigned char *at;
    const unsigned char *end;
    apr_size_t unclaimed; /* see claim() */
    sps_java_list_t handles;
    int depth;
    const field_skippers_t *skippers;
    const char *suspect; /* the innermost class that failed and may be such a one */
    apr_pool_t *pool;
    sps_result_t *result;
} reader_t;

static const sps_java_node_t *read_object(reader_t *reader);

static bool ok(const reader_t *reader)
{
    return reader->result->code == SPS_OK;
}

static void *fail_with(reader_t *reader, sps_code_t code, const char *problem)
{
    if (ok(reader)) {
        sps_fail(reader->result, code, "the Java stream %s (at byte %" APR_SIZE_T_FMT ")", problem,
                 (apr_size_t)(reader->at - reader->start));
    }
    reader->at = reader->end;
    return NULL;
}

static void *fail(reader_t *reader, const char *problem)
{
    return fail_with(reader, SPS_E_INVALID, problem);
}

static sps_bytes_t take(reader_t *reader, uint64_t size)
{
    if (size > (uint64_t)(reader->end - reader->at)) {
        fail(reader, "is cut short");
        size = 0;
    }
    reader->at += size;
    return (sps_bytes_t){reader->at - size, (apr_size_t)size};
}

static uint64_t take_number(reader_t *reader, unsigned width)
{
    sps_bytes_t bytes = take(reader, width);
    uint64_t number = 0;

    for (apr_size_t i = 0; i < bytes.size; i++) {
        number = number << 8 | bytes.data[i];
    }
    return number;
}

static bool take_if(reader_t *reader, int tag)
{
    bool found = reader->at < reader->end && *reader->at == tag;

    reader->at += found;
    return found;
}

/* Allocates for a declared count. Each item takes at least a byte, which at most a field and its
 * part share, so the counts of a sound stream add up to less than twice its size. */
static void *claim(reader_t *reader, uint64_t count, apr_size_t item_size)
{
    if (count > reader->unclaimed) {
        return fail(reader, "declares more than it holds");
    }
    reader->unclaimed -= count;
    return apr_pcalloc(reader->pool, count * item_size);
}

static const char *take_name(reader_t *reader)
{
    sps_bytes_t name = take(reader, take_number(reader, 2));

    if (name.size == 0 || memchr(name.data, '\0', name.size) != NULL) {
        fail(reader, "has a malformed name");
        return "";
    }
    return apr_pstrmemdup(reader->pool, (const char *)name.data, name.size);
}

static sps_java_node_t *new_node(reader_t *reader, sps_java_kind_t kind,
                                 const sps_java_class_t *type)
{
    sps_java_node_t *node = apr_palloc(reader->pool, sizeof *node);

    *node = (sps_java_node_t){.kind = kind, .type = type};
    return node;
}

static sps_java_node_t *with_handle(reader_t *reader, sps_java_node_t *node)
{
    sps_java_list_add(&reader->handles, node, reader->pool);
    return node;
}

static sps_java_node_t *read_bytes(reader_t *reader, sps_java_kind_t kind, unsigned size_width)
{
    sps_java_node_t *node = new_node(reader, kind, NULL);

    node->bytes = take(reader, take_number(reader, size_width));
    return node;
}

static const sps_java_node_t *read_reference(reader_t *reader)
{
    uint64_t index = take_number(reader, 4) - SPS_JAVA_FIRST_HANDLE;

    if (index >= reader->handles.count) {
        return fail(reader, "refers to an object that it does not hold");
    }
    const sps_java_node_t *node = reader->handles.items[index];
    if (node->kind == SPS_JAVA_DESCRIPTOR && node->type == NULL) {
        return fail(reader, "uses a class inside its own description");
    }
    return node;
}

static const sps_java_node_t *read_string(reader_t *reader)
{
    const sps_java_node_t *node = read_object(reader);

    return node != NULL && node->kind == SPS_JAVA_STRING ? node : fail(reader, "lacks a string");
}

static const sps_java_node_t *read_content(reader_t *reader)
{
    if (take_if(reader, SPS_TC_BLOCKDATA)) {
        return read_bytes(reader, SPS_JAVA_BLOCK, 1);
    }
    if (take_if(reader, SPS_TC_BLOCKDATALONG)) {
        return read_bytes(reader, SPS_JAVA_BLOCK, 4);
    }
    return read_object(reader);
}

static void read_custom(reader_t *reader, sps_java_list_t *list)
{
    while (ok(reader) && !take_if(reader, SPS_TC_ENDBLOCKDATA)) {
        sps_java_list_add(list, read_content(reader), reader->pool);
    }
}

static const sps_java_class_t *read_class(reader_t *reader)
{
    const sps_java_node_t *node = read_object(reader);

    if (node == NULL || node->kind != SPS_JAVA_DESCRIPTOR || !ok(reader)) {
        return fail(reader, "lacks a class description");
    }
    return node->type;
}

static sps_java_field_t *read_fields(reader_t *reader, sps_java_class_t *type)
{
    type->field_count = (uint32_t)take_number(reader, 2);
    sps_java_field_t *fields = claim(reader, type->field_count, sizeof *fields);

    for (uint32_t i = 0; i < type->field_count && ok(reader); i++) {
        fields[i].type = (char)take_number(reader, 1);
        fields[i].name = take_name(reader);
        if (fields[i].type == 'L' || fields[i].type == '[') {
            fields[i].signature = read_string(reader);
        }
        else if (sps_java_width(fields[i].type) == 0 || (i > 0 && fields[i - 1].signature)) {
            fail(reader, "has a malformed field");
        }
    }
    return fields;
}

static sps_java_field_t *read_plain_class(reader_t *reader, sps_java_class_t *type)
{
    type->name = take_name(reader);
    type->uid = take_number(reader, 8);
    type->flags = (unsigned)take_number(reader, 1);
    if ((type->flags & SPS_SC_SERIALIZABLE) && (type->flags & SPS_SC_EXTERNALIZABLE)) {
        fail(reader, "has a class with conflicting flags");
    }
    for (int i = 0; i < reader->skippers->count; i++) {
        type->skips_fields |= strcmp(reader->skippers->names[i], type->name) == 0 &&
                              (type->flags & SPS_SC_WRITE_METHOD);
    }
    return read_fields(reader, type);
}

static void read_proxy_class(reader_t *reader, sps_java_class_t *type)
{
    type->name = "";
    type->is_proxy = true;
    type->flags = SPS_SC_SERIALIZABLE;
    for (uint64_t left = take_number(reader, 4); left > 0 && ok(reader); left--) {
        sps_java_list_add(&type->interfaces, read_bytes(reader, SPS_JAVA_STRING, 2), reader->pool);
    }
}

static const sps_java_node_t *read_descriptor(reader_t *reader, bool is_proxy)
{
    sps_java_node_t *node = with_handle(reader, new_node(reader, SPS_JAVA_DESCRIPTOR, NULL));
    sps_java_class_t *type = apr_pcalloc(reader->pool, sizeof *type);
    sps_java_field_t *fields = NULL;

    if (is_proxy) {
        read_proxy_class(reader, type);
    }
    else {
        fields = read_plain_class(reader, type);
    }
    read_custom(reader, &type->annotations);
    type->super = take_if(reader, SPS_TC_NULL) ? NULL : read_class(reader);
    if (!ok(reader)) {
        return NULL;
    }
    sps_java_class_finish(type, fields);
    if (type->ancestors > ANCESTORS_MAX || type->total_fields > FIELDS_MAX) {
        return fail_with(reader, SPS_E_TOO_LARGE, "has a class with too many ancestors or fields");
    }
    node->type = type;
    return node;
}

static void read_objects(reader_t *reader, const sps_java_node_t ***objects, uint64_t count)
{
    *objects = claim(reader, count, sizeof(const sps_java_node_t *));
    for (uint64_t i = 0; i < count && ok(reader); i++) {
        (*objects)[i] = read_object(reader);
    }
}

static void read_part(reader_t *reader, sps_java_part_t *part)
{
    const sps_java_class_t *type = part->type;

    if (!type->skips_fields) {
        part->primitives = take(reader, type->primitive_size).data;
        read_objects(reader, &part->objects, type->object_count);
    }
    if (type->flags & (SPS_SC_WRITE_METHOD | SPS_SC_EXTERNALIZABLE)) {
        read_custom(reader, &part->custom);
    }
    if (reader->result->code == SPS_E_INVALID && reader->suspect == NULL &&
        (type->flags & SPS_SC_WRITE_METHOD) && type->field_count > 0 && !type->skips_fields &&
        strncmp(type->name, "java.", strlen("java.")) != 0) {
        reader->suspect = type->name;
    }
}

static const sps_java_node_t *read_instance(reader_t *reader, const sps_java_class_t *type)
{
    sps_java_node_t *node = with_handle(reader, new_node(reader, SPS_JAVA_OBJECT, type));

    if ((type->flags & SPS_SC_EXTERNALIZABLE) && !(type->flags & SPS_SC_BLOCK_DATA)) {
        return fail(reader, "has external data in the format of Java 1.1, which has no length");
    }
    node->parts = claim(reader, type->part_count, sizeof *node->parts);
    if (!ok(reader)) {
        return NULL;
    }
    sps_java_parts_assign(node);
    for (uint32_t i = 0; i < type->part_count && ok(reader); i++) {
        read_part(reader, &node->parts[i]);
    }
    return node;
}

static const sps_java_node_t *read_array(reader_t *reader, const sps_java_class_t *type)
{
    if (type->name[0] != '[') {
        return fail(reader, "has an array of a class that is none");
    }
    unsigned width = sps_java_width(type->name[1]);
    sps_java_kind_t kind = width > 0 ? SPS_JAVA_PRIMITIVES : SPS_JAVA_ARRAY;
    sps_java_node_t *node = with_handle(reader, new_node(reader, kind, type));
    uint64_t count = take_number(reader, 4);

    if (width > 0) {
        node->bytes = take(reader, count * width);
    }
    else {
        node->elements.count = (uint32_t)count;
        read_objects(reader, &node->elements.items, count);
    }
    return node;
}

/* What begins with its class. */
static const sps_java_node_t *read_typed(reader_t *reader, int tag)
{
    const sps_java_class_t *type = read_class(reader);

    if (type == NULL) {
        return NULL;
    }
    if (tag == SPS_TC_OBJECT) {
        return read_instance(reader, type);
    }
    if (tag == SPS_TC_ARRAY) {
        return read_array(reader, type);
    }
    sps_java_node_t *node = with_handle(reader, new_node(reader, SPS_JAVA_CLASS, type));
    if (tag == SPS_TC_ENUM) {
        node->kind = SPS_JAVA_ENUM;
        node->constant = read_string(reader);
    }
    return node;
}

static const sps_java_node_t *read_tagged(reader_t *reader, int tag)
{
    switch (tag) {
    case SPS_TC_NULL:
        return NULL;
    case SPS_TC_REFERENCE:
        return read_reference(reader);
    case SPS_TC_STRING:
        return with_handle(reader, read_bytes(reader, SPS_JAVA_STRING, 2));
    case SPS_TC_LONGSTRING:
        return with_handle(reader, read_bytes(reader, SPS_JAVA_STRING, 8));
    case SPS_TC_CLASSDESC:
    case SPS_TC_PROXYCLASSDESC:
        return read_descriptor(reader, tag == SPS_TC_PROXYCLASSDESC);
    case SPS_TC_OBJECT:
    case SPS_TC_ARRAY:
    case SPS_TC_ENUM:
    case SPS_TC_CLASS:
        return read_typed(reader, tag);
    case SPS_TC_EXCEPTION:
        return fail(reader, "was abandoned by its writer, with an exception");
    default:
        return fail(reader, "has an unexpected type code");
    }
}

static const sps_java_node_t *read_object(reader_t *reader)
{
    if (reader->depth >= SPS_JAVA_DEPTH_MAX) {
        return fail_with(reader, SPS_E_TOO_LARGE, "nests too deeply");
    }
    reader->depth++;
    const sps_java_node_t *node = read_tagged(reader, (int)take_number(reader, 1));
    reader->depth--;
    return node;
}

static void read_contents(reader_t *reader, sps_java_list_t *contents, uint32_t most)
{
    *contents = (sps_java_list_t){0};
    while (reader->at < reader->end && contents->count < most) {
        if (take_if(reader, SPS_TC_RESET)) {
            reader->handles = (sps_java_list_t){0};
        }
        else {
            sps_java_list_add(contents, read_content(reader), reader->pool);
        }
    }
}

/* Reads up to `most` objects and blocks, and narrows `stream` to what they took. */
static sps_code_t read_stream(sps_bytes_t *stream, uint32_t most, sps_java_list_t *contents,
                              apr_pool_t *pool, sps_result_t *result)
{
    field_skippers_t skippers = {0};
    sps_result_t retried;

    if (!sps_java_is_stream(*stream)) {
        return sps_fail(result, SPS_E_INVALID, "the value is not a Java serialization stream");
    }
    /* If no reading succeeds, the first one's complaint is the one to report. */
    for (sps_result_t *outcome = result;; outcome = &retried) {
        reader_t reader = {.start = stream->data,
                           .at = stream->data + SPS_JAVA_MAGIC_SIZE,
                           .end = stream->data + stream->size,
                           .unclaimed = 2 * stream->size,
                           .skippers = &skippers,
                           .pool = pool,
                           .result = outcome};
        sps_answer(outcome, SPS_OK);
        read_contents(&reader, contents, most);
        if (ok(&reader)) {
            stream->size = (apr_size_t)(reader.at - reader.start);
            return sps_answer(result, SPS_OK);
        }
        if (reader.suspect == NULL || skippers.count == FIELD_SKIPPERS_MAX) {
            return result->code;
        }
        skippers.names[skippers.count++] = reader.suspect;
    }
}

sps_code_t sps_java_read_all(sps_bytes_t stream, sps_java_list_t *contents, apr_pool_t *pool,
                             sps_result_t *result)
{
    return read_stream(&stream, UINT32_MAX, contents, pool, result);
}

static sps_code_t read_root(sps_bytes_t *stream, uint32_t most, const sps_java_node_t **root,
                            apr_pool_t *pool, sps_result_t *result)
{
    sps_java_list_t contents = {0};

    if (read_stream(stream, most, &contents, pool, result) != SPS_OK) {
        return result->code;
    }
    if (contents.count != 1 || (contents.items[0] && contents.items[0]->kind == SPS_JAVA_BLOCK)) {
        return sps_fail(result, SPS_E_INVALID, "the Java stream does not hold exactly one object");
    }
    *root = contents.items[0];
    return SPS_OK;
}

sps_code_t sps_java_read(sps_bytes_t stream, const sps_java_node_t **root, apr_pool_t *pool,
                         sps_result_t *result)
{
    return read_root(&stream, 2, root, pool, result);
}

sps_code_t sps_java_read_first(sps_bytes_t *stream, const sps_java_node_t **root, apr_pool_t *pool,
                               sps_result_t *result)
{
    return read_root(stream, 1, root, pool, result);
}
