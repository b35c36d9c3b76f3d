#include "config.h"
#include "httpd/request/warning.h"

#include <apr_hash.h>
#include <apr_shm.h>

#include "base/buffer.h"
#include "httpd/config/log.h"
#include "spring_session_store.h"

#define PERIOD 60 /* seconds */
#define TEXTS 8   /* different ones with one tag, in a period */
#define TAGS 1000
#define LONGEST_WORD 24

/* In memory that all children share. Each is the hash of a text, and above it the second until
 * which that text is not repeated. */
static uint64_t (*recent)[TEXTS];

int sps_warning_prepare(apr_pool_t *pconf, apr_pool_t *plog, apr_pool_t *ptemp, server_rec *server)
{
    apr_shm_t *shared = NULL;
    apr_status_t status = apr_shm_create(&shared, TAGS * sizeof *recent, NULL, pconf);

    (void)plog;
    (void)ptemp;
    if (status != APR_SUCCESS) {
        ap_log_error(APLOG_MARK, APLOG_CRIT, status, server,
                     SPS_LOGNO(0160) "no shared memory for throttling warnings");
        return HTTP_INTERNAL_SERVER_ERROR;
    }
    recent = memset(apr_shm_baseaddr_get(shared), 0, TAGS * sizeof *recent);
    return OK;
}

static bool is_due(const char *text)
{
    uint64_t *entries = recent[strtoul(text + strlen("SPS"), NULL, 10) % TAGS];
    uint64_t now = (uint64_t)apr_time_sec(sps_deadline_in(0));
    apr_ssize_t length = APR_HASH_KEY_STRING;
    uint32_t hash = apr_hashfunc_default(text, &length);
    uint64_t *vacant = NULL;
    uint64_t old = 0;

    for (int i = 0; i < TEXTS; i++) {
        uint64_t entry = __atomic_load_n(&entries[i], __ATOMIC_RELAXED);
        if (entry >> 32 <= now) {
            vacant = &entries[i];
            old = entry;
        }
        else if ((uint32_t)entry == hash) {
            return false;
        }
    }
    return vacant != NULL && __atomic_compare_exchange_n(vacant, &old, (now + PERIOD) << 32 | hash,
                                                         false, __ATOMIC_RELAXED, __ATOMIC_RELAXED);
}

/* A long word in a path may be a session id. */
static const char *path_to_show(const request_rec *r)
{
    sps_buffer_t shown = {.pool = r->pool};

    for (const char *at = r->uri != NULL ? r->uri : ""; *at != '\0';) {
        apr_size_t length = 1 + strcspn(at + 1, "/;");
        bool cut = length > LONGEST_WORD;
        sps_buffer_printf(&shown, "%.*s%s", cut ? 1 + SPS_ID_SHOWN : (int)length, at,
                          cut ? "..." : "");
        at += length;
    }
    return sps_buffer_text(&shown);
}

void sps_warn(request_rec *r, const char *format, ...)
{
    char tagged[2 * SPS_MESSAGE_SIZE];
    va_list args;

    va_start(args, format);
    vsnprintf(tagged, sizeof tagged, format, args);
    va_end(args);
    int level = is_due(tagged) ? APLOG_WARNING : APLOG_DEBUG;
    ap_log_rerror(APLOG_MARK, level, 0, r, "%s (at %s)", tagged, path_to_show(r));
}
