#include "config.h"
#include "store/hazelcast/map.h"

#include "store/hazelcast/data.h"

enum {
    MAP_GET = 0x010200,
    MAP_REMOVE = 0x010300,
    MAP_REPLACE_IF_SAME = 0x010500,
    MAP_REMOVE_IF_SAME = 0x010800,
    MAP_DELETE = 0x010900,
    MAP_PUT_IF_ABSENT = 0x010E00,
    MAP_TRY_LOCK = 0x011100,
    MAP_UNLOCK = 0x011300,
    MAP_ADD_ENTRY_LISTENER = 0x011900,
    MAP_ENTRY_EVENT = 0x011902,
    MAP_KEYS_WITH_PREDICATE = 0x012600,
    MAP_VALUES_WITH_PREDICATE = 0x012700,
    MAP_SIZE = 0x012A00,
    MAP_FETCH_ENTRIES = 0x013800,
    MAP_SET_TTL = 0x014300
};

#define PREDICATE_FACTORY (-20)
#define PREDICATE_EQUAL 3

sps_hz_key_t sps_hz_key(sps_hz_task_t *task, const char *text)
{
    sps_bytes_t data = sps_hz_data_of_string(text, task->pool);
    int32_t partition = sps_hz_data_partition(data, task->client->partitions);
    return (sps_hz_key_t){task, data, partition, ++task->client->owners};
}

/* Most calls on a key start with the thread id. */
static sps_hz_call_t *keyed_call(const sps_hz_key_t *key, int32_t type, sps_hz_request_t *request)
{
    sps_hz_call_t *call = sps_hz_call(key->task, type, key->partition, request);
    sps_hz_request_fixed(request, key->owner, 8);
    return call;
}

static void add_key(sps_hz_request_t *request, const sps_hz_key_t *key)
{
    sps_hz_request_text(request, key->task->client->cluster->map);
    sps_hz_request_bytes(request, key->data);
}

/* Lets a member tell a second lock or unlock from one that it repeats after a failover. */
static void add_reference(sps_hz_request_t *request, const sps_hz_key_t *key)
{
    sps_hz_request_fixed(request, key->task->client->serial, 8);
}

static sps_hz_call_t *plain_call(const sps_hz_key_t *key, int32_t type)
{
    sps_hz_request_t request;
    sps_hz_call_t *call = keyed_call(key, type, &request);
    add_key(&request, key);
    sps_hz_request_end(&request);
    return call;
}

sps_hz_call_t *sps_hz_map_get(const sps_hz_key_t *key)
{
    return plain_call(key, MAP_GET);
}

sps_hz_call_t *sps_hz_map_remove(const sps_hz_key_t *key)
{
    return plain_call(key, MAP_REMOVE);
}

sps_hz_call_t *sps_hz_map_remove_if_same(const sps_hz_key_t *key, sps_bytes_t expected)
{
    sps_hz_request_t request;
    sps_hz_call_t *call = keyed_call(key, MAP_REMOVE_IF_SAME, &request);
    add_key(&request, key);
    sps_hz_request_bytes(&request, expected);
    sps_hz_request_end(&request);
    return call;
}

sps_hz_call_t *sps_hz_map_delete(const sps_hz_key_t *key)
{
    return plain_call(key, MAP_DELETE);
}

sps_hz_call_t *sps_hz_map_put_if_absent(const sps_hz_key_t *key, sps_bytes_t value, int64_t ttl)
{
    sps_hz_request_t request;
    sps_hz_call_t *call = keyed_call(key, MAP_PUT_IF_ABSENT, &request);
    sps_hz_request_fixed(&request, ttl, 8);
    add_key(&request, key);
    sps_hz_request_bytes(&request, value);
    sps_hz_request_end(&request);
    return call;
}

sps_hz_call_t *sps_hz_map_replace(const sps_hz_key_t *key, sps_bytes_t expected, sps_bytes_t value)
{
    sps_hz_request_t request;
    sps_hz_call_t *call = keyed_call(key, MAP_REPLACE_IF_SAME, &request);
    add_key(&request, key);
    sps_hz_request_bytes(&request, expected);
    sps_hz_request_bytes(&request, value);
    sps_hz_request_end(&request);
    return call;
}

sps_hz_call_t *sps_hz_map_set_ttl(const sps_hz_key_t *key, int64_t ttl)
{
    sps_hz_request_t request;
    sps_hz_call_t *call = sps_hz_call(key->task, MAP_SET_TTL, key->partition, &request);
    sps_hz_request_fixed(&request, ttl, 8);
    add_key(&request, key);
    sps_hz_request_end(&request);
    return call;
}

sps_hz_call_t *sps_hz_map_try_lock(const sps_hz_key_t *key, int64_t wait, int64_t lease)
{
    sps_hz_request_t request;
    sps_hz_call_t *call = keyed_call(key, MAP_TRY_LOCK, &request);
    sps_hz_request_fixed(&request, lease, 8);
    sps_hz_request_fixed(&request, wait, 8);
    add_reference(&request, key);
    add_key(&request, key);
    sps_hz_request_end(&request);
    return call;
}

sps_hz_call_t *sps_hz_map_unlock(const sps_hz_key_t *key)
{
    sps_hz_request_t request;
    sps_hz_call_t *call = keyed_call(key, MAP_UNLOCK, &request);
    add_reference(&request, key);
    add_key(&request, key);
    sps_hz_request_end(&request);
    return call;
}

static sps_bytes_t equal_predicate(const char *attribute, const char *text, apr_pool_t *pool)
{
    sps_buffer_t out = sps_hz_data_begin(SPS_HZ_TYPE_DATA_SERIALIZABLE, pool);
    sps_buffer_add_byte(&out, true); /* identified by two numbers, not by a class name */
    sps_hz_write_number(&out, PREDICATE_FACTORY, 4);
    sps_hz_write_number(&out, PREDICATE_EQUAL, 4);
    sps_hz_write_string(&out, attribute);
    sps_hz_write_number(&out, SPS_HZ_TYPE_STRING, 4);
    sps_hz_write_string(&out, text);
    return sps_buffer_bytes(&out);
}

static sps_hz_call_t *query(sps_hz_task_t *task, int32_t type, const char *attribute,
                            const char *text)
{
    sps_hz_request_t request;
    sps_hz_call_t *call = sps_hz_call(task, type, SPS_HZ_NO_PARTITION, &request);
    sps_hz_request_text(&request, task->client->cluster->map);
    sps_hz_request_bytes(&request, equal_predicate(attribute, text, task->pool));
    sps_hz_request_end(&request);
    return call;
}

sps_hz_call_t *sps_hz_map_values(sps_hz_task_t *task, const char *attribute, const char *text)
{
    return query(task, MAP_VALUES_WITH_PREDICATE, attribute, text);
}

sps_hz_call_t *sps_hz_map_keys(sps_hz_task_t *task, const char *attribute, const char *text)
{
    return query(task, MAP_KEYS_WITH_PREDICATE, attribute, text);
}

/* A pointer is an index that counts down, and the size of its table. Both are little-endian. */
sps_hz_call_t *sps_hz_map_fetch(sps_hz_task_t *task, const sps_hz_place_t *place, int count)
{
    static const sps_hz_place_t start = {.words = 2, .pointers = {INT32_MAX, UINT32_MAX}};
    const sps_hz_place_t *from = place->words > 0 ? place : &start;
    sps_buffer_t pointers = {.pool = task->pool};
    for (int i = 0; i < 4 * from->words; i++) {
        sps_buffer_add_byte(&pointers, from->pointers[i / 4] >> 8 * (i % 4) & 0xFF);
    }
    sps_hz_request_t request;
    sps_hz_call_t *call = sps_hz_call(task, MAP_FETCH_ENTRIES, place->partition, &request);
    sps_hz_request_fixed(&request, count, 4);
    sps_hz_request_text(&request, task->client->cluster->map);
    sps_hz_request_bytes(&request, sps_buffer_bytes(&pointers));
    sps_hz_request_end(&request);
    return call;
}

bool sps_hz_map_fetched(sps_hz_message_t *reply, sps_hz_place_t *place, apr_array_header_t *entries)
{
    sps_bytes_t pointers;
    if (!sps_hz_message_bytes(reply, &pointers) || pointers.size == 0 || pointers.size % 8 != 0 ||
        pointers.size > sizeof place->pointers || !sps_hz_message_list(reply, entries)) {
        return false;
    }
    *place = (sps_hz_place_t){.partition = place->partition, .words = (int)pointers.size / 4};
    for (apr_size_t i = 0; i < pointers.size; i++) {
        place->pointers[i / 4] |= (uint32_t)pointers.data[i] << 8 * (i % 4);
    }
    if (place->pointers[place->words - 2] > INT32_MAX) { /* the last index is below zero */
        *place = (sps_hz_place_t){.partition = place->partition + 1};
    }
    return true;
}

sps_hz_call_t *sps_hz_map_size(sps_hz_task_t *task)
{
    sps_hz_request_t request;
    sps_hz_call_t *call = sps_hz_call(task, MAP_SIZE, SPS_HZ_NO_PARTITION, &request);
    sps_hz_request_text(&request, task->client->cluster->map);
    sps_hz_request_end(&request);
    return call;
}

sps_hz_call_t *sps_hz_map_add_entry_listener(sps_hz_task_t *task, int kinds)
{
    sps_hz_request_t request;
    sps_hz_call_t *call = sps_hz_call(task, MAP_ADD_ENTRY_LISTENER, SPS_HZ_NO_PARTITION, &request);
    sps_hz_request_fixed(&request, true, 1); /* with values */
    sps_hz_request_fixed(&request, kinds, 4);
    sps_hz_request_fixed(&request, false, 1); /* not only this member's entries */
    sps_hz_request_text(&request, task->client->cluster->map);
    sps_hz_request_end(&request);
    return call;
}

bool sps_hz_map_event(sps_hz_message_t *event, int *kind, sps_bytes_t *value)
{
    int64_t number;
    sps_bytes_t key, new_value, old_value;
    if (event->type != MAP_ENTRY_EVENT || !sps_hz_message_fixed(event, 0, 4, &number) ||
        !sps_hz_message_bytes(event, &key) || !sps_hz_message_bytes(event, &new_value) ||
        !sps_hz_message_bytes(event, &old_value)) {
        return false;
    }
    *kind = (int)number;
    *value = *kind == SPS_HZ_ADDED ? new_value : old_value;
    return true;
}
