/* What the serialized forms of the JDK's own classes mean, and those of libraries' collections. */
#ifndef SPS_JDK_H
#define SPS_JDK_H

#include "codec/chars.h"
#include "codec/java.h"

typedef enum sps_jdk_form_t {
    /* Collections. */
    SPS_JDK_CUSTOM,     /* the objects that end its custom data */
    SPS_JDK_TERMINATED, /* the same, but for the nulls that mark their end */
    SPS_JDK_FIELDS,     /* its object fields, if it has any */
    SPS_JDK_WRAPPER,    /* what sps_jdk_wrapped() gives */
    SPS_JDK_KEYS,       /* the keys of the map in `field` */
    SPS_JDK_IMMUTABLE,  /* List.of(), Set.of() and Map.of() */
    SPS_JDK_VECTOR,
    SPS_JDK_RING,
    SPS_JDK_COPIES,
    SPS_JDK_PAIRED, /* an array of keys, and one of values */
    /* Collections for sps_jdk_regroup(). */
    SPS_JDK_GROUPS,   /* a multimap: each key, and then its values */
    SPS_JDK_ENTRIES,  /* a multimap: a key with each value */
    SPS_JDK_NUMBERED, /* a field for each item */
    SPS_JDK_SCALA,
    /* Single values. */
    SPS_JDK_VALUE, /* the value of `field` */
    SPS_JDK_FLAG,  /* a boolean that is kept in the number `field` */
    SPS_JDK_BIG_INTEGER,
    SPS_JDK_BIG_DECIMAL,
    SPS_JDK_UUID,
    SPS_JDK_LOCALE,
    SPS_JDK_URL,
    SPS_JDK_BUILDER,
    SPS_JDK_DATE,
    SPS_JDK_TIME
} sps_jdk_form_t;

/* What an edit may do to a collection. */
typedef enum sps_jdk_change_t {
    SPS_JDK_FIXED,
    SPS_JDK_SHRINKS, /* it is sorted or bounded: only remove items, or change a map's values */
    SPS_JDK_FREE
} sps_jdk_change_t;

typedef struct sps_jdk_type_t {
    const char *name; /* without its package's prefix; may end in a wildcard */
    sps_jdk_form_t form;
    bool is_map;
    const char *field;
    sps_jdk_change_t change;
} sps_jdk_type_t;

bool sps_jdk_knows_package(sps_chars_t class_name);

/* For a class that is being defined; afterwards the answer is in its `known`. */
const sps_jdk_type_t *sps_jdk_type_find(const sps_java_class_t *type);

/* The JDK type that an object is or extends, or NULL. */
static inline const sps_jdk_type_t *sps_jdk_type(const sps_java_node_t *node)
{
    return node != NULL && node->kind == SPS_JAVA_OBJECT ? node->type->known : NULL;
}

/* What that type wrote of the object; an empty part if it wrote nothing. */
const sps_java_part_t *sps_jdk_part(const sps_java_node_t *object);

/* What a wrapper holds: in the first that is not null of the fields that `field` names, or with no
 * `field` in its custom data. NULL for a lazy collection that was never loaded. */
const sps_java_node_t *sps_jdk_wrapped(const sps_java_node_t *wrapper);

/* An ArrayList or a LinkedHashMap with the same contents, to be read but not written; NULL if the
 * object is malformed. */
const sps_java_node_t *sps_jdk_regroup(const sps_java_node_t *node, apr_pool_t *pool);

/* A view of a collection's contents. A map has two items for each entry: key, then value. */
typedef struct sps_jdk_collection_t {
    bool is_map;
    uint32_t count;
    sps_java_list_t store; /* the rest is for sps_jdk_item() */
    uint32_t first;
    uint32_t step;
    const sps_java_node_t **values; /* if `store` has only the keys */
} sps_jdk_collection_t;

/* False unless the node is a well-formed list, set, queue, map or array of objects. Takes constant
 * time. */
bool sps_jdk_collection(const sps_java_node_t *node, sps_jdk_collection_t *collection);

static inline const sps_java_node_t *sps_jdk_item(const sps_jdk_collection_t *collection,
                                                  uint32_t index)
{
    uint64_t at = collection->first + (uint64_t)index * collection->step;

    if (collection->values != NULL) {
        return (at % 2 == 0 ? collection->store.items : collection->values)[at / 2];
    }
    return collection->store.items[at % collection->store.count];
}

/* Gives other items to a collection from sps_java_copy(). False if its class does not allow that.
 */
bool sps_jdk_refill(sps_java_node_t *collection, sps_java_list_t items, bool only_removes,
                    apr_pool_t *pool);

/* A UUID, a Date or a java.time object of the model's class, from its text; or NULL. */
const sps_java_node_t *sps_jdk_parse_like(const sps_java_node_t *model, const char *text,
                                          apr_pool_t *pool);

/* Appends, in modified UTF-8, the text of an object whose form is SPS_JDK_UUID or a later one.
 * False if it is malformed. */
bool sps_jdk_add_text(sps_buffer_t *out, const sps_java_node_t *object);

/* Appends what toString() gives for the object that a java.time.Ser stands for. */
bool sps_jdk_add_time(sps_buffer_t *out, sps_java_cursor_t *cursor);

/* Appends what Instant.toString() gives. False if Java has no such instant. */
bool sps_jdk_add_instant(sps_buffer_t *out, int64_t seconds, int64_t nanos);
bool sps_jdk_add_instant_ms(sps_buffer_t *out, int64_t milliseconds);

/* Builds the JDK's objects, describing each class once. Start one as `{.pool = pool}`. */
typedef struct sps_jdk_builder_t {
    apr_pool_t *pool;
    const sps_java_class_t *number;
    const sps_java_class_t *boxes[8];
    const sps_java_class_t *list;
    const sps_java_class_t *map;
} sps_jdk_builder_t;

/* The class that wraps a primitive. */
typedef struct sps_jdk_box_t {
    const char *name;
    uint64_t uid;
    const char *field; /* begins with the primitive's type */
} sps_jdk_box_t;

/* Ends with a NULL name. */
extern const sps_jdk_box_t sps_jdk_boxes[];

/* `type` is one of BDFIJSZ; `number` is as in sps_java_value_t. */
const sps_java_node_t *sps_jdk_box_new(sps_jdk_builder_t *builder, char type, int64_t number);

/* A BigInteger, and a BigDecimal of `unscaled` divided by ten to the power of `scale`. */
const sps_java_node_t *sps_jdk_big_integer_new(sps_jdk_builder_t *builder, int64_t number);
const sps_java_node_t *sps_jdk_big_decimal_new(sps_jdk_builder_t *builder, int64_t unscaled,
                                               int32_t scale);

/* An ArrayList, a LinkedHashSet and a LinkedHashMap of the given size, to be filled by as many
 * calls of sps_jdk_add(), or twice as many for a map. */
sps_java_node_t *sps_jdk_list_new(sps_jdk_builder_t *builder, apr_size_t size);
sps_java_node_t *sps_jdk_set_new(sps_jdk_builder_t *builder, apr_size_t size);
sps_java_node_t *sps_jdk_map_new(sps_jdk_builder_t *builder, apr_size_t size);
void sps_jdk_add(sps_jdk_builder_t *builder, sps_java_node_t *collection,
                 const sps_java_node_t *item);

#endif
