/* The state of one request from the client, which its subrequests, internal redirects and error
 * documents share: its unit of work, how its id travels, and whether it has failed. */
#ifndef SPS_HTTPD_REQUEST_H
#define SPS_HTTPD_REQUEST_H

#include "httpd/config/data_source.h"
#include "session/unit_of_work.h"

typedef struct sps_request_t {
    request_rec *root;
    apr_pool_t *pool;
    sps_unit_t unit;

    sps_settings_t cookie_settings; /* those that the id was looked for with, and is sent with */
    bool resolved;
    bool presented;           /* the client sent a cookie, live or not */
    const char *forwarded_id; /* the id that a proxied app was sent in place of the client's */
    bool was_remembered;      /* the session that was loaded has a lasting cookie */
    const char *verdict;      /* a word for the access log that outranks the unit's; may be NULL */

    bool needed;         /* the response depends on a load that failed */
    bool failure_logged; /* the unit's */
    bool failure_shown;  /* the response under way is the error */
    bool replaced;       /* that error has gone out in place of the app's response */

    /* Other folders' own. */
    apr_array_header_t *subrequests; /* those whose headers may hold commands */
    apr_array_header_t *assigned;    /* the places of the assignments already made */
    bool logged_out;                 /* by SpringSessionLogout */
    struct sps_entries_t *entries;   /* what mod_session has been shown */
    struct sps_login_state_t *login;
} sps_request_t;

typedef enum sps_access_t {
    SPS_ACCESS_NOT_GRANTED,
    SPS_ACCESS_UNCHECKED, /* httpd answered with a redirect before it came to the checks */
    SPS_ACCESS_GRANTED
} sps_access_t;

/* What the module keeps in one request_rec's request_config. */
typedef struct sps_slot_t {
    sps_request_t *shared; /* in the root's only, as is `sent` */
    bool sent;             /* the headers left while nothing had asked for `shared` */
    bool implied;          /* sessions are on here unless SpringSession is Off */
    sps_access_t access;
    /* As they were before mod_dir or mod_negotiation swapped the configuration. */
    const sps_dir_config_t *config;
    bool was_guarded;
    const sps_settings_t *entered; /* those whose changes have been made */
    struct sps_exported_t *exported;
} sps_slot_t;

sps_slot_t *sps_request_slot(request_rec *r);

/* Whether the AuthType is ours where `r` is. */
bool sps_request_guarded(request_rec *r);

/* Whether sessions are on there. */
bool sps_request_enabled(request_rec *r);

/* Turns them on for `r`, unless SpringSession is Off there. Returns whether they are on. */
bool sps_request_imply_enabled(request_rec *r);

/* The shared state; NULL while nothing has asked for it. */
sps_request_t *sps_request_peek(const request_rec *r);
sps_request_t *sps_request(request_rec *r);

/* The settings of `r`, as the unit of work takes them. */
sps_unit_options_t sps_request_options(const request_rec *r);

/* For a response whose headers are leaving: no new id can follow. */
void sps_request_note_sent(request_rec *r);

/* Loads the session if that has not been done. Gives SPS_OK with NULL for none, also where sessions
 * are off and where SpringSessionOnStoreError lets the request go on. After a failure the response
 * will be an error, whatever the caller does. */
sps_code_t sps_request_session(request_rec *r, sps_session_t **session, sps_result_t *result);

/* An attribute, which counts as read for SpringSessionSaveMode. No data if there is none. */
sps_code_t sps_request_attribute(request_rec *r, const char *name, sps_bytes_t *value,
                                 sps_result_t *result);

/* Counts the request as a use of its session, unless SpringSessionTouch is off. */
void sps_request_touch(request_rec *r);

/* Stores what has changed. A failure is kept, as by sps_request_fail(). */
sps_code_t sps_request_save(request_rec *r);

/* Logs a failure and makes it the response. Only the first counts. Returns its code. */
sps_code_t sps_request_fail(request_rec *r, const sps_result_t *failure);

/* Whether the response has to be an error, and is not yet. */
bool sps_request_failing(const sps_request_t *request);

/* OK; or the status of that error, for a hook to return. */
int sps_request_status(request_rec *r);

/* A log_transaction hook, which sets the notes for LogFormat. */
int sps_request_set_notes(request_rec *r);

#endif
