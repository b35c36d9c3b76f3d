/* The classes of the JDK and of widely used libraries whose serialized forms we know. Subclasses
 * need no entry. */
#include "config.h"
#include "codec/jdk.h"

#include <apr_cstr.h>
#include <apr_fnmatch.h>

/* None of them has more, and the bound keeps a look-up by name cheap. */
#define KNOWN_FIELDS_MAX 16

/* The commonest come first. */
static const sps_jdk_type_t jdk[] = {
    {"util.ArrayList", SPS_JDK_CUSTOM, false, NULL, SPS_JDK_FREE},
    {"util.HashMap", SPS_JDK_CUSTOM, true, NULL, SPS_JDK_FREE},
    {"util.HashSet", SPS_JDK_CUSTOM, false, NULL, SPS_JDK_FREE},
    {"util.TreeSet", SPS_JDK_CUSTOM, false, NULL, SPS_JDK_SHRINKS},
    {"lang.Integer", SPS_JDK_VALUE, false, "value", SPS_JDK_FIXED},
    {"lang.Long", SPS_JDK_VALUE, false, "value", SPS_JDK_FIXED},
    {"lang.Boolean", SPS_JDK_VALUE, false, "value", SPS_JDK_FIXED},
    {"lang.Double", SPS_JDK_VALUE, false, "value", SPS_JDK_FIXED},
    {"util.Collections$UnmodifiableCollection", SPS_JDK_WRAPPER, false, "c", SPS_JDK_FREE},
    {"util.Collections$UnmodifiableMap", SPS_JDK_WRAPPER, true, "m", SPS_JDK_FREE},
    {"util.CollSer", SPS_JDK_IMMUTABLE, false, NULL, SPS_JDK_FREE},
    {"time.Ser", SPS_JDK_TIME, false, NULL, SPS_JDK_FIXED},

    {"lang.Byte", SPS_JDK_VALUE, false, "value", SPS_JDK_FIXED},
    {"lang.Character", SPS_JDK_VALUE, false, "value", SPS_JDK_FIXED},
    {"lang.Float", SPS_JDK_VALUE, false, "value", SPS_JDK_FIXED},
    {"lang.Short", SPS_JDK_VALUE, false, "value", SPS_JDK_FIXED},
    {"lang.StringBuffer", SPS_JDK_BUILDER, false, NULL, SPS_JDK_FIXED},
    {"lang.StringBuilder", SPS_JDK_BUILDER, false, NULL, SPS_JDK_FIXED},
    {"math.BigDecimal", SPS_JDK_BIG_DECIMAL, false, NULL, SPS_JDK_FIXED},
    {"math.BigInteger", SPS_JDK_BIG_INTEGER, false, NULL, SPS_JDK_FIXED},
    {"net.URI", SPS_JDK_VALUE, false, "string", SPS_JDK_FIXED},
    {"net.URL", SPS_JDK_URL, false, NULL, SPS_JDK_FIXED},
    {"util.Currency", SPS_JDK_VALUE, false, "currencyCode", SPS_JDK_FIXED},
    {"util.Date", SPS_JDK_DATE, false, NULL, SPS_JDK_FIXED},
    {"util.Locale", SPS_JDK_LOCALE, false, NULL, SPS_JDK_FIXED},
    {"util.UUID", SPS_JDK_UUID, false, NULL, SPS_JDK_FIXED},

    {"util.ArrayDeque", SPS_JDK_CUSTOM, false, NULL, SPS_JDK_FREE},
    {"util.Arrays$ArrayList", SPS_JDK_WRAPPER, false, "a", SPS_JDK_FREE},
    {"util.EnumMap", SPS_JDK_CUSTOM, true, NULL, SPS_JDK_FREE},
    {"util.EnumSet$SerializationProxy", SPS_JDK_WRAPPER, false, "elements", SPS_JDK_FREE},
    {"util.Hashtable", SPS_JDK_CUSTOM, true, NULL, SPS_JDK_FREE},
    {"util.IdentityHashMap", SPS_JDK_CUSTOM, true, NULL, SPS_JDK_FIXED},
    {"util.LinkedList", SPS_JDK_CUSTOM, false, NULL, SPS_JDK_FREE},
    {"util.PriorityQueue", SPS_JDK_CUSTOM, false, NULL, SPS_JDK_FIXED},
    {"util.TreeMap", SPS_JDK_CUSTOM, true, NULL, SPS_JDK_SHRINKS},
    {"util.Vector", SPS_JDK_VECTOR, false, "elementData", SPS_JDK_FIXED},

    {"util.Collections$AsLIFOQueue", SPS_JDK_WRAPPER, false, "q", SPS_JDK_FREE},
    {"util.Collections$CheckedCollection", SPS_JDK_WRAPPER, false, "c", SPS_JDK_FREE},
    {"util.Collections$CheckedMap", SPS_JDK_WRAPPER, true, "m", SPS_JDK_FREE},
    {"util.Collections$CopiesList", SPS_JDK_COPIES, false, NULL, SPS_JDK_FIXED},
    {"util.Collections$EmptyList", SPS_JDK_FIELDS, false, NULL, SPS_JDK_FREE},
    {"util.Collections$EmptyMap", SPS_JDK_FIELDS, true, NULL, SPS_JDK_FREE},
    {"util.Collections$EmptySet", SPS_JDK_FIELDS, false, NULL, SPS_JDK_FREE},
    {"util.Collections$SetFromMap", SPS_JDK_KEYS, false, "m", SPS_JDK_FIXED},
    {"util.Collections$SingletonList", SPS_JDK_FIELDS, false, NULL, SPS_JDK_FREE},
    {"util.Collections$SingletonMap", SPS_JDK_FIELDS, true, NULL, SPS_JDK_FREE},
    {"util.Collections$SingletonSet", SPS_JDK_FIELDS, false, NULL, SPS_JDK_FREE},
    {"util.Collections$SynchronizedCollection", SPS_JDK_WRAPPER, false, "c", SPS_JDK_FREE},
    {"util.Collections$SynchronizedMap", SPS_JDK_WRAPPER, true, "m", SPS_JDK_FREE},

    {"util.concurrent.ArrayBlockingQueue", SPS_JDK_RING, false, "items", SPS_JDK_FIXED},
    {"util.concurrent.ConcurrentHashMap", SPS_JDK_TERMINATED, true, NULL, SPS_JDK_FREE},
    {"util.concurrent.ConcurrentHashMap$CollectionView", SPS_JDK_KEYS, false, "map", SPS_JDK_FIXED},
    {"util.concurrent.ConcurrentLinkedDeque", SPS_JDK_TERMINATED, false, NULL, SPS_JDK_FREE},
    {"util.concurrent.ConcurrentLinkedQueue", SPS_JDK_TERMINATED, false, NULL, SPS_JDK_FREE},
    {"util.concurrent.ConcurrentSkipListMap", SPS_JDK_TERMINATED, true, NULL, SPS_JDK_SHRINKS},
    {"util.concurrent.ConcurrentSkipListSet", SPS_JDK_KEYS, false, "m", SPS_JDK_FIXED},
    {"util.concurrent.CopyOnWriteArrayList", SPS_JDK_CUSTOM, false, NULL, SPS_JDK_FREE},
    {"util.concurrent.CopyOnWriteArraySet", SPS_JDK_WRAPPER, false, "al", SPS_JDK_SHRINKS},
    {"util.concurrent.LinkedBlockingDeque", SPS_JDK_TERMINATED, false, NULL, SPS_JDK_SHRINKS},
    {"util.concurrent.LinkedBlockingQueue", SPS_JDK_TERMINATED, false, NULL, SPS_JDK_SHRINKS},
    {"util.concurrent.LinkedTransferQueue", SPS_JDK_TERMINATED, false, NULL, SPS_JDK_FIXED},
    {"util.concurrent.PriorityBlockingQueue", SPS_JDK_WRAPPER, false, "q", SPS_JDK_FIXED},
    {"util.concurrent.atomic.AtomicBoolean", SPS_JDK_FLAG, false, "value", SPS_JDK_FIXED},
    {"util.concurrent.atomic.AtomicInteger", SPS_JDK_VALUE, false, "value", SPS_JDK_FIXED},
    {"util.concurrent.atomic.AtomicLong", SPS_JDK_VALUE, false, "value", SPS_JDK_FIXED},
    {"util.concurrent.atomic.AtomicReference", SPS_JDK_VALUE, false, "value", SPS_JDK_FIXED},
    {0},
};

static const sps_jdk_type_t guava[] = {
    {"ImmutableList$SerializedForm", SPS_JDK_WRAPPER, false, "elements", SPS_JDK_FREE},
    {"ImmutableSet$SerializedForm", SPS_JDK_WRAPPER, false, "elements", SPS_JDK_FREE},
    {"ImmutableSortedSet$SerializedForm", SPS_JDK_WRAPPER, false, "elements", SPS_JDK_FREE},
    {"ImmutableAsList$SerializedForm", SPS_JDK_WRAPPER, false, "collection", SPS_JDK_FIXED},
    {"ImmutableEnumSet$EnumSerializedForm", SPS_JDK_WRAPPER, false, "delegate", SPS_JDK_FIXED},
    {"ImmutableEnumMap$EnumSerializedForm", SPS_JDK_WRAPPER, true, "delegate", SPS_JDK_FIXED},
    {"ImmutableMap$SerializedForm", SPS_JDK_PAIRED, true, NULL, SPS_JDK_FIXED},
    {"EvictingQueue", SPS_JDK_WRAPPER, false, "delegate", SPS_JDK_FIXED},
    {"HashBiMap", SPS_JDK_CUSTOM, true, NULL, SPS_JDK_FIXED},
    {"ArrayListMultimap", SPS_JDK_GROUPS, true, NULL, SPS_JDK_FIXED},
    {"HashMultimap", SPS_JDK_GROUPS, true, NULL, SPS_JDK_FIXED},
    {"TreeMultimap", SPS_JDK_GROUPS, true, NULL, SPS_JDK_FIXED},
    {"ImmutableListMultimap", SPS_JDK_GROUPS, true, NULL, SPS_JDK_FIXED},
    {"ImmutableSetMultimap", SPS_JDK_GROUPS, true, NULL, SPS_JDK_FIXED},
    {"LinkedHashMultimap", SPS_JDK_ENTRIES, true, NULL, SPS_JDK_FIXED},
    {"LinkedListMultimap", SPS_JDK_ENTRIES, true, NULL, SPS_JDK_FIXED},
    {0},
};

static const sps_jdk_type_t hibernate[] = {
    {"PersistentBag", SPS_JDK_WRAPPER, false, "collection bag", SPS_JDK_FREE},
    {"PersistentIdentifierBag", SPS_JDK_WRAPPER, false, "collection values", SPS_JDK_FIXED},
    {"PersistentList", SPS_JDK_WRAPPER, false, "list", SPS_JDK_FREE},
    {"PersistentSet", SPS_JDK_WRAPPER, false, "set", SPS_JDK_FREE},
    {"PersistentMap", SPS_JDK_WRAPPER, true, "map", SPS_JDK_FREE},
    {0},
};

static const sps_jdk_type_t eclipselink[] = {
    {"indirection.IndirectList", SPS_JDK_WRAPPER, false, "delegate valueHolder", SPS_JDK_FIXED},
    {"indirection.IndirectSet", SPS_JDK_WRAPPER, false, "delegate valueHolder", SPS_JDK_FIXED},
    {"indirection.IndirectMap", SPS_JDK_WRAPPER, true, "delegate valueHolder", SPS_JDK_FIXED},
    {"indirection.ValueHolder", SPS_JDK_WRAPPER, false, "value", SPS_JDK_FIXED},
    {0},
};

static const sps_jdk_type_t spring[] = {
    {"MultiValueMapAdapter", SPS_JDK_WRAPPER, true, "targetMap", SPS_JDK_FREE},
    {"UnmodifiableMultiValueMap", SPS_JDK_WRAPPER, true, "delegate", SPS_JDK_FREE},
    {"LinkedCaseInsensitiveMap", SPS_JDK_WRAPPER, true, "targetMap", SPS_JDK_FIXED},
    {0},
};

static const sps_jdk_type_t kotlin[] = {
    {"EmptyList", SPS_JDK_FIELDS, false, NULL, SPS_JDK_FIXED},
    {"EmptySet", SPS_JDK_FIELDS, false, NULL, SPS_JDK_FIXED},
    {"EmptyMap", SPS_JDK_FIELDS, true, NULL, SPS_JDK_FIXED},
    {"builders.SerializedCollection", SPS_JDK_CUSTOM, false, NULL, SPS_JDK_FREE},
    {"builders.SerializedMap", SPS_JDK_CUSTOM, true, NULL, SPS_JDK_FREE},
    {0},
};

static const sps_jdk_type_t commons[] = {
    {"collection.AbstractCollectionDecorator", SPS_JDK_WRAPPER, false, "collection", SPS_JDK_FIXED},
    {"set.ListOrderedSet", SPS_JDK_WRAPPER, false, "setOrder", SPS_JDK_FIXED},
    {"queue.CircularFifoQueue", SPS_JDK_CUSTOM, false, NULL, SPS_JDK_FIXED},
    {"map.HashedMap", SPS_JDK_CUSTOM, true, NULL, SPS_JDK_FIXED},
    {"map.LinkedMap", SPS_JDK_CUSTOM, true, NULL, SPS_JDK_FIXED},
    {"map.LRUMap", SPS_JDK_CUSTOM, true, NULL, SPS_JDK_FIXED},
    {"map.CaseInsensitiveMap", SPS_JDK_CUSTOM, true, NULL, SPS_JDK_FIXED},
    {"map.ListOrderedMap", SPS_JDK_WRAPPER, true, NULL, SPS_JDK_FIXED},
    {"map.UnmodifiableMap", SPS_JDK_WRAPPER, true, NULL, SPS_JDK_FIXED},
    {"bidimap.DualHashBidiMap", SPS_JDK_WRAPPER, true, NULL, SPS_JDK_FIXED},
    {0},
};

static const sps_jdk_type_t eclipse[] = {
    {"list.mutable.FastList", SPS_JDK_CUSTOM, false, NULL, SPS_JDK_FREE},
    {"list.immutable.ImmutableArrayList", SPS_JDK_WRAPPER, false, "items", SPS_JDK_FIXED},
    {"list.immutable.Immutable*", SPS_JDK_NUMBERED, false, NULL, SPS_JDK_FIXED},
    {"set.mutable.UnifiedSet", SPS_JDK_CUSTOM, false, NULL, SPS_JDK_FIXED},
    {"set.immutable.ImmutableSetSerializationProxy", SPS_JDK_CUSTOM, false, NULL, SPS_JDK_FIXED},
    {"map.mutable.UnifiedMap", SPS_JDK_CUSTOM, true, NULL, SPS_JDK_FIXED},
    {"map.immutable.ImmutableMapSerializationProxy", SPS_JDK_CUSTOM, true, NULL, SPS_JDK_FIXED},
    {0},
};

static const sps_jdk_type_t fastutil[] = {
    {"ObjectArrayList", SPS_JDK_CUSTOM, false, NULL, SPS_JDK_FIXED},
    {"ObjectOpenHashSet", SPS_JDK_CUSTOM, false, NULL, SPS_JDK_FIXED},
    {"ObjectLinkedOpenHashSet", SPS_JDK_CUSTOM, false, NULL, SPS_JDK_FIXED},
    {"Object2ObjectOpenHashMap", SPS_JDK_CUSTOM, true, NULL, SPS_JDK_FIXED},
    {"Object2ObjectLinkedOpenHashMap", SPS_JDK_CUSTOM, true, NULL, SPS_JDK_FIXED},
    {0},
};

static const sps_jdk_type_t scala[] = {
    {"generic.DefaultSerializationProxy", SPS_JDK_SCALA, false, NULL, SPS_JDK_FIXED},
    {"immutable.Set$Set*", SPS_JDK_NUMBERED, false, NULL, SPS_JDK_FIXED},
    {"immutable.Map$Map*", SPS_JDK_NUMBERED, true, NULL, SPS_JDK_FIXED},
    {0},
};

static const struct {
    const char *prefix;
    const sps_jdk_type_t *types;
} packages[] = {
    {"java.", jdk},
    {"org.hibernate.collection.spi.", hibernate},
    {"org.hibernate.collection.internal.", hibernate},
    {"com.google.common.collect.", guava},
    {"org.eclipse.persistence.", eclipselink},
    {"org.springframework.util.", spring},
    {"kotlin.collections.", kotlin},
    {"org.apache.commons.collections4.", commons},
    {"org.eclipse.collections.impl.", eclipse},
    {"it.unimi.dsi.fastutil.objects.", fastutil},
    {"scala.collection.", scala},
};

bool sps_jdk_knows_package(sps_chars_t class_name)
{
    for (apr_size_t i = 0; i < sizeof packages / sizeof *packages; i++) {
        if (sps_chars_start_with(class_name, packages[i].prefix)) {
            return true;
        }
    }
    return false;
}

static const sps_jdk_type_t *find_among(const sps_jdk_type_t *types, const char *name)
{
    for (; types->name != NULL; types++) {
        if (types->name[0] == name[0] && apr_fnmatch(types->name, name, 0) == APR_SUCCESS) {
            return types;
        }
    }
    return NULL;
}

const sps_jdk_type_t *sps_jdk_type_find(const sps_java_class_t *type)
{
    for (apr_size_t i = 0; i < sizeof packages / sizeof *packages; i++) {
        const char *name = apr_cstr_skip_prefix(type->name, packages[i].prefix);
        if (name != NULL && type->field_count <= KNOWN_FIELDS_MAX) {
            return find_among(packages[i].types, name);
        }
    }
    return NULL;
}
