/* httpd's part in a PHP script's use of $_SESSION: it briefs the extension, which then talks to the
 * daemon, and it learns from the response what has become of the shared session's id. */
#ifndef SPS_HTTPD_PHP_H
#define SPS_HTTPD_PHP_H

#include <httpd.h>

/* Just before any handler runs, also where sessions are off. */
void sps_php_hand_over(request_rec *r);

/* Before the commands in the response's headers are read. */
void sps_php_take_report(request_rec *r);

#endif
