/* What the error log is told of a request's loads and saves: never a value, or a whole id. */
#ifndef SPS_HTTPD_STORY_H
#define SPS_HTTPD_STORY_H

#include <httpd.h>

#include "session/unit_of_work.h"

void sps_story_load(request_rec *r, const sps_unit_t *unit, const sps_candidates_t *candidates);
void sps_story_save(request_rec *r, const sps_save_report_t *report);

/* `what` is "loaded" or "saved". */
void sps_story_failure(request_rec *r, const char *what, const sps_result_t *failure);

/* Warns that a session ended before the request's changes could be stored. */
void sps_story_dropped(request_rec *r);

#endif
