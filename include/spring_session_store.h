/* The store contract. A store moves bytes and knows nothing of HTTP.
 *
 * Another module adds a store with ap_register_provider(pool, SPS_STORE_GROUP, "scheme",
 * SPS_STORE_VERSION, &provider). Within one version, fields are only ever added, at the end of
 * structs that the module allocates and never passes as a contiguous array; and at the end of the
 * provider, where they are read only if an ability flag says that they are there. */
#ifndef SPRING_SESSION_STORE_H
#define SPRING_SESSION_STORE_H

#include <apr_pools.h>
#include <apr_tables.h>
#include <apr_user.h>

#include "spring_session_base.h"

#define SPS_STORE_GROUP "spring-session-store"
#define SPS_STORE_VERSION "1"

#define SPS_ID_LENGTH 36            /* of a UUID */
#define SPS_ID_MAX 128              /* with SPS_STORE_ANY_ID */
#define SPS_ID_SHOWN 8              /* how much of an id a message may show */
#define SPS_NAME_MAX 200            /* characters in an attribute's name */
#define SPS_PRINCIPAL_MAX 100       /* characters in a user's name */
#define SPS_LONG_PRINCIPAL_MAX 1000 /* with SPS_STORE_LONG_PRINCIPALS */

/* The principal that Spring gives a session with an anonymous security context. */
#define SPS_ANONYMOUS_NAME "anonymousUser"

/* ---- Data. Text is UTF-8; times are milliseconds since 1970; intervals are seconds. ---- */

typedef struct sps_attribute_t {
    const char *name;
    sps_bytes_t value; /* in a change, data == NULL removes the attribute */
} sps_attribute_t;

typedef struct sps_record_t {
    const char *id;
    const char *primary_id; /* NULL in stores that have none */
    int64_t created;
    int64_t last_access;
    int32_t interval;               /* negative: never expires */
    const char *principal;          /* NULL if there is none, or if the layout does not store it */
    apr_array_header_t *attributes; /* of sps_attribute_t, in any order; never NULL */
} sps_record_t;

static inline int64_t sps_expiry(int64_t last_access, int32_t interval)
{
    int64_t span = (int64_t)interval * 1000;
    return interval < 0 || last_access > INT64_MAX - span ? INT64_MAX : last_access + span;
}

typedef enum sps_cap_policy_t {
    SPS_CAP_EVICT_OLDEST, /* end the sessions that were used longest ago */
    SPS_CAP_REFUSE        /* fail the save with SPS_E_REFUSED */
} sps_cap_policy_t;

/* What one save does, all of it or none.
 *
 *   id    new_id
 *   NULL  set     create; set_interval is true
 *   set   NULL    update
 *   set   set     update and rotate: the old ids stop working, every stored attribute moves along
 *
 * If the store no longer holds `id`, or what it holds has expired by the stored last access and
 * interval, nothing is written and the answer is SPS_ABSENT. For a create, an id whose session has
 * expired or was deleted is free, and the new session inherits nothing. */
typedef struct sps_change_t {
    const char *id;
    const char *primary_id; /* as loaded */
    const char *new_id;
    const char *new_primary_id; /* set whenever new_id is */
    int64_t created;            /* stored on create only; otherwise as loaded */
    int64_t last_access;        /* stored if it is later than the stored one */
    bool set_interval;          /* false: the stored interval stays, and decides the expiry */
    int32_t interval;
    bool set_principal;             /* false: the stored principal stays */
    const char *principal;          /* the user after this change, as far as the caller knows */
    const char *old_principal;      /* the user when the session was loaded */
    apr_array_header_t *attributes; /* of sps_attribute_t, each name once; never NULL */
    /* If positive, `principal` has at most this many live sessions after the save, this one
     * included, however many nodes save at once. Those that Spring Security has marked as expired
     * do not count, and end no later than any other that the cap ends. */
    int max_sessions;
    sps_cap_policy_t cap_policy;
    /* With SPS_STORE_CONDITIONS; may be NULL. Of sps_attribute_t: unless each is stored with just
     * these bytes, or with no data is not stored, the answer is SPS_E_CONFLICT. So is the answer to
     * a create whose id a live session has. SPS_ABSENT outranks it. */
    apr_array_header_t *expected;
} sps_change_t;

/* A session that a call removed. */
typedef struct sps_ended_t {
    const char *id;
    const char *principal; /* may be NULL */
} sps_ended_t;

typedef enum sps_event_type_t {
    SPS_EVENT_CREATED,
    SPS_EVENT_DELETED,
    SPS_EVENT_EXPIRED
} sps_event_type_t;

typedef struct sps_event_t {
    sps_event_type_t type;
    const char *id;
    const char *principal; /* may be NULL */
    int64_t time;
} sps_event_t;

/* The event lives only for the call. */
typedef void sps_event_fn(void *baton, const sps_event_t *event);

typedef struct sps_counts_t {
    int64_t live;      /* each is -1 where the store cannot tell */
    int64_t logged_in; /* live, with a principal other than SPS_ANONYMOUS_NAME */
    int64_t expired;   /* waiting for the sweep */
} sps_counts_t;

/* One step of a walk through the whole store. What is there for all of the walk is met at least
 * once. The order is the store's own. A page may be short or empty and still have a next, which
 * stays valid when sessions end. */
typedef struct sps_page_t {
    const char *after;  /* NULL for the first page; otherwise the `next` of the one before */
    const char *prefix; /* of the ids, or of the users' names; may be NULL */
    int limit;          /* about as many as are wanted */
    int64_t now;
    const char *next; /* out: NULL after the last page. Users pass it back, so check `after`. */
    const char *principal; /* for list(), with SPS_STORE_FINDS: only this user's; may be NULL */
} sps_page_t;

typedef struct sps_user_t {
    const char *name;
    int64_t sessions; /* live ones */
    int64_t last_access;
} sps_user_t;

typedef enum sps_schema_action_t {
    SPS_SCHEMA_INSTALL,
    SPS_SCHEMA_DROP,
    SPS_SCHEMA_CHECK
} sps_schema_action_t;

typedef struct sps_finding_t {
    bool missing; /* true: something required is not there; false: it works, but is risky */
    const char *text;
} sps_finding_t;

/* ---- Items of a batch. Each arrives as SPS_PENDING and gets its own answer; whatever the store
 * hands back is allocated from the item's pool. Two items may name the same session. An item
 * that is left pending by a call that succeeds is offered again until its deadline: that is for a
 * session that another transaction holds locked, and for long work in bounded steps. Wait for a
 * lock a few milliseconds at most, since the whole batch waits too. ---- */

typedef struct sps_load_t {
    apr_pool_t *pool;
    const char *id;
    sps_record_t *record; /* out, with SPS_OK. It may have expired: the caller checks. */
    sps_result_t result;  /* SPS_ABSENT unless a stored id equals `id` byte for byte */
} sps_load_t;

typedef struct sps_save_t {
    apr_pool_t *pool;
    const sps_change_t *change;
    apr_array_header_t *evicted; /* out: push an sps_ended_t for each session that the cap ended */
    sps_result_t result;         /* SPS_OK only once the change is durable */
    apr_array_header_t *expired; /* out: likewise for expired sessions removed to make room */
} sps_save_t;

typedef struct sps_delete_t {
    apr_pool_t *pool;
    const char *id;
    const char *principal; /* out: whose session it was */
    sps_result_t result;   /* of racing deletes, exactly one is SPS_OK and the rest SPS_ABSENT */
} sps_delete_t;

/* Moves last access forward, and the expiry with it. An absent session stays absent, and so does
 * one that has expired by now, whatever `last_access` is. */
typedef struct sps_touch_t {
    const char *id;
    int64_t last_access;
    sps_code_t code; /* out: SPS_OK, SPS_ABSENT where the store can tell, or a failure */
} sps_touch_t;

/* ---- Configuration ---- */

typedef struct sps_host_t {
    const char *name; /* percent-decoded, an IPv6 address without its brackets; may be empty */
    int port;         /* 0 if not given */
} sps_host_t;

/* scheme://user:password@host:port,host:port/path?name=value, percent-decoded, less any "jdbc:". */
typedef struct sps_url_t {
    const char *scheme;        /* lower case */
    bool jdbc;                 /* it began with "jdbc:" */
    const char *user;          /* also from the parameter `user`; may be NULL */
    const char *password;      /* also from the parameter `password` or a file; may be NULL */
    apr_array_header_t *hosts; /* of sps_host_t; may be empty */
    const char *path;          /* with its leading slash; may be empty */
    apr_table_t *parameters;   /* all the others */
    const char *shown;         /* for messages: no password and no parameters */
} sps_url_t;

typedef enum sps_initialize_t {
    SPS_INITIALIZE_EMBEDDED,
    SPS_INITIALIZE_ALWAYS,
    SPS_INITIALIZE_NEVER
} sps_initialize_t;

/* Outlives the store. A store ignores the settings that are for other stores. */
typedef struct sps_store_config_t {
    sps_url_t url;
    apr_interval_time_t timeout;
    sps_serializer_t serializer;
    sps_initialize_t initialize;
    const char *table;      /* NULL: SPRING_SESSION */
    apr_table_t *queries;   /* SQL by name, both as typed; may be NULL */
    const char *name_space; /* NULL: Spring's */
    bool redis_indexed;
    bool redis_leave_config; /* do not switch keyspace notifications on */
    sps_log_t log;
    uint64_t *retries; /* a counter for sps_store_count_retry(); may be NULL */
} sps_store_config_t;

/* Call when trying something again, such as after a deadlock. */
static inline void sps_store_count_retry(const sps_store_config_t *config)
{
    if (config->retries != NULL) {
        __atomic_fetch_add(config->retries, 1, __ATOMIC_RELAXED);
    }
}

/* The server around a store. */
typedef struct sps_server_t {
    /* Survives restarts, during which modules are unloaded: register no clean-up of your own. */
    apr_pool_t *retained;
    const char *runtime_dir;
    apr_uid_t uid; /* whom the children run as */
    apr_gid_t gid;
} sps_server_t;

enum {
    SPS_STORE_FINDS = 1 << 0,   /* find() and max_sessions work */
    SPS_STORE_LISTENS = 1 << 1, /* listen() is the source of all events, this node's included */
    /* Calls never wait for I/O and are thread-safe: they skip the queue and run on the caller's
     * thread, all on one connection that is opened when the process starts. */
    SPS_STORE_LOCAL = 1 << 2,
    SPS_STORE_EXPIRES_UNSEEN = 1 << 3, /* expired sessions vanish, and sweep() reports none */
    /* Ids need not be UUIDs: any 16 to SPS_ID_MAX letters, digits, dashes and underscores. */
    SPS_STORE_ANY_ID = 1 << 4,
    /* A user's name may pass SPS_PRINCIPAL_MAX: the store itself refuses what it cannot hold. */
    SPS_STORE_LONG_PRINCIPALS = 1 << 5,
    SPS_STORE_CONDITIONS = 1 << 6,  /* save() heeds `expected` */
    SPS_STORE_LISTS = 1 << 7,       /* the provider has list() */
    SPS_STORE_LISTS_USERS = 1 << 8, /* the provider has list_users() */
    SPS_STORE_SHARES = 1 << 9,      /* the provider has switch_to() */
    /* Calls on an open connection return by their deadline even if the server hangs, so a request's
     * own thread may make them. */
    SPS_STORE_PUNCTUAL = 1 << 10,
};

/* What configure() learns. */
typedef struct sps_store_t {
    void *self;                 /* shared by all threads */
    unsigned abilities;         /* SPS_STORE_... */
    const char *why_no_finding; /* without SPS_STORE_FINDS: the reason, and what to change */
} sps_store_t;

/* A connection is used by one thread at a time, and calls on it block, never past the deadline.
 *
 * The calls that take a connection return SPS_E_UNAVAILABLE or SPS_E_TIMEOUT, explained in
 * `result`, when it is of no further use. It is then closed, and reads are tried once more on a new
 * one. On any failure, the items still pending get `result`. `pool` is cleared after the call,
 * unless the call hands something back in it. */
typedef struct sps_store_provider_t {
    const char *name;

    /* Checks the configuration and contacts nothing: `httpd -t` stops after this. */
    sps_code_t (*configure)(sps_store_t *store, const sps_store_config_t *config, apr_pool_t *pool,
                            sps_result_t *result);

    /* Optional. Runs in httpd's parent, perhaps as root, at each start and restart: for shared
     * memory and files that the children inherit. The command does not call it. A failure is
     * logged, and with SPS_STORE_LOCAL it stops httpd. */
    sps_code_t (*prepare)(void *self, const sps_server_t *server, apr_pool_t *pool,
                          sps_result_t *result);

    /* Succeeds only if the store has answered. The connection closes when `pool` is destroyed,
     * which happens after a failure too, so register a clean-up that does not wait. */
    sps_code_t (*connect)(void *self, apr_pool_t *pool, sps_deadline_t deadline, void **connection,
                          sps_result_t *result);

    /* Optional. Tells, without waiting, whether a connection that lay idle is still open. */
    bool (*usable)(void *connection);

    sps_code_t (*load)(void *connection, sps_load_t *const *items, int count, apr_pool_t *pool,
                       sps_deadline_t deadline, sps_result_t *result);

    /* Changes to one session apply in the order given. A bad item fails alone. */
    sps_code_t (*save)(void *connection, sps_save_t *const *items, int count, apr_pool_t *pool,
                       sps_deadline_t deadline, sps_result_t *result);

    /* Each id occurs once. */
    sps_code_t (*touch)(void *connection, sps_touch_t *const *items, int count, apr_pool_t *pool,
                        sps_deadline_t deadline, sps_result_t *result);

    sps_code_t (*remove)(void *connection, sps_delete_t *const *items, int count, apr_pool_t *pool,
                         sps_deadline_t deadline, sps_result_t *result);

    /* With SPS_STORE_FINDS. Pushes an sps_record_t * for each session whose principal is exactly
     * `principal`. They may have expired: the caller checks. */
    sps_code_t (*find)(void *connection, const char *principal, apr_array_header_t *records,
                       apr_pool_t *pool, sps_deadline_t deadline, sps_result_t *result);

    /* Optional. Removes at most `limit` sessions that had expired at `now`, and pushes an
     * sps_ended_t for each that this very call removed. It is called again while it reaches the
     * limit. */
    sps_code_t (*sweep)(void *connection, int64_t now, int limit, apr_array_header_t *ended,
                        apr_pool_t *pool, sps_deadline_t deadline, sps_result_t *result);

    /* Optional. */
    sps_code_t (*count)(void *connection, int64_t now, sps_counts_t *counts, apr_pool_t *pool,
                        sps_deadline_t deadline, sps_result_t *result);

    /* With SPS_STORE_LISTENS, on a connection used for nothing else. Subscribes at the first call,
     * reports events as they come, and returns SPS_OK at about `until`. */
    sps_code_t (*listen)(void *connection, sps_event_fn *report, void *baton, apr_pool_t *pool,
                         sps_deadline_t until, sps_result_t *result);

    /* Optional. SPS_SCHEMA_CHECK pushes an sps_finding_t for each thing that it finds. */
    sps_code_t (*schema)(void *connection, sps_schema_action_t action, apr_array_header_t *findings,
                         apr_pool_t *pool, sps_deadline_t deadline, sps_result_t *result);

    /* Optional. The script that creates the tables, under their configured name. */
    const char *(*schema_script)(void *self, apr_pool_t *pool);

    /* With SPS_STORE_LISTS. Pushes an sps_record_t * for each session of the page, whole. They may
     * have expired: the caller checks. */
    sps_code_t (*list)(void *connection, sps_page_t *page, apr_array_header_t *records,
                       apr_pool_t *pool, sps_deadline_t deadline, sps_result_t *result);

    /* With SPS_STORE_LISTS_USERS. Pushes an sps_user_t for each principal with a live session that
     * Spring Security has not marked as expired, and counts only those. */
    sps_code_t (*list_users)(void *connection, sps_page_t *page, apr_array_header_t *users,
                             apr_pool_t *pool, sps_deadline_t deadline, sps_result_t *result);

    /* With SPS_STORE_SHARES. Makes a connection serve `self` until the next such call, with no I/O.
     * It may have been opened for another store with the same URL, password and timeout, whose
     * other settings differ. All those stores outlive it. A listener's is never shared. */
    void (*switch_to)(void *connection, void *self);
} sps_store_provider_t;

#endif
