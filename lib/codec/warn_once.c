/* Remembers the hash of each warning that was logged. */
#include "config.h"
#include "codec/warn_once.h"

#include <apr_atomic.h>
#include <apr_hash.h>

/* After so many different ones, the rest are dropped. */
#define WARNINGS_MAX 64

static bool is_new(const char *message)
{
    static volatile apr_uint32_t logged[WARNINGS_MAX];
    apr_ssize_t length = APR_HASH_KEY_STRING;
    apr_uint32_t hash = apr_hashfunc_default(message, &length) | 1U << 31;

    for (int i = 0; i < WARNINGS_MAX; i++) {
        apr_uint32_t found = apr_atomic_cas32(&logged[i], hash, 0);
        if (found == 0 || found == hash) {
            return found == 0;
        }
    }
    return false;
}

void sps_warn_once(const sps_log_t *log, const char *format, ...)
{
    char message[2 * SPS_MESSAGE_SIZE];
    va_list args;

    va_start(args, format);
    vsnprintf(message, sizeof message, format, args);
    va_end(args);
    if (log->write != NULL && is_new(message)) {
        log->write(log->baton, SPS_LOG_WARNING, message);
    }
}
