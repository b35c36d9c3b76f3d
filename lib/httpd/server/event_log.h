/* SpringSessionEventLog: a JSON line for each event, to a file or a program. */
#ifndef SPS_HTTPD_EVENT_LOG_H
#define SPS_HTTPD_EVENT_LOG_H

void sps_event_log_register_hooks(void);

#endif
