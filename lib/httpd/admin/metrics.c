/* The counters in Prometheus's text format. */
#include "config.h"

#include "httpd/admin/metrics.h"

#include <stddef.h>

#include <apr_strings.h>

#include "base/buffer.h"
#include "httpd/admin/exchange.h"
#include "httpd/admin/totals.h"

typedef struct family_t {
    const char *name;
    const char *help;
    size_t offset;     /* of its counters or histograms in sps_stats_t */
    int count;         /* of those */
    const char *label; /* that tells them apart; NULL if there is one */
    const char *const *label_values;
    uint64_t first_bound; /* 0 for a counter */
    bool in_microseconds; /* and shown in seconds */
} family_t;

#define BY_OPERATION \
    .count = SPS_STATS_KINDS, .label = "operation", .label_values = sps_operation_names

static const family_t families[] = {
    {"spring_session_operations_total", "Operations that have ended, failed ones included.",
     offsetof(sps_stats_t, operations), BY_OPERATION},
    {"spring_session_errors_total", "Operations that failed.", offsetof(sps_stats_t, errors),
     BY_OPERATION},
    {"spring_session_events_total", "Sessions that were created, were deleted or expired.",
     offsetof(sps_stats_t, events), .count = SPS_EVENT_TYPES, .label = "event",
     .label_values = sps_event_names},
    {"spring_session_retries_total", "Attempts repeated after a deadlock or a lost connection.",
     offsetof(sps_stats_t, retries), .count = 1},
    {"spring_session_connects_total", "Connections opened to the store.",
     offsetof(sps_stats_t, connects), .count = 1},
    {"spring_session_batch_size", "Items in one call to the store.",
     offsetof(sps_stats_t, batch_size), BY_OPERATION, .first_bound = SPS_STATS_FIRST_SIZE},
    {"spring_session_store_duration_seconds", "How long one call to the store took.",
     offsetof(sps_stats_t, microseconds), BY_OPERATION, .first_bound = SPS_STATS_FIRST_MICROSECONDS,
     .in_microseconds = true},
};

static const char *labels_of(const family_t *family, int index, const char *store, apr_pool_t *pool)
{
    sps_buffer_t out = {.pool = pool};
    sps_buffer_add_text(&out, "store=\"");
    for (const char *at = store; *at != '\0'; at++) {
        sps_buffer_add_text(&out, *at == '"' || *at == '\\' ? "\\" : "");
        sps_buffer_add(&out, at, 1);
    }
    sps_buffer_add_byte(&out, '"');
    if (family->label != NULL) {
        sps_buffer_printf(&out, ",%s=\"%s\"", family->label, family->label_values[index]);
    }
    return sps_buffer_text(&out);
}

/* With no floating point, whose decimal sign follows the locale that another module may set. */
static const char *amount_text(const family_t *family, uint64_t amount, apr_pool_t *pool)
{
    if (!family->in_microseconds) {
        return apr_psprintf(pool, "%" APR_UINT64_T_FMT, amount);
    }
    char *text =
        apr_psprintf(pool, "%" APR_UINT64_T_FMT ".%06d", amount / 1000000, (int)(amount % 1000000));
    char *last = text + strlen(text) - 1;
    while (last[0] == '0' && last[-1] != '.') {
        *last-- = '\0';
    }
    return text;
}

static void add_histogram(sps_buffer_t *out, const family_t *family, const char *labels,
                          const sps_histogram_t *histogram)
{
    uint64_t count = 0;
    for (int i = 0; i < SPS_STATS_BUCKETS; i++) {
        const char *bound = i < SPS_STATS_BUCKETS - 1
                                ? amount_text(family, family->first_bound << i, out->pool)
                                : "+Inf";
        count += histogram->buckets[i];
        sps_buffer_printf(out, "%s_bucket{%s,le=\"%s\"} %" APR_UINT64_T_FMT "\n", family->name,
                          labels, bound, count);
    }
    sps_buffer_printf(out, "%s_sum{%s} %s\n", family->name, labels,
                      amount_text(family, histogram->sum, out->pool));
    sps_buffer_printf(out, "%s_count{%s} %" APR_UINT64_T_FMT "\n", family->name, labels, count);
}

static void add_samples(sps_buffer_t *out, const family_t *family, const sps_totals_t *totals)
{
    const void *values = (const char *)&totals->stats + family->offset;
    for (int i = 0; i < family->count; i++) {
        const char *labels = labels_of(family, i, totals->store, out->pool);
        if (family->first_bound > 0) {
            add_histogram(out, family, labels, (const sps_histogram_t *)values + i);
        }
        else {
            sps_buffer_printf(out, "%s{%s} %" APR_UINT64_T_FMT "\n", family->name, labels,
                              ((const uint64_t *)values)[i]);
        }
    }
}

int sps_metrics_serve(request_rec *r)
{
    if (r->method_number != M_GET) {
        return sps_admin_refuse_method(r, "GET, HEAD");
    }
    const apr_array_header_t *stores = sps_totals_read(r->pool);
    sps_buffer_t out = {.pool = r->pool};
    for (size_t i = 0; i < sizeof families / sizeof *families; i++) {
        const family_t *family = &families[i];
        sps_buffer_printf(&out, "# HELP %s %s\n# TYPE %s %s\n", family->name, family->help,
                          family->name, family->first_bound > 0 ? "histogram" : "counter");
        for (int store = 0; store < stores->nelts; store++) {
            add_samples(&out, family, &APR_ARRAY_IDX(stores, store, sps_totals_t));
        }
    }
    apr_table_setn(r->headers_out, "Cache-Control", "no-store");
    return sps_admin_send(r, "text/plain; version=0.0.4; charset=utf-8", out.data, out.size);
}
