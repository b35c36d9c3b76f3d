/* A store that holds no sessions, counts what it is asked, and fails or waits as it is told. */
#ifndef SPS_FAKE_STORE_H
#define SPS_FAKE_STORE_H

#include <stdatomic.h>

#include "spring_session_store.h"

typedef struct fake_t {
    /* Orders. */
    atomic_bool hold_loads, hold_saves; /* calls wait, whatever their deadline */
    atomic_bool down;                   /* connecting fails */
    atomic_int breaks;                  /* this many calls lose their connection */
    atomic_int locked;                  /* this many saves are left pending */

    /* Observations. */
    atomic_int connects, loads, loaded, saves, touches, touched;
    _Atomic int64_t latest_touch;
} fake_t;

extern fake_t fake;
extern const sps_store_provider_t fake_store;

#endif
