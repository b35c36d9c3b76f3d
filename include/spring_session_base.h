/* What every part of mod_spring_session and its installed headers share: results, bytes, clocks. */
#ifndef SPRING_SESSION_BASE_H
#define SPRING_SESSION_BASE_H

#include <stdarg.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <time.h>

#include <apr.h>
#include <apr_time.h>

#define SPS_PRINTF(format_at, args_at) __attribute__((format(printf, format_at, args_at)))

/* The numbers are part of the binary interface: add at the end only. */
typedef enum sps_code_t {
    SPS_OK,
    SPS_ABSENT,        /* there is no such thing; not a failure */
    SPS_PENDING,       /* an item that the store has not answered yet */
    SPS_E_INVALID,     /* malformed or forbidden input, or a value that cannot be decoded */
    SPS_E_TOO_LARGE,   /* over one of our limits, or too large for the store */
    SPS_E_REFUSED,     /* the user already has as many sessions as are allowed */
    SPS_E_UNSUPPORTED, /* this store cannot do that */
    SPS_E_STORE,       /* the store answered with an error: read-only, full, tables missing */
    SPS_E_UNAVAILABLE, /* the store cannot be reached; a write may or may not have been stored */
    SPS_E_TIMEOUT,     /* the deadline passed; a write may or may not have been stored */
    SPS_E_CONFLICT     /* the store does not hold what the save expected; nothing was written */
} sps_code_t;

#define SPS_MESSAGE_SIZE 500

/* A code and its explanation. The message is for the operator: it names the cause, and never holds
 * a password, a whole session id or an attribute's value. It may quote names that users chose, so
 * whoever shows it escapes it. */
typedef struct sps_result_t {
    sps_code_t code;
    char message[SPS_MESSAGE_SIZE];
} sps_result_t;

/* Cold, so that the compiler moves each failure's code out of the way of the usual path. */
static inline __attribute__((cold)) SPS_PRINTF(2, 3) void sps_explain(sps_result_t *result,
                                                                      const char *format, ...)
{
    va_list args;
    va_start(args, format);
    vsnprintf(result->message, sizeof result->message, format, args);
    va_end(args);
}

/* Fills in a result and yields its code: `return sps_fail(result, SPS_E_INVALID, "...", ...)`.
 * The arguments must not point into the same result. A macro, so that static analysis sees the
 * code; `result` is evaluated twice. */
#define sps_fail(result, failure, ...) \
    (sps_explain(result, __VA_ARGS__), (result)->code = (failure))

/* For the codes that need no explanation: SPS_OK, SPS_ABSENT and SPS_PENDING. */
static inline sps_code_t sps_answer(sps_result_t *result, sps_code_t code)
{
    result->message[0] = '\0';
    return result->code = code;
}

static inline bool sps_failed(sps_code_t code)
{
    return code >= SPS_E_INVALID;
}

/* Whether the store is at fault, and not the operation. */
static inline bool sps_is_store_fault(sps_code_t code)
{
    return code == SPS_E_STORE || code == SPS_E_UNAVAILABLE || code == SPS_E_TIMEOUT;
}

typedef struct sps_bytes_t {
    const unsigned char *data; /* NULL: no value */
    apr_size_t size;
} sps_bytes_t;

/* How values are written. Both forms are always read. */
typedef enum sps_serializer_t {
    SPS_SERIALIZER_JAVA,
    SPS_SERIALIZER_JSON,
    SPS_SERIALIZER_PLAIN_JSON /* with no types; it cannot hold a login */
} sps_serializer_t;

/* Milliseconds since 1970, the unit of every stored time. */
static inline int64_t sps_now_ms(void)
{
    return apr_time_now() / 1000;
}

/* Microseconds on a clock that is never set, so that a time correction stretches no wait. */
typedef int64_t sps_deadline_t;

static inline sps_deadline_t sps_deadline_in(apr_interval_time_t delay)
{
    struct timespec now;
    clock_gettime(CLOCK_MONOTONIC, &now);
    return (int64_t)now.tv_sec * 1000000 + now.tv_nsec / 1000 + delay;
}

/* Milliseconds left, rounded up, as poll() takes them; 0 once the deadline has passed. */
static inline int sps_deadline_left_ms(sps_deadline_t deadline)
{
    int64_t left = (deadline - sps_deadline_in(0) + 999) / 1000;
    if (left <= 0) {
        return 0;
    }
    return left > INT32_MAX ? INT32_MAX : (int)left;
}

typedef enum sps_level_t {
    SPS_LOG_ERROR,
    SPS_LOG_WARNING,
    SPS_LOG_NOTICE,
    SPS_LOG_DEBUG
} sps_level_t;

/* Where messages go. `write` may be called from any thread, and escapes what it is given. */
typedef struct sps_log_t {
    void (*write)(void *baton, sps_level_t level, const char *message);
    void *baton;
} sps_log_t;

static inline SPS_PRINTF(3, 4) void sps_log(const sps_log_t *log, sps_level_t level,
                                            const char *format, ...)
{
    char message[2 * SPS_MESSAGE_SIZE];
    va_list args;
    if (log->write == NULL) {
        return;
    }
    va_start(args, format);
    vsnprintf(message, sizeof message, format, args);
    va_end(args);
    log->write(log->baton, level, message);
}

#endif
