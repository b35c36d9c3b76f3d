/* One call from an app, carried out with an app's rights and no more: the session whose id it
 * presents, without the reserved attributes, in the store that its ticket names. */
#ifndef SPS_APPS_VISIT_H
#define SPS_APPS_VISIT_H

#include "daemon/apps/protocol.h"
#include "daemon/apps/ticket.h"
#include "session/unit_of_work.h"

typedef struct sps_apps_config_t {
    const sps_ticket_secret_t *secret;
    /* False if the ticket's store is no longer configured. Runs on any thread. */
    bool (*find_store)(const sps_ticket_t *ticket, sps_unit_store_t *store);
    sps_log_t log;
} sps_apps_config_t;

typedef struct sps_visit_t {
    apr_pool_t *pool; /* holds all of it */
    sps_call_t call;
    sps_call_reply_t reply;
    bool admitted; /* its ticket is good */

    sps_ticket_t ticket;
    sps_unit_store_t store;
    sps_unit_options_t options;
    sps_candidates_t ids;
    sps_unit_t unit;
    bool in_pieces;
} sps_visit_t;

/* Fills in the reply to `visit->call`. `previous` is the connection's last visit, or NULL: if that
 * opened the session, a write need not load it again. It may go once the reply is sent. */
void sps_visit_serve(sps_visit_t *visit, const sps_visit_t *previous,
                     const sps_apps_config_t *config);

/* For a script that has died: gives up the lease, if this visit left it one. */
void sps_visit_abandon(sps_visit_t *visit, const sps_apps_config_t *config);

#endif
