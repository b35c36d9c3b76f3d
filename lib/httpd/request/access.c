#include "config.h"
#include "httpd/request/access.h"

#include <http_core.h>
#include <http_request.h>

#include "httpd/request/request.h"

/* httpd leaves the checks out where the configuration is that of the request before. It does so for
 * the error document of a request that was turned away, too. */
void sps_access_note_fixups(request_rec *r)
{
    request_rec *checked = r;

    if (r->prev != NULL && r->prev->per_dir_config == r->per_dir_config) {
        checked = r->prev;
    }
    else if (r->main != NULL && r->main->per_dir_config == r->per_dir_config) {
        checked = r->main;
    }
    sps_request_slot(r)->access =
        checked == r ? SPS_ACCESS_GRANTED : sps_request_slot(checked)->access;
}

void sps_access_note_unchecked(request_rec *r)
{
    sps_request_slot(r)->access = SPS_ACCESS_UNCHECKED;
}

/* The hooks that ap_process_request_internal() would have run. */
static bool passes_checks(request_rec *r)
{
    bool host_allowed = ap_run_access_checker(r) == OK;

    if (host_allowed == (ap_satisfies(r) == SATISFY_ANY)) {
        return host_allowed;
    }
    int without_user = ap_run_access_checker_ex(r);
    if (without_user == DECLINED || (without_user == OK && ap_run_force_authn(r) == OK)) {
        return ap_run_check_user_id(r) == OK && r->user != NULL && ap_run_auth_checker(r) == OK;
    }
    return without_user == OK;
}

/* The redirect stands either way, so a challenge or a login page that the checks ask for is not
 * kept. */
static bool would_pass(request_rec *r)
{
    apr_table_t *headers = r->headers_out;
    apr_table_t *error_headers = r->err_headers_out;

    r->headers_out = apr_table_make(r->pool, 2);
    r->err_headers_out = apr_table_make(r->pool, 2);
    bool passed = passes_checks(r);
    r->headers_out = headers;
    r->err_headers_out = error_headers;
    return passed;
}

bool sps_access_granted(request_rec *r)
{
    sps_slot_t *slot = sps_request_slot(r);

    if (slot->access == SPS_ACCESS_UNCHECKED) {
        slot->access = SPS_ACCESS_NOT_GRANTED; /* while they run */
        slot->access = would_pass(r) ? SPS_ACCESS_GRANTED : SPS_ACCESS_NOT_GRANTED;
    }
    return slot->access == SPS_ACCESS_GRANTED;
}
