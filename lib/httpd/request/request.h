/* The session of one request from the client, which its subrequests, internal redirects and error
 * documents share: finding it, keeping it alive, and saving it. */
#ifndef SPS_HTTPD_REQUEST_H
#define SPS_HTTPD_REQUEST_H

#include "httpd/request/cookie.h"
#include "httpd/config/data_source.h"

/* What the request has made of its session. Kept together so that changes can be tried on a copy.
 */
typedef struct sps_work_t {
    sps_session_t *session; /* NULL: none */
    const char *ended_id;   /* to be deleted by the next save */
    const char *ended_principal;
    bool invalidated;
} sps_work_t;

typedef enum sps_phase_t {
    SPS_PHASE_OPEN,    /* a new id can still reach the client */
    SPS_PHASE_SENT,    /* the response's headers are settled */
    SPS_PHASE_REPLACED /* an error has gone out in place of the app's response */
} sps_phase_t;

typedef struct sps_request_t {
    request_rec *root;
    apr_pool_t *pool;
    sps_data_source_t *source;
    sps_phase_t phase;

    sps_settings_t
        cookie_settings; /* the settings that the id was looked for with, and is sent with */
    bool resolved;
    bool presented;           /* the client sent a cookie, live or not */
    const char *client_id;    /* the live id that it sent */
    const char *stored_id;    /* the id that it should have, as of the last commit */
    bool cleared;             /* a logout has been committed */
    const char *forwarded_id; /* the id that a proxied app was sent in place of the client's */
    sps_work_t work;
    unsigned version; /* counts changes to `work` */
    bool gone;        /* ended elsewhere meanwhile: writes are dropped */

    int64_t access;  /* when this request used the session; 0 if it has not counted as a use */
    bool touch_owed; /* with the next save */

    const sps_result_t *load_failure; /* NULL if there was none, as below */
    bool needed;                      /* the response depends on a load that failed */
    const sps_result_t *failure;      /* of a change or a save: nothing more is stored */
    bool failure_shown;               /* the response under way is the error */

    apr_array_header_t *subrequests; /* those whose headers may hold commands */
    apr_array_header_t *assigned;    /* the assignments already made */
    bool logged_out;                 /* by SpringSessionLogout */
    struct sps_entries_t *entries;   /* what mod_session has been shown */
} sps_request_t;

/* What the module keeps in one request_rec's request_config. */
typedef struct sps_slot_t {
    sps_request_t *shared;       /* in the root's only, as is `sent` */
    bool sent;                   /* the headers left while nothing had asked for `shared` */
    struct progress_t *progress; /* bridge.c's */
} sps_slot_t;

sps_slot_t *sps_request_slot(request_rec *r);

/* Whether sessions are on where `r` is. */
bool sps_request_enabled(request_rec *r);

/* Turns them on for `r`, unless SpringSession is Off there. Returns whether they are on. */
bool sps_request_imply_enabled(request_rec *r);

/* The shared state; NULL while nothing has asked for it. */
sps_request_t *sps_request_peek(const request_rec *r);
sps_request_t *sps_request(request_rec *r);

/* For a response whose headers leave while nothing has asked for the state. */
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

/* How long the last access of a session with this interval may wait to be stored. */
apr_interval_time_t sps_touch_delay(const sps_data_source_t *source, int32_t interval);

/* Whether a session with so many milliseconds left could expire, here or in Java, during that wait.
 */
bool sps_touch_is_urgent(const sps_data_source_t *source, apr_interval_time_t delay,
                         int64_t time_left);

/* Stores what has changed. A failure is kept, as by sps_request_fail(). */
sps_code_t sps_request_save(request_rec *r);

/* The header that the client is owed for what has been committed; no name if it is owed none. */
sps_header_t sps_request_cookie(request_rec *r, const sps_request_t *request);

/* Logs a failure and makes it the response. Only the first counts. Returns its code. */
sps_code_t sps_request_fail(request_rec *r, const sps_result_t *failure);

/* Whether the response has to be an error, and is not yet. */
bool sps_request_failing(const sps_request_t *request);

/* OK; or the status of that error, for a hook to return. */
int sps_request_status(request_rec *r);

#endif
