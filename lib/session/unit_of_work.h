/* The unit of work: what one request does to one session. It loads the session once, applies
 * commands wholly or not at all, keeps the session alive, and saves what has changed as often as it
 * is asked to. It knows nothing of HTTP, and is used by one thread at a time. */
#ifndef SPS_UNIT_OF_WORK_H
#define SPS_UNIT_OF_WORK_H

#include "session/commands.h"
#include "session/id.h"
#include "session/session.h"
#include "session/touch_policy.h"

/* The way to a store. The calls wait for their answer, which they allocate from `pool`. */
typedef struct sps_unit_calls_t {
    /* Gives the live sessions among `ids`, in that order, as sps_record_t pointers; and how many of
     * the others had expired. */
    sps_code_t (*load)(void *baton, const char *const *ids, int count, apr_array_header_t **records,
                       int *expired, apr_pool_t *pool, sps_result_t *result);
    /* SPS_ABSENT if the session is gone. */
    sps_code_t (*save)(void *baton, const sps_change_t *change, apr_pool_t *pool,
                       sps_result_t *result);
    sps_code_t (*remove)(void *baton, const char *id, bool expired, apr_pool_t *pool,
                         sps_result_t *result);
    sps_code_t (*touch)(void *baton, const char *id, int64_t last_access, apr_pool_t *pool,
                        sps_result_t *result);
    /* Does not wait. False if it cannot keep the touch. */
    bool (*touch_later)(void *baton, const char *id, int64_t last_access,
                        apr_interval_time_t delay);
} sps_unit_calls_t;

typedef struct sps_unit_store_t {
    const sps_unit_calls_t *calls;
    void *baton;
    const sps_store_t *store; /* for its abilities */
    const sps_session_rules_t *rules;
    sps_touch_policy_t touch_policy;
} sps_unit_store_t;

/* What may differ from one step to the next, as a request passes through locations. */
typedef struct sps_unit_options_t {
    bool never_create;
    int32_t interval;                 /* of a new session */
    bool login_takes_interval;        /* a session that is logged in gets it too */
    apr_interval_time_t max_lifetime; /* 0: none */
    sps_save_mode_t save_mode;
    int max_sessions; /* 0: no cap */
    sps_cap_policy_t cap_policy;
    bool touch_may_fail;
    bool takes_private; /* a session with SPS_PRIVATE_ATTRIBUTE is otherwise unknown */
} sps_unit_options_t;

/* What came of the request. A later word replaces an earlier one. */
typedef enum sps_outcome_t {
    SPS_OUTCOME_NONE,      /* no id was presented */
    SPS_OUTCOME_MALFORMED, /* what was presented is no id */
    SPS_OUTCOME_UNKNOWN,
    SPS_OUTCOME_EXPIRED,
    SPS_OUTCOME_RESUMED,
    SPS_OUTCOME_SAVED,
    SPS_OUTCOME_ROTATED,
    SPS_OUTCOME_CREATED,
    SPS_OUTCOME_LOGOUT,
    SPS_OUTCOME_LOGIN,
    SPS_OUTCOME_DROPPED, /* the session ended meanwhile, and the changes were not stored */
    SPS_OUTCOME_ERROR
} sps_outcome_t;

const char *sps_outcome_word(sps_outcome_t outcome);

/* What the commands have made of the session, and the next save has to store. Kept together so that
 * commands can be tried on a copy. */
typedef struct sps_draft_t {
    sps_session_t *session; /* NULL: none */
    const char *ended_id;   /* to be deleted */
    const char *ended_principal;
    bool invalidated;
    bool logs_in;
    bool renews_cookie;
    apr_array_header_t *increments; /* of sps_increment_t; may be NULL, as may the next */
    apr_array_header_t *expected;   /* of sps_attribute_t */
} sps_draft_t;

/* Read the fields freely; only the functions below change them. */
typedef struct sps_unit_t {
    sps_unit_store_t store;
    apr_pool_t *pool;
    sps_draft_t draft;
    unsigned version; /* counts changes to the draft */
    sps_outcome_t outcome;

    const char *client_id; /* the live id that the client sent */
    const char *stored_id; /* the id that it should have, as of the last commit */
    const char *next_id;   /* see sps_unit_reserve_id() */
    bool cleared;          /* a logout has been committed */
    bool ended;            /* the session was too old, or marked as expired, and has been deleted */
    bool logged_in;        /* a login has been committed */
    bool cookie_renewed;   /* a change of the cookie's lifetime has been committed */
    bool id_settled;       /* no new id can reach the client any more */
    bool gone;             /* the session ended elsewhere: only a login is still stored */

    int64_t access;  /* when this request used the session; 0 if it has not counted as a use */
    bool touch_owed; /* with the next save */
    bool touch_may_fail;

    const sps_result_t *load_failure; /* NULL if there was none, as below */
    const sps_result_t *failure;      /* of a change or a save: nothing more is stored */
} sps_unit_t;

void sps_unit_init(sps_unit_t *unit, const sps_unit_store_t *store, apr_pool_t *pool);

/* Takes the first live session among the candidates. It may be called again while there is neither
 * a session nor a change. A failure is kept in `load_failure`. */
void sps_unit_load(sps_unit_t *unit, const sps_candidates_t *candidates,
                   const sps_unit_options_t *options);

/* Forgets the session and its unsaved changes, and takes the one that another unit of work has made
 * of it, under `id`; NULL if that one has ended it. */
void sps_unit_follow(sps_unit_t *unit, const char *id, const sps_unit_options_t *options);

/* The next new id that is stored is this one, and not a random one. */
void sps_unit_reserve_id(sps_unit_t *unit, const char *id);

/* Ends the session if it is too old for these options. */
void sps_unit_check_age(sps_unit_t *unit, const sps_unit_options_t *options);

/* Any session as the store has it now, which the unit does not take. SPS_ABSENT if it has ended. */
sps_code_t sps_unit_peek(const sps_unit_t *unit, const char *id, sps_session_t **session,
                         sps_result_t *result);

/* Counts the request as a use of its session, once. */
void sps_unit_touch(sps_unit_t *unit, const sps_unit_options_t *options);

/* Applies all of the commands or none, in the order invalidate, create, login, timeout, set,
 * increment, rotate. A failure is not kept: the caller decides. SPS_ABSENT if they were dropped
 * because the session has ended. */
sps_code_t sps_unit_apply(sps_unit_t *unit, const sps_commands_t *commands,
                          const sps_unit_options_t *options, sps_result_t *result);

/* What one save did. Each is NULL if it did no such thing. */
typedef struct sps_save_report_t {
    const sps_change_t *stored;
    const sps_change_t *dropped;
    const char *ended_id;
} sps_save_report_t;

/* Stores what has changed. A failure is kept. `report` may be NULL. */
sps_code_t sps_unit_save(sps_unit_t *unit, sps_save_report_t *report);

/* From now on a command that needs a new id fails. */
void sps_unit_settle_id(sps_unit_t *unit);

/* Forgets the changes of a session whose new id would never reach the client. */
void sps_unit_forget_new_id(sps_unit_t *unit);

/* Whether the client has to be given `stored_id`; or, if that is NULL, has to forget its id. */
bool sps_unit_id_changed(const sps_unit_t *unit);

/* Keeps the first failure, and drops whatever has not been stored. Returns the failure's code. */
sps_code_t sps_unit_fail(sps_unit_t *unit, const sps_result_t *failure);

/* The request goes on as one whose session could not be loaded. */
void sps_unit_fail_load(sps_unit_t *unit, const sps_result_t *failure);

#endif
