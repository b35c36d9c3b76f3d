/* What each unit test begins with. */
#ifndef SPS_UNIT_H
#define SPS_UNIT_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <string.h>

#include <apr_general.h>
#include <apr_strings.h>
#include <cmocka.h>

#include "spring_session_base.h"

#define COUNT(array) (sizeof(array) / sizeof *(array))

#define assert_holds(text, part)                                 \
    do {                                                         \
        if (strstr(text, part) == NULL) {                        \
            fail_msg("'%s' does not hold '%s'", (text), (part)); \
        }                                                        \
    } while (0)

static inline apr_pool_t *unit_start(void)
{
    apr_pool_t *pool = NULL;

    apr_initialize();
    apr_pool_create(&pool, NULL);
    return pool;
}

static inline int unit_end(int failures)
{
    apr_terminate();
    return failures;
}

#endif
