/* The extension's settings and state. */
#ifndef SPS_PHP_EXTENSION_H
#define SPS_PHP_EXTENSION_H

#include <php.h>

#include <ext/session/php_session.h>

#include "php/client.h"

/* What one request has done. All zeros between requests. */
typedef struct sps_php_request_t {
    apr_pool_t *pool;
    sps_briefing_t briefing; /* its `id` follows the shared session */

    /* The session that the save handler is open for. */
    const char *name;  /* NULL for the shared one */
    zend_string *key;  /* PHP's id for it; NULL until it has been read */
    zend_string *data; /* as it was read or last written; NULL if reading failed */
    const char *lease;
    bool read_ahead;      /* checking the id has read it */
    sps_result_t failure; /* of reading */

    zend_string *unused_key; /* the last id that we made, until it is read */
    zend_string *shared_key; /* the last id that PHP had for the shared session */
} sps_php_request_t;

ZEND_BEGIN_MODULE_GLOBALS(spring_session)
bool lock;
zend_long lock_lease;
zend_long lock_wait;
sps_client_t client;
sps_php_request_t request;
ZEND_END_MODULE_GLOBALS(spring_session)

ZEND_EXTERN_MODULE_GLOBALS(spring_session)
#define SPS_G(field) ZEND_MODULE_GLOBALS_ACCESSOR(spring_session, field)

extern const ps_module sps_php_save_handler;

#endif
