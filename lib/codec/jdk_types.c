/* The JDK classes that we know, and how to find the contents of its collections. */
#include "config.h"
#include "codec/jdk.h"

#define JDK_PREFIX "java."
#define WRAPPERS_MAX 16

/* None of ours has more, and the bound keeps a look-up by name cheap. */
#define KNOWN_FIELDS_MAX 16

/* Subclasses need no entry. The commonest come first. */
static const sps_jdk_type_t types[] = {
    {"util.ArrayList", SPS_JDK_CUSTOM, false, NULL},
    {"util.HashMap", SPS_JDK_CUSTOM, true, NULL},
    {"util.HashSet", SPS_JDK_CUSTOM, false, NULL},
    {"util.TreeSet", SPS_JDK_CUSTOM, false, NULL},
    {"lang.Integer", SPS_JDK_VALUE, false, "value"},
    {"lang.Long", SPS_JDK_VALUE, false, "value"},
    {"lang.Boolean", SPS_JDK_VALUE, false, "value"},
    {"lang.Double", SPS_JDK_VALUE, false, "value"},
    {"util.Collections$UnmodifiableCollection", SPS_JDK_WRAPPER, false, "c"},
    {"util.Collections$UnmodifiableMap", SPS_JDK_WRAPPER, true, "m"},
    {"util.CollSer", SPS_JDK_IMMUTABLE, false, NULL},
    {"time.Ser", SPS_JDK_TIME, false, NULL},

    {"lang.Byte", SPS_JDK_VALUE, false, "value"},
    {"lang.Character", SPS_JDK_VALUE, false, "value"},
    {"lang.Float", SPS_JDK_VALUE, false, "value"},
    {"lang.Short", SPS_JDK_VALUE, false, "value"},
    {"lang.StringBuffer", SPS_JDK_BUILDER, false, NULL},
    {"lang.StringBuilder", SPS_JDK_BUILDER, false, NULL},
    {"math.BigDecimal", SPS_JDK_BIG_DECIMAL, false, NULL},
    {"math.BigInteger", SPS_JDK_BIG_INTEGER, false, NULL},
    {"net.URI", SPS_JDK_VALUE, false, "string"},
    {"net.URL", SPS_JDK_URL, false, NULL},
    {"util.Currency", SPS_JDK_VALUE, false, "currencyCode"},
    {"util.Date", SPS_JDK_DATE, false, NULL},
    {"util.Locale", SPS_JDK_LOCALE, false, NULL},
    {"util.UUID", SPS_JDK_UUID, false, NULL},

    {"util.ArrayDeque", SPS_JDK_CUSTOM, false, NULL},
    {"util.Arrays$ArrayList", SPS_JDK_WRAPPER, false, "a"},
    {"util.EnumMap", SPS_JDK_CUSTOM, true, NULL},
    {"util.EnumSet$SerializationProxy", SPS_JDK_WRAPPER, false, "elements"},
    {"util.Hashtable", SPS_JDK_CUSTOM, true, NULL},
    {"util.IdentityHashMap", SPS_JDK_CUSTOM, true, NULL},
    {"util.LinkedList", SPS_JDK_CUSTOM, false, NULL},
    {"util.PriorityQueue", SPS_JDK_CUSTOM, false, NULL},
    {"util.TreeMap", SPS_JDK_CUSTOM, true, NULL},
    {"util.Vector", SPS_JDK_VECTOR, false, "elementData"},

    {"util.Collections$AsLIFOQueue", SPS_JDK_WRAPPER, false, "q"},
    {"util.Collections$CheckedCollection", SPS_JDK_WRAPPER, false, "c"},
    {"util.Collections$CheckedMap", SPS_JDK_WRAPPER, true, "m"},
    {"util.Collections$CopiesList", SPS_JDK_COPIES, false, NULL},
    {"util.Collections$EmptyList", SPS_JDK_FIELDS, false, NULL},
    {"util.Collections$EmptyMap", SPS_JDK_FIELDS, true, NULL},
    {"util.Collections$EmptySet", SPS_JDK_FIELDS, false, NULL},
    {"util.Collections$SetFromMap", SPS_JDK_KEYS, false, "m"},
    {"util.Collections$SingletonList", SPS_JDK_FIELDS, false, NULL},
    {"util.Collections$SingletonMap", SPS_JDK_FIELDS, true, NULL},
    {"util.Collections$SingletonSet", SPS_JDK_FIELDS, false, NULL},
    {"util.Collections$SynchronizedCollection", SPS_JDK_WRAPPER, false, "c"},
    {"util.Collections$SynchronizedMap", SPS_JDK_WRAPPER, true, "m"},

    {"util.concurrent.ArrayBlockingQueue", SPS_JDK_RING, false, "items"},
    {"util.concurrent.ConcurrentHashMap", SPS_JDK_TERMINATED, true, NULL},
    {"util.concurrent.ConcurrentHashMap$CollectionView", SPS_JDK_KEYS, false, "map"},
    {"util.concurrent.ConcurrentLinkedDeque", SPS_JDK_TERMINATED, false, NULL},
    {"util.concurrent.ConcurrentLinkedQueue", SPS_JDK_TERMINATED, false, NULL},
    {"util.concurrent.ConcurrentSkipListMap", SPS_JDK_TERMINATED, true, NULL},
    {"util.concurrent.ConcurrentSkipListSet", SPS_JDK_KEYS, false, "m"},
    {"util.concurrent.CopyOnWriteArrayList", SPS_JDK_CUSTOM, false, NULL},
    {"util.concurrent.CopyOnWriteArraySet", SPS_JDK_WRAPPER, false, "al"},
    {"util.concurrent.LinkedBlockingDeque", SPS_JDK_TERMINATED, false, NULL},
    {"util.concurrent.LinkedBlockingQueue", SPS_JDK_TERMINATED, false, NULL},
    {"util.concurrent.LinkedTransferQueue", SPS_JDK_TERMINATED, false, NULL},
    {"util.concurrent.PriorityBlockingQueue", SPS_JDK_WRAPPER, false, "q"},
    {"util.concurrent.atomic.AtomicBoolean", SPS_JDK_FLAG, false, "value"},
    {"util.concurrent.atomic.AtomicInteger", SPS_JDK_VALUE, false, "value"},
    {"util.concurrent.atomic.AtomicLong", SPS_JDK_VALUE, false, "value"},
    {"util.concurrent.atomic.AtomicReference", SPS_JDK_VALUE, false, "value"},
};

const sps_jdk_type_t *sps_jdk_type_find(const sps_java_class_t *type)
{
    if (strncmp(type->name, JDK_PREFIX, strlen(JDK_PREFIX)) != 0 ||
        type->field_count > KNOWN_FIELDS_MAX) {
        return NULL;
    }
    const char *name = type->name + strlen(JDK_PREFIX);
    for (apr_size_t i = 0; i < sizeof types / sizeof *types; i++) {
        if (types[i].name[0] == name[0] && strcmp(types[i].name, name) == 0) {
            return &types[i];
        }
    }
    return NULL;
}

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

static bool open_collection(const sps_java_node_t *node, sps_jdk_collection_t *collection,
                            int wrappers);

/* The forms that keep their contents in another collection or in an array. */
static bool open_wrapped(const sps_jdk_type_t *type, const sps_java_part_t *part,
                         sps_jdk_collection_t *collection, int wrappers)
{
    const sps_java_node_t *inner = sps_java_part_get(part, type->field).object;

    if (inner == NULL || wrappers == WRAPPERS_MAX ||
        !open_collection(inner, collection, wrappers + 1) ||
        collection->is_map != (type->is_map || type->form == SPS_JDK_KEYS)) {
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
    if (type == NULL || type->form >= SPS_JDK_VALUE) {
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
    case SPS_JDK_COPIES:
        *collection = whole(fields, false);
        collection->count = (uint32_t)number_in(part, "n");
        return fields.count == 1 && collection->count <= INT32_MAX;
    default:
        return open_wrapped(type, part, collection, wrappers);
    }
}

bool sps_jdk_collection(const sps_java_node_t *node, sps_jdk_collection_t *collection)
{
    return node != NULL && open_collection(node, collection, 0) &&
           !(collection->is_map && collection->count % 2 != 0);
}
