/* The inside of a session, for the files of this folder. */
#ifndef SPS_SESSION_PRIVATE_H
#define SPS_SESSION_PRIVATE_H

#include <apr_hash.h>

#include "session/session.h"

struct sps_session_t {
    apr_pool_t *pool;
    const sps_session_rules_t *rules;
    sps_record_t record;

    /* Made when first needed: most requests only read, and only in order. */
    apr_hash_t *positions; /* name -> int *, its place in record.attributes */
    apr_size_t size;       /* these two are counted along with the positions */
    int count;

    /* What the store has, and what has changed since. */
    const char *stored_id;
    const char *stored_primary_id;
    const char *stored_principal; /* with identity_changed */
    int32_t stored_interval;
    apr_hash_t *changed; /* the names that the next save writes, and why; NULL if none */
    bool interval_changed;
    bool identity_changed;
    int max_sessions;
    sps_cap_policy_t cap_policy;

    bool user_known;
    const sps_login_t *user;
};

static inline sps_attribute_t *sps_session_at(const sps_session_t *session, int position)
{
    return &APR_ARRAY_IDX(session->record.attributes, position, sps_attribute_t);
}

/* NULL if the session has never had it; one that was removed has no data. */
sps_attribute_t *sps_session_find(const sps_session_t *session, const char *name);

/* Whether the attribute bears on who is logged in. */
bool sps_attribute_is_identity(const char *name);

#endif
