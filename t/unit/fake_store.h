/* A store that holds no sessions, counts what it is asked, and fails or waits as it is told. */
#ifndef SPS_FAKE_STORE_H
#define SPS_FAKE_STORE_H

#include <pthread.h>
#include <stdatomic.h>

#include "spring_session_store.h"

#define FAKE_SIZE_MAX (3 << 20)

typedef struct fake_t {
    /* Orders. */
    atomic_bool hold_loads, hold_saves, hold_counts; /* calls wait, whatever their deadline */
    atomic_bool hold_connects;
    atomic_bool down;                /* connecting fails */
    atomic_int breaks;               /* this many calls lose their connection */
    atomic_int locked;               /* this many saves are left pending */
    _Atomic(const char *) locked_id; /* saves of this session are left pending */
    atomic_int forgotten;            /* calls on the connections up to this one time out */
    atomic_int size;                 /* of a loaded session, up to FAKE_SIZE_MAX */

    /* Observations. */
    atomic_int connects, loads, loaded, largest_load, saves, saved, counts, touches, touched;
    _Atomic int64_t latest_touch;
    _Atomic int64_t latest_save;   /* its last access */
    atomic_int saved_out_of_order; /* by their last accesses, where they have one */
    _Atomic pthread_t loader;
    _Atomic(void *) loaded_for; /* the store that the connection served */
} fake_t;

extern fake_t fake;
extern const sps_store_provider_t fake_store;

#endif
