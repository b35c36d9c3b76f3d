/* The counters as a section of mod_status. */
#include "config.h"

#include "httpd/admin/server_status.h"

#include <apr_lib.h>
#include <http_protocol.h>
#include <mod_status.h>

#include "httpd/admin/totals.h"

#define COUNT "%" APR_UINT64_T_FMT

static double mean(const sps_histogram_t *histogram)
{
    uint64_t count = 0;
    for (int i = 0; i < SPS_STATS_BUCKETS; i++) {
        count += histogram->buckets[i];
    }
    return count > 0 ? (double)histogram->sum / (double)count : 0;
}

static void print_html(request_rec *r, const sps_totals_t *totals)
{
    const sps_stats_t *stats = &totals->stats;
    ap_rprintf(r, "<h3>%s</h3>\n<dl><dt>Sessions:", ap_escape_html(r->pool, totals->store));
    for (int i = 0; i < SPS_EVENT_TYPES; i++) {
        ap_rprintf(r, "%s " COUNT " %s", i > 0 ? "," : "", stats->events[i], sps_event_names[i]);
    }
    ap_rprintf(r, "</dt>\n<dt>" COUNT " connections opened, " COUNT " retries</dt></dl>\n",
               stats->connects, stats->retries);
    ap_rputs("<table border=\"0\" cellpadding=\"3\">\n<tr><th>Operation</th><th>Count</th>"
             "<th>Errors</th><th>Mean batch</th><th>Mean call (ms)</th></tr>\n",
             r);
    for (int i = 0; i < SPS_STATS_KINDS; i++) {
        ap_rprintf(r,
                   "<tr align=\"right\"><td align=\"left\">%s</td><td>" COUNT "</td><td>" COUNT
                   "</td><td>%.1f</td><td>%.2f</td></tr>\n",
                   sps_operation_names[i], stats->operations[i], stats->errors[i],
                   mean(&stats->batch_size[i]), mean(&stats->microseconds[i]) / 1000);
    }
    ap_rputs("</table>\n", r);
}

static void print_count(request_rec *r, int store, const char *name, const char *suffix,
                        uint64_t count)
{
    ap_rprintf(r, "SpringSession[%d]%c%s%s: " COUNT "\n", store, apr_toupper(name[0]), name + 1,
               suffix, count);
}

/* For ?auto, with keys in the manner of mod_proxy's balancers. */
static void print_plain(request_rec *r, int store, const sps_totals_t *totals)
{
    const sps_stats_t *stats = &totals->stats;
    ap_rprintf(r, "SpringSession[%d]Store: %s\n", store, totals->store);
    for (int i = 0; i < SPS_STATS_KINDS; i++) {
        print_count(r, store, sps_operation_names[i], "Operations", stats->operations[i]);
        print_count(r, store, sps_operation_names[i], "Errors", stats->errors[i]);
    }
    for (int i = 0; i < SPS_EVENT_TYPES; i++) {
        print_count(r, store, sps_event_names[i], "", stats->events[i]);
    }
    print_count(r, store, "retries", "", stats->retries);
    print_count(r, store, "connects", "", stats->connects);
}

int sps_status_print(request_rec *r, int flags)
{
    const apr_array_header_t *stores = sps_totals_read(r->pool);
    bool plain = (flags & AP_STATUS_SHORT) != 0;
    if (!plain && stores->nelts > 0) {
        ap_rputs("<hr />\n<h2>Spring Session</h2>\n", r);
    }
    for (int i = 0; i < stores->nelts; i++) {
        if (plain) {
            print_plain(r, i, &APR_ARRAY_IDX(stores, i, sps_totals_t));
        }
        else {
            print_html(r, &APR_ARRAY_IDX(stores, i, sps_totals_t));
        }
    }
    return OK;
}
