/* The way out: the output filter that saves before the headers leave, and again before the end. */
#ifndef SPS_HTTPD_OUTPUT_FILTER_H
#define SPS_HTTPD_OUTPUT_FILTER_H

#include <httpd.h>

void sps_output_filter_register(void);

/* Hooks. */
void sps_output_filter_insert(request_rec *r);
void sps_output_filter_insert_for_error(request_rec *r);

#endif
