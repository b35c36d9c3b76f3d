package codec;

import static codec.Checks.check;
import static codec.Checks.expect;
import static codec.Checks.expectEqual;
import static codec.Checks.expectNatural;

import com.google.common.collect.*;
import it.unimi.dsi.fastutil.objects.*;
import java.time.DayOfWeek;
import java.util.*;
import java.util.stream.IntStream;
import kotlin.collections.CollectionsKt;
import kotlin.collections.MapsKt;
import kotlin.collections.SetsKt;
import org.apache.commons.collections4.ListUtils;
import org.apache.commons.collections4.MapUtils;
import org.apache.commons.collections4.SetUtils;
import org.apache.commons.collections4.bidimap.DualHashBidiMap;
import org.apache.commons.collections4.map.*;
import org.apache.commons.collections4.queue.CircularFifoQueue;
import org.apache.commons.collections4.set.ListOrderedSet;
import org.eclipse.persistence.indirection.*;
import org.hibernate.collection.spi.*;
import org.springframework.test.util.ReflectionTestUtils;
import org.springframework.util.CollectionUtils;
import org.springframework.util.LinkedCaseInsensitiveMap;
import org.springframework.util.LinkedMultiValueMap;
import org.springframework.util.ReflectionUtils;
import scala.jdk.javaapi.CollectionConverters;

/** The collections of widely used libraries, bare and inside the JDK's wrappers. */
final class CollectionTest {
    private static final List<String> LIST = new ArrayList<>(List.of("a", "b", "c"));
    private static final Map<String, String> MAP = new LinkedHashMap<>(new TreeMap<>(Map.of("k", "v", "l", "w")));

    private CollectionTest() {
    }

    /** As Hibernate leaves it once it is loaded. In version 7 a bag has a second field. */
    static <T> T loaded(T collection, String field, Object contents) {
        ReflectionTestUtils.setField(collection, field, contents);
        if (ReflectionUtils.findField(collection.getClass(), "collection") != null) {
            ReflectionTestUtils.setField(collection, "collection", contents);
        }
        ReflectionTestUtils.setField(collection, "initialized", true);
        return collection;
    }

    static List<Object> guava() {
        return List.of(ImmutableList.of(), ImmutableList.copyOf(LIST), ImmutableSet.copyOf(LIST).asList(),
                ImmutableSet.copyOf(LIST), ImmutableSortedSet.copyOf(LIST), ImmutableMap.of(), ImmutableMap.copyOf(MAP),
                ImmutableMap.copyOf(MAP).keySet(), ImmutableSortedMap.copyOf(MAP), ImmutableBiMap.copyOf(MAP),
                Sets.immutableEnumSet(DayOfWeek.MONDAY, DayOfWeek.FRIDAY), HashBiMap.create(MAP), EvictingQueue.create(2),
                Maps.immutableEnumMap(Map.of(DayOfWeek.MONDAY, 1, DayOfWeek.FRIDAY, 2)));
    }

    static List<Object> persistence() {
        return List.of(loaded(new PersistentBag<>(), "bag", LIST), loaded(new PersistentIdentifierBag<>(), "values", LIST),
                loaded(new PersistentList<>(), "list", LIST), loaded(new PersistentSet<>(), "set", new HashSet<>(LIST)),
                loaded(new PersistentSortedSet<>(), "set", new TreeSet<>(LIST)), loaded(new PersistentMap<>(), "map", MAP),
                new IndirectList<>(LIST), new IndirectSet<>(LIST), new IndirectMap<>(MAP));
    }

    private static List<Object> springAndKotlin() {
        var multi = new LinkedMultiValueMap<>(Map.of("k", LIST));
        var insensitive = new LinkedCaseInsensitiveMap<String>();
        List<String> list = CollectionsKt.createListBuilder();
        Map<String, String> map = MapsKt.createMapBuilder();
        insensitive.putAll(MAP);
        list.addAll(LIST);
        map.putAll(MAP);
        return List.of(multi, CollectionUtils.unmodifiableMultiValueMap(multi), insensitive, CollectionsKt.emptyList(),
                SetsKt.emptySet(), MapsKt.emptyMap(), CollectionsKt.build(list), MapsKt.build(map));
    }

    private static List<Object> commonsAndFastutil() {
        return List.of(ListUtils.unmodifiableList(LIST), SetUtils.unmodifiableSet(new HashSet<>(LIST)),
                MapUtils.unmodifiableMap(MAP), new LinkedMap<>(MAP), new LRUMap<>(MAP), new HashedMap<>(MAP),
                new CaseInsensitiveMap<>(MAP), ListOrderedMap.listOrderedMap(MAP), ListOrderedSet.listOrderedSet(LIST),
                new CircularFifoQueue<>(LIST), new DualHashBidiMap<>(MAP), new ObjectArrayList<>(LIST),
                new ObjectOpenHashSet<>(LIST), new ObjectLinkedOpenHashSet<>(LIST), new Object2ObjectOpenHashMap<>(MAP),
                new Object2ObjectLinkedOpenHashMap<>(MAP));
    }

    static List<Object> eclipse() {
        var lists = org.eclipse.collections.api.factory.Lists.immutable;
        var all = new ArrayList<Object>(List.of(org.eclipse.collections.api.factory.Lists.mutable.ofAll(LIST),
                org.eclipse.collections.api.factory.Sets.mutable.ofAll(LIST),
                org.eclipse.collections.api.factory.Sets.immutable.of("a"),
                org.eclipse.collections.api.factory.Maps.mutable.ofMap(MAP),
                org.eclipse.collections.api.factory.Maps.immutable.ofMap(MAP)));
        IntStream.range(0, 12).forEach(size -> all.add(lists.ofAll(IntStream.range(0, size).boxed().toList())));
        return all;
    }

    private static Object wrapped(Object value) {
        return value instanceof Map<?, ?> map ? Collections.unmodifiableMap(map)
                : Collections.unmodifiableCollection((Collection<?>) value);
    }

    static void run(Codec codec) {
        Map.of("Guava", guava(), "Hibernate and EclipseLink", persistence(), "Spring and Kotlin", springAndKotlin(),
                "Commons and fastutil", commonsAndFastutil(), "Eclipse", eclipse()).forEach((library, values) ->
                check("we render the collections of " + library, () -> {
                    for (Object value : values) {
                        expectNatural(value, codec.render(Format.JAVA.write(value)));
                        expectNatural(value, codec.render(Format.JAVA.write(wrapped(value))));
                        expectNatural(value, codec.render(Format.OPEN_JSON.write(new ArrayList<>(List.of(value)))) instanceof List<?> list
                                ? list.get(0) : null);
                    }
                }));
        check("we render Guava's multimaps as objects of arrays", () -> {
            var all = ImmutableListMultimap.of("k", "v", "l", "x", "k", "w");
            for (Multimap<?, ?> map : List.<Multimap<?, ?>>of(all, ImmutableSetMultimap.copyOf(all), TreeMultimap.create(all),
                    ArrayListMultimap.create(all), HashMultimap.create(all), LinkedHashMultimap.create(all),
                    LinkedListMultimap.create(all), ArrayListMultimap.create())) {
                expectNatural(map.asMap(), codec.render(Format.JAVA.write(map)));
            }
        });
        check("we render Scala's collections", () -> {
            for (int size = 1; size < 7; size++) {
                List<Integer> list = IntStream.range(0, size).boxed().toList();
                var map = new TreeMap<String, Integer>();
                list.forEach(i -> map.put("k" + i, i));
                var items = CollectionConverters.asScala(list);
                expectEqual(list, codec.render(Format.JAVA.write(items.toList())));
                expectEqual(list, codec.render(Format.JAVA.write(items.toVector())));
                expectEqual(Set.copyOf(list), Set.copyOf((List<?>) codec.render(Format.JAVA.write(items.toSet()))));
                expectEqual(map, codec.render(Format.JAVA.write(scala.collection.immutable.Map.from(CollectionConverters.asScala(map)))));
            }
        });
        check("a lazy collection that was never loaded is null",
                () -> expectEqual("[null]", codec.renderText(Format.JAVA.write(List.of(Collections.unmodifiableSet(new PersistentSet<>()))))));
        check("a wrapper around a collection that we do not know loses nothing", () -> {
            for (Object value : List.of(wrapped(HashMultiset.create(LIST)), Collections.newSetFromMap(new MapMaker().weakKeys().makeMap()))) {
                String json = codec.renderText(Format.JAVA.write(value));
                expect(json.contains("com.google.common.collect."), json);
            }
        });
    }
}
