/* A pool hands out slices of large blocks, so AddressSanitizer would miss an overrun from one into
 * the next. In a fuzzer the linker sends our calls here, where each gets a heap block of its own.
 */
#include "config.h"
#include "fuzz.h"

#include <string.h>

/* NOLINTBEGIN(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp): ld's --wrap names them. */
void *__wrap_apr_palloc(apr_pool_t *pool, apr_size_t size);
char *__wrap_apr_pstrmemdup(apr_pool_t *pool, const char *text, apr_size_t size);
char *__wrap_apr_pstrndup(apr_pool_t *pool, const char *text, apr_size_t most);
char *__wrap_apr_pstrdup(apr_pool_t *pool, const char *text);

static apr_status_t release(void *block)
{
    free(block);
    return APR_SUCCESS;
}

void *__wrap_apr_palloc(apr_pool_t *pool, apr_size_t size)
{
    void *block = malloc(size);

    SPS_FUZZ_CHECK(block != NULL);
    apr_pool_cleanup_register(pool, block, release, apr_pool_cleanup_null);
    return block;
}

char *__wrap_apr_pstrmemdup(apr_pool_t *pool, const char *text, apr_size_t size)
{
    if (text == NULL) {
        return NULL;
    }
    char *copy = __wrap_apr_palloc(pool, size + 1);
    memcpy(copy, text, size);
    copy[size] = '\0';
    return copy;
}

char *__wrap_apr_pstrndup(apr_pool_t *pool, const char *text, apr_size_t most)
{
    return __wrap_apr_pstrmemdup(pool, text, text != NULL ? strnlen(text, most) : 0);
}

char *__wrap_apr_pstrdup(apr_pool_t *pool, const char *text)
{
    return __wrap_apr_pstrmemdup(pool, text, text != NULL ? strlen(text) : 0);
}
/* NOLINTEND(bugprone-reserved-identifier,cert-dcl37-c,cert-dcl51-cpp) */
