/* The PHP extension spring_session: its entry, its settings and its life cycle. */
#include "config.h"
#include "php/extension.h"

#include <apr_general.h>
#include <ext/standard/info.h>

#include "php/store.h"

ZEND_DECLARE_MODULE_GLOBALS(spring_session)

static PHP_INI_MH(on_update_seconds)
{
    char *end = NULL;
    zend_long seconds = ZEND_STRTOL(ZSTR_VAL(new_value), &end, 10);

    if (seconds < 1 || seconds > SPS_LONGEST_LEASE || *end != '\0') {
        php_error_docref(NULL, E_WARNING, "%s must be a number of seconds, from 1 to %d",
                         ZSTR_VAL(entry->name), SPS_LONGEST_LEASE);
        return FAILURE;
    }
    return OnUpdateLong(entry, new_value, mh_arg1, mh_arg2, mh_arg3, stage);
}

/* clang-format off */
PHP_INI_BEGIN()
    STD_PHP_INI_BOOLEAN("spring_session.lock", "0", PHP_INI_ALL, OnUpdateBool,
                        lock, zend_spring_session_globals, spring_session_globals)
    STD_PHP_INI_ENTRY("spring_session.lock_lease", "30", PHP_INI_ALL, on_update_seconds,
                      lock_lease, zend_spring_session_globals, spring_session_globals)
    STD_PHP_INI_ENTRY("spring_session.lock_wait", "60", PHP_INI_ALL, on_update_seconds,
                      lock_wait, zend_spring_session_globals, spring_session_globals)
PHP_INI_END()
/* clang-format on */

static PHP_GINIT_FUNCTION(spring_session)
{
    *spring_session_globals = (zend_spring_session_globals){.client.channel = SPS_CHANNEL_CLOSED};
}

static PHP_GSHUTDOWN_FUNCTION(spring_session)
{
    sps_channel_close(&spring_session_globals->client.channel);
}

static PHP_MINIT_FUNCTION(spring_session)
{
    REGISTER_INI_ENTRIES();
    return apr_initialize() == APR_SUCCESS ? php_session_register_module(&sps_php_save_handler)
                                           : FAILURE;
}

static PHP_MSHUTDOWN_FUNCTION(spring_session)
{
    UNREGISTER_INI_ENTRIES();
    apr_terminate();
    return SUCCESS;
}

/* Not at the request's shutdown, where the session extension writes after our turn. */
static ZEND_MODULE_POST_ZEND_DEACTIVATE_D(spring_session)
{
    sps_php_end_request();
    return SUCCESS;
}

static PHP_MINFO_FUNCTION(spring_session)
{
    php_info_print_table_start();
    php_info_print_table_row(2, "Version", PACKAGE_VERSION);
    php_info_print_table_end();
    DISPLAY_INI_ENTRIES();
}

static const zend_module_dep dependencies[] = {ZEND_MOD_REQUIRED("session") ZEND_MOD_END};

static zend_module_entry spring_session_module_entry = {
    STANDARD_MODULE_HEADER_EX,
    NULL,
    dependencies,
    "spring_session",
    NULL,
    PHP_MINIT(spring_session),
    PHP_MSHUTDOWN(spring_session),
    NULL,
    NULL,
    PHP_MINFO(spring_session),
    PACKAGE_VERSION,
    PHP_MODULE_GLOBALS(spring_session),
    PHP_GINIT(spring_session),
    PHP_GSHUTDOWN(spring_session),
    ZEND_MODULE_POST_ZEND_DEACTIVATE_N(spring_session),
    STANDARD_MODULE_PROPERTIES_EX,
};

ZEND_DLEXPORT zend_module_entry *get_module(void);
ZEND_GET_MODULE(spring_session)
