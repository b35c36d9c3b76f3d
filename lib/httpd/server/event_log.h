/* SpringSessionEventLog: a line of JSON for each event, to a private file or a program. */
#ifndef SPS_EVENT_LOG_H
#define SPS_EVENT_LOG_H

#include <httpd.h>

#include "spring_session_store.h"

typedef struct sps_event_log_t sps_event_log_t;

/* In the parent, at each start and restart. `target` is a path or "|program", and is opened once
 * however many servers name it. Logs a failure and returns NULL. */
sps_event_log_t *sps_event_log_open(const char *target, server_rec *server, apr_pool_t *pconf);

/* From any thread. */
void sps_event_log_write(sps_event_log_t *log, const sps_event_t *event);

#endif
