/* What httpd hands to PHP, and what PHP's extension and the daemon say to each other. Each call
 * names all that it is about, so it can go to a daemon that has just started. */
#ifndef SPS_APPS_PROTOCOL_H
#define SPS_APPS_PROTOCOL_H

#include "daemon/wire.h"

#define SPS_APPS_VERSION 1
#define SPS_LONGEST_LEASE 86400 /* seconds */

/* The request's variable that holds an sps_briefing_t. */
#define SPS_BRIEFING_VARIABLE "SPRING_SESSION_PHP"

/* The response header in which PHP tells httpd the id of the shared session, or that it has none.
 */
#define SPS_REPORT_HEADER "Spring-Session-Php"
#define SPS_REPORT_NONE "none"

typedef struct sps_briefing_t {
    const char *problem; /* why this request can have no session; or NULL, and the rest is there */
    const char *socket;
    apr_interval_time_t timeout; /* of one operation on the store */
    sps_bytes_t ticket;
    const char *cookie_name;
    const char *id;      /* of the shared session; NULL if there is none */
    const char *next_id; /* what that becomes if httpd rotates it for this response */
} sps_briefing_t;

const char *sps_briefing_encode(const sps_briefing_t *briefing, apr_pool_t *pool);

/* False if the text is not from this version. */
bool sps_briefing_decode(const char *text, sps_briefing_t *briefing, apr_pool_t *pool);

typedef enum sps_call_type_t {
    SPS_CALL_HELLO,   /* shows a ticket, without which a connection takes only small messages */
    SPS_CALL_FIND,    /* as the next, but answers SPS_ABSENT and creates nothing */
    SPS_CALL_OPEN,    /* SPS_E_CONFLICT: another request holds the lock, so ask again */
    SPS_CALL_WRITE,   /* stores how `after` differs from `before` */
    SPS_CALL_ROTATE,  /* gives the shared session a new id */
    SPS_CALL_DISCARD, /* removes the values that are PHP's own bytes */
    SPS_CALL_DESTROY,
    SPS_CALL_RELEASE, /* gives up the lease */
    SPS_CALL_TYPES
} sps_call_type_t;

typedef struct sps_call_t {
    sps_call_type_t type;
    sps_deadline_t deadline; /* when PHP stops waiting */
    sps_bytes_t ticket;
    const char *name;    /* of a session of the app's own; NULL for the shared one */
    const char *id;      /* PHP's for the first, the stored one for the second; may be NULL */
    const char *next_id; /* to try after `id`, once the response's headers have left */
    const char *chosen;  /* of a rotation: the id that the script asked for, if it did */
    const char *format;  /* session.serialize_handler */
    int64_t idle_time;   /* session.gc_maxlifetime */
    int64_t lease_time;  /* seconds; 0: no lock */
    const char *lease;   /* the one that the script holds; may be NULL */
    bool keeps_lease;    /* after a write */
    sps_bytes_t before;
    sps_bytes_t after;
} sps_call_t;

typedef struct sps_call_reply_t {
    sps_result_t result;
    const char *id;    /* the stored one; NULL if the session is gone */
    const char *lease; /* the one that the script now holds; may be NULL */
    sps_bytes_t data;
} sps_call_reply_t;

/* The type travels in the frame. Each getter is false for a message that is not well formed. */
void sps_call_put(sps_writer_t *writer, const sps_call_t *call);
bool sps_call_get(sps_reader_t *reader, sps_call_t *call);
void sps_call_reply_put(sps_writer_t *writer, const sps_call_reply_t *reply);
bool sps_call_reply_get(sps_reader_t *reader, sps_call_reply_t *reply);

#endif
