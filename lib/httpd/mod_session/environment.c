#include "config.h"
#include "httpd/mod_session/environment.h"

#include <apr_cstr.h>

#include "base/buffer.h"
#include "httpd/request/transport.h"
#include "httpd/request/warning.h"

#define VARIABLE "HTTP_SESSION"

static int by_length(const void *left, const void *right)
{
    apr_size_t a = strlen(*(const char *const *)left);
    apr_size_t b = strlen(*(const char *const *)right);

    return (a > b) - (a < b);
}

void sps_environment_fit(request_rec *r)
{
    const char *all = apr_table_get(r->subprocess_env, VARIABLE);
    sps_transport_t transport = all != NULL ? sps_transport_of(r) : (sps_transport_t){0};
    sps_buffer_t kept = {.pool = r->pool};

    if (all == NULL || transport.variable_limit == 0 || strlen(all) <= transport.variable_limit) {
        return;
    }
    apr_array_header_t *pairs = apr_cstr_split(all, "&", false, r->pool);
    qsort(pairs->elts, (size_t)pairs->nelts, sizeof(const char *), by_length);
    for (int i = 0; i < pairs->nelts; i++) {
        const char *pair = APR_ARRAY_IDX(pairs, i, const char *);
        if (kept.size + strlen(pair) < transport.variable_limit) {
            sps_buffer_add_text(&kept, kept.size > 0 ? "&" : "");
            sps_buffer_add_text(&kept, pair);
        }
        else {
            sps_warn(r,
                     SPS_LOGNO(0140) "SessionEnv leaves out the key '%.*s': this app takes %zu "
                                     "bytes in a variable",
                     (int)strcspn(pair, "="), pair, transport.variable_limit);
        }
    }
    apr_table_setn(r->subprocess_env, VARIABLE, sps_buffer_text(&kept));
}
