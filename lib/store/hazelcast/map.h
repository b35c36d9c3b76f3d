/* Calls on the map of sessions. Each is named after its method of Java's IMap, and its comment says
 * what the reply holds. Times are milliseconds; a time to live of 0 is for ever. */
#ifndef SPS_HZ_MAP_H
#define SPS_HZ_MAP_H

#include "store/hazelcast/client.h"

/* A key, as one task uses it. While it holds the lock, the writes of all others wait. */
typedef struct sps_hz_key_t {
    sps_hz_task_t *task;
    sps_bytes_t data;
    int32_t partition;
    int64_t owner; /* Java's thread id: with the connection, it identifies a lock's holder */
} sps_hz_key_t;

/* setTtl() has no thread id, so it waits for any lock but one with this owner. */
#define SPS_HZ_TTL_OWNER 0

/* How long to wait for a lock before an item is left pending, to let the rest of its batch go. */
#define SPS_HZ_LOCK_WAIT 3

/* The lease of a lock that only keeps writers from getting in each other's way. It is the most
 * that a killed client costs the others. Members may end a lease up to a second early. */
#define SPS_HZ_LEASE 2000

/* The kinds of entry event. */
enum {
    SPS_HZ_ADDED = 1 << 0,
    SPS_HZ_REMOVED = 1 << 1,
    SPS_HZ_EVICTED = 1 << 3,
    SPS_HZ_EXPIRED = 1 << 4
};

/* The key has an owner of its own. */
sps_hz_key_t sps_hz_key(sps_hz_task_t *task, const char *text);

/* The value, or null. */
sps_hz_call_t *sps_hz_map_get(const sps_hz_key_t *key);

/* The value that it had, or null. Listeners are given that value. */
sps_hz_call_t *sps_hz_map_remove(const sps_hz_key_t *key);

/* A byte: whether the value was `expected`, and so has been removed. */
sps_hz_call_t *sps_hz_map_remove_if_same(const sps_hz_key_t *key, sps_bytes_t expected);

/* Nothing. Listeners are given no value, which Spring takes for a change of id. */
sps_hz_call_t *sps_hz_map_delete(const sps_hz_key_t *key);

/* Null, or the value that was there and stays. */
sps_hz_call_t *sps_hz_map_put_if_absent(const sps_hz_key_t *key, sps_bytes_t value, int64_t ttl);

/* A byte: whether the value was `expected`. If so, the entry has lost its time to live. */
sps_hz_call_t *sps_hz_map_replace(const sps_hz_key_t *key, sps_bytes_t expected, sps_bytes_t value);

/* A byte: whether there is such an entry. */
sps_hz_call_t *sps_hz_map_set_ttl(const sps_hz_key_t *key, int64_t ttl);

/* A byte: whether the lock came free within `wait`. It ends by itself after `lease`. */
sps_hz_call_t *sps_hz_map_try_lock(const sps_hz_key_t *key, int64_t wait, int64_t lease);

/* Nothing; an error if the lease has ended. */
sps_hz_call_t *sps_hz_map_unlock(const sps_hz_key_t *key);

/* A list of the values whose `attribute` is `text`. */
sps_hz_call_t *sps_hz_map_values(sps_hz_task_t *task, const char *attribute, const char *text);

/* A list of their keys. */
sps_hz_call_t *sps_hz_map_keys(sps_hz_task_t *task, const char *attribute, const char *text);

/* Where a walk through the map stands. Each pointer is two words; a partition starts with none, and
 * gains one whenever its hash table is resized meanwhile. */
#define SPS_HZ_POINTER_WORDS 64

typedef struct sps_hz_place_t {
    int32_t partition;
    int words;
    uint32_t pointers[SPS_HZ_POINTER_WORDS];
} sps_hz_place_t;

/* About `count` entries from that place on, for sps_hz_map_fetched(). That pushes each key and its
 * value as sps_bytes_t, and moves the place on, at a partition's end to the next. */
sps_hz_call_t *sps_hz_map_fetch(sps_hz_task_t *task, const sps_hz_place_t *place, int count);
bool sps_hz_map_fetched(sps_hz_message_t *reply, sps_hz_place_t *place,
                        apr_array_header_t *entries);

/* Four bytes: the number of entries. */
sps_hz_call_t *sps_hz_map_size(sps_hz_task_t *task);

/* Then come events of those kinds from the whole cluster, with their values. */
sps_hz_call_t *sps_hz_map_add_entry_listener(sps_hz_task_t *task, int kinds);

/* Reads an entry event. `value` is the new one if the entry was added, else the old one. */
bool sps_hz_map_event(sps_hz_message_t *event, int *kind, sps_bytes_t *value);

#endif
