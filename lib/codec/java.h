/* Java's object serialization stream as a graph of plain data: read it, look into it, build one,
 * write any part of it out again. No class is ever loaded or run.
 *
 * The graph loses nothing but handle numbers and resets, so a node that is written out again
 * reads as an equal object in Java. It lives in the pool that it was read into and points into the
 * stream's bytes. It may hold cycles. Java's null is a NULL node. */
#ifndef SPS_JAVA_H
#define SPS_JAVA_H

#include <apr_pools.h>

#include "base/buffer.h"

#define SPS_JAVA_MAGIC "\xAC\xED\x00\x05"
#define SPS_JAVA_MAGIC_SIZE 4

/* One level of JSON can be three in the stream: a wrapper, a collection and its array. */
#define SPS_JAVA_DEPTH_MAX 640

/* The specification's TC_ constants. */
enum {
    SPS_TC_NULL = 0x70,
    SPS_TC_REFERENCE,
    SPS_TC_CLASSDESC,
    SPS_TC_OBJECT,
    SPS_TC_STRING,
    SPS_TC_ARRAY,
    SPS_TC_CLASS,
    SPS_TC_BLOCKDATA,
    SPS_TC_ENDBLOCKDATA,
    SPS_TC_RESET,
    SPS_TC_BLOCKDATALONG,
    SPS_TC_EXCEPTION,
    SPS_TC_LONGSTRING,
    SPS_TC_PROXYCLASSDESC,
    SPS_TC_ENUM
};
#define SPS_JAVA_FIRST_HANDLE 0x7E0000

/* The specification's SC_ flags. */
enum {
    SPS_SC_WRITE_METHOD = 0x01,
    SPS_SC_SERIALIZABLE = 0x02,
    SPS_SC_EXTERNALIZABLE = 0x04,
    SPS_SC_BLOCK_DATA = 0x08,
    SPS_SC_ENUM = 0x10
};

typedef struct sps_java_node_t sps_java_node_t;
typedef struct sps_java_class_t sps_java_class_t;

typedef struct sps_java_list_t {
    const sps_java_node_t **items;
    uint32_t count;
} sps_java_list_t;

typedef struct sps_java_field_t {
    const char *name;
    const sps_java_node_t *signature; /* a string; only for an object or an array */
    uint32_t at; /* a primitive's offset in its part's `primitives`, else its index in `objects` */
    char type;   /* one of BCDFIJSZ, L or [ */
} sps_java_field_t;

struct sps_java_class_t {
    const char *name; /* empty for a proxy class */
    uint64_t uid;
    unsigned flags;
    const sps_java_class_t *super;
    const sps_java_field_t *fields; /* primitives first */
    uint32_t field_count;
    sps_java_list_t annotations;
    bool is_proxy;
    sps_java_list_t interfaces; /* a proxy's, as strings */
    bool skips_fields;          /* its writeObject() does not call defaultWriteObject() */

    /* Derived from the above. */
    uint32_t primitive_size;
    uint32_t object_count;
    uint32_t part_count;   /* of an object of this class */
    uint32_t ancestors;    /* how many superclasses it has */
    uint32_t total_fields; /* its own and those it inherits */
    unsigned traits;       /* of those fields; see secrets.h */
    bool has_secrets;
    const struct sps_jdk_type_t *known; /* the type that it is or extends, if we know one */
    const sps_java_class_t *known_class;
};

/* What one class of an object's hierarchy wrote. A class that writes nothing has no part. */
typedef struct sps_java_part_t {
    const sps_java_class_t *type;
    const unsigned char *primitives;
    const sps_java_node_t **objects;
    sps_java_list_t custom; /* blocks and objects from writeObject() or writeExternal() */
} sps_java_part_t;

typedef enum sps_java_kind_t {
    SPS_JAVA_STRING,     /* `bytes`, in modified UTF-8 */
    SPS_JAVA_BLOCK,      /* `bytes` */
    SPS_JAVA_OBJECT,     /* `parts`, type->part_count of them, the topmost superclass first */
    SPS_JAVA_ARRAY,      /* `elements` */
    SPS_JAVA_PRIMITIVES, /* an array of them: `bytes`, big-endian, of the type type->name[1] */
    SPS_JAVA_ENUM,       /* `constant` */
    SPS_JAVA_CLASS,      /* a java.lang.Class */
    SPS_JAVA_DESCRIPTOR  /* a java.io.ObjectStreamClass */
} sps_java_kind_t;

struct sps_java_node_t {
    sps_java_kind_t kind;
    const sps_java_class_t *type; /* NULL for a string and a block */
    union {
        sps_bytes_t bytes;
        sps_java_part_t *parts;
        sps_java_list_t elements;
        const sps_java_node_t *constant;
    };
};

/* Reading */

static inline bool sps_java_is_stream(sps_bytes_t bytes)
{
    return bytes.size >= SPS_JAVA_MAGIC_SIZE &&
           memcmp(bytes.data, SPS_JAVA_MAGIC, SPS_JAVA_MAGIC_SIZE) == 0;
}

/* All the objects and blocks of a stream. Time and memory are linear in its size. */
sps_code_t sps_java_read_all(sps_bytes_t stream, sps_java_list_t *contents, apr_pool_t *pool,
                             sps_result_t *result);

/* A stream of exactly one object. */
sps_code_t sps_java_read(sps_bytes_t stream, const sps_java_node_t **root, apr_pool_t *pool,
                         sps_result_t *result);

/* The same where other bytes follow the object; `stream` is narrowed to leave them out. */
sps_code_t sps_java_read_first(sps_bytes_t *stream, const sps_java_node_t **root, apr_pool_t *pool,
                               sps_result_t *result);

/* Looking into a graph. Each of these takes any node, NULL too. */

/* A field's value. `type` is 0 if there is no such field. */
typedef struct sps_java_value_t {
    char type;
    int64_t number;                /* a primitive; the bits of a float or a double */
    const sps_java_node_t *object; /* NULL for a primitive */
} sps_java_value_t;

/* Whether the node is of the named class or of a subclass. */
bool sps_java_is_a(const sps_java_node_t *node, const char *class_name);

/* What the named class of an object's hierarchy wrote, or NULL. */
const sps_java_part_t *sps_java_part(const sps_java_node_t *node, const char *class_name);

/* Where a name occurs twice in the hierarchy, the superclass's field. */
sps_java_value_t sps_java_get(const sps_java_node_t *node, const char *field_name);

const sps_java_field_t *sps_java_field(const sps_java_class_t *type, const char *name);
sps_java_value_t sps_java_part_get(const sps_java_part_t *part, const char *field_name);
sps_java_value_t sps_java_part_value(const sps_java_part_t *part, const sps_java_field_t *field);

/* A string node as UTF-8. NULL if it is none, or holds a NUL or half a surrogate pair. */
const char *sps_java_text(const sps_java_node_t *node, apr_pool_t *pool);

/* The size of a primitive type, or 0 for any other. */
unsigned sps_java_width(char type);
int64_t sps_java_primitive(const unsigned char *bytes, char type);

/* Reads custom data in order, as readObject() does. Start one as `{.list = part->custom}`. Asking
 * for what is not next sets `failed` and gives zero. */
typedef struct sps_java_cursor_t {
    sps_java_list_t list;
    uint32_t index;
    apr_size_t offset;
    bool failed;
} sps_java_cursor_t;

int64_t sps_java_next_primitive(sps_java_cursor_t *cursor, char type);
const sps_java_node_t *sps_java_next_object(sps_java_cursor_t *cursor);

/* Building. Nodes that were read and nodes that were built may be mixed. */

/* `fields` is NULL or ends with NULL, primitives first and each kind sorted by name, as in
 * `{"I size", "Ljava/lang/String; role", NULL}`. The strings must outlive the class. */
const sps_java_class_t *sps_java_class_new(const char *name, uint64_t uid, unsigned flags,
                                           const sps_java_class_t *super, const char *const *fields,
                                           apr_pool_t *pool);

/* An object whose fields are zero or null. */
sps_java_node_t *sps_java_object_new(const sps_java_class_t *type, apr_pool_t *pool);

/* A copy whose fields may be set. What they refer to is shared. */
sps_java_node_t *sps_java_copy(const sps_java_node_t *node, apr_pool_t *pool);

/* These set a field of an object from one of those two, if it has it. */
void sps_java_part_set(sps_java_part_t *part, const char *field_name, sps_java_value_t value);
void sps_java_set(sps_java_node_t *object, const char *field_name, const sps_java_node_t *value);
void sps_java_set_primitive(sps_java_node_t *object, const char *field_name, int64_t number);

/* `text` is UTF-8, and is not copied unless Java encodes it differently. */
const sps_java_node_t *sps_java_string_new(const char *text, apr_size_t size, apr_pool_t *pool);

/* A block of primitives, one for each letter of `types`. */
const sps_java_node_t *sps_java_block_new(const char *types, const int64_t *numbers,
                                          apr_pool_t *pool);

/* Adds to a list that began empty and has only ever grown by this function. */
void sps_java_list_add(sps_java_list_t *list, const sps_java_node_t *node, apr_pool_t *pool);

/* For the reader. These fill in what is derived of a class, and the `type` of an object's parts. */
void sps_java_class_finish(sps_java_class_t *type, sps_java_field_t *fields);
void sps_java_parts_assign(sps_java_node_t *object);

/* Writing */

/* Appends a self-contained stream of the given objects and blocks, which may come from different
 * graphs. A node that is met twice is written once. Fails with SPS_E_TOO_LARGE, leaving `out` as it
 * was, if the stream takes more than `limit` bytes or nests too deeply. */
sps_code_t sps_java_write_all(sps_java_list_t contents, apr_size_t limit, sps_buffer_t *out,
                              sps_result_t *result);

/* A stream of one object. */
sps_code_t sps_java_write(const sps_java_node_t *root, apr_size_t limit, sps_buffer_t *out,
                          sps_result_t *result);

/* Appends the low `width` bytes of a number, big-endian. */
void sps_java_add_number(sps_buffer_t *out, uint64_t number, unsigned width);

/* Appends a new string, given in modified UTF-8. */
void sps_java_add_string(sps_buffer_t *out, sps_bytes_t bytes);

#endif
