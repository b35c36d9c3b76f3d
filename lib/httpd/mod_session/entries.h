/* mod_session's table of strings, as a view of a request's session. */
#ifndef SPS_MOD_SESSION_ENTRIES_H
#define SPS_MOD_SESSION_ENTRIES_H

#include "httpd/request/changes.h"

#include <mod_session.h>

typedef struct sps_entries_t {
    session_rec record;
    /* The table as it was filled. It shares the values, so a value that has been set since, even to
     * the same text, is at another address. */
    apr_table_t *shown;
    unsigned version;     /* the request's, at that time */
    request_rec *last_by; /* who asked for it last; NULL if a subrequest did */
} sps_entries_t;

/* Fills the table from the session, and forgets its changes. */
void sps_entries_fill(sps_entries_t *entries, request_rec *r);

/* Makes the location's SessionMaxAge the idle time of a session that is there. */
void sps_entries_take_max_age(const sps_entries_t *entries, request_rec *r);

/* Applies the table's changes together with `commands`, and fills it anew. A failure becomes the
 * response. */
void sps_entries_apply(sps_entries_t *entries, request_rec *r, sps_commands_t commands);

#endif
