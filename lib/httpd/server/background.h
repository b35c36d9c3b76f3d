/* Work that the daemon does for the whole server: the sweep of expired sessions, and listening to
 * the stores that announce events. */
#ifndef SPS_HTTPD_BACKGROUND_H
#define SPS_HTTPD_BACKGROUND_H

#include "spring_session_base.h"

sps_code_t sps_background_start(sps_result_t *result);

/* Begins nothing more, and does not wait. May be called again. */
void sps_background_end(void);

/* Waits for its thread, once the data sources have stopped. */
void sps_background_join(void);

#endif
