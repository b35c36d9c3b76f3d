/* The request's open session, as the daemon keeps it. Nothing here warns: a failure is explained in
 * `result`, or for reading in the request's `failure`. */
#ifndef SPS_PHP_STORE_H
#define SPS_PHP_STORE_H

#include "php/extension.h"

/* Reads what httpd has handed to this request, once. Fails, saying what to set, if that is nothing.
 */
sps_code_t sps_php_begin_request(sps_result_t *result);
void sps_php_end_request(void);

/* Tells httpd the shared session's id, so that it sends the cookie in PHP's place. */
void sps_php_report(void);

/* SPS_CALL_FIND or SPS_CALL_OPEN. Waits for the lock, if that is on. */
sps_code_t sps_php_read(sps_call_type_t type, zend_string *key);

/* Any of the other calls, of which the caller gives the type and what only that type takes. */
sps_code_t sps_php_change(sps_call_t *call, sps_result_t *result);

/* Gives up the lock, and forgets the session. */
void sps_php_close(void);

/* `value` may be NULL. */
void sps_php_keep(zend_string **place, zend_string *value);

#endif
