/* One atomic write to one session: the changes of one or more saves.
 *
 * Members may have none of the classes that a session holds, so the change is made here:
 *
 *   update    lock and get; replace if unchanged, set the time to live and unlock
 *   create    put if absent
 *   rotate    lock; get; put the new id if absent; delete the old id; unlock
 *
 * A semicolon is a round trip. An update is safe by its comparison alone, also when it outlasts its
 * lease: the lock keeps Java's entry processors from starving it, and from coming between the value
 * and its time to live. A rotation has no such comparison, so its lease lasts past the deadline.
 *
 * Logins and rotations of one user take turns, under a lock on a key that holds no entry. */
#ifndef SPS_HZ_EDIT_H
#define SPS_HZ_EDIT_H

#include "store/hazelcast/map.h"

typedef struct sps_hz_edit_t sps_hz_edit_t;

/* Whether a change may share an edit with others like it. */
bool sps_hz_change_is_plain(const sps_change_t *change);

/* Queues the first calls. The item is answered while the client runs, or stays pending if others
 * hold its locks. There may be one edit of a session in a batch. */
sps_hz_edit_t *sps_hz_edit_start(sps_hz_client_t *client, sps_save_t *item, sps_deadline_t deadline,
                                 apr_pool_t *pool);

/* Adds a plain change to an edit that started with one, before the client runs. */
void sps_hz_edit_join(sps_hz_edit_t *edit, sps_save_t *item);

/* Whether the entry may have been left with a wrong time to live, or none. */
bool sps_hz_edit_in_doubt(const sps_hz_edit_t *edit);

#endif
