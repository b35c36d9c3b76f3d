/* Evaluates a directive's URL, and turns a response into a redirect. */
#include "config.h"
#include "httpd/login/redirect.h"

#include "httpd/request/changes.h"

const char *sps_redirect_url(request_rec *r, const ap_expr_info_t *expression,
                             const char *directive)
{
    const char *url = NULL;
    sps_result_t result;
    sps_code_t code = sps_change_evaluate(r, expression, directive, &url, &result);

    if (code == SPS_OK && *ap_scan_http_field_content(url) != '\0') {
        code = sps_fail(&result, SPS_E_INVALID,
                        "%s: the URL holds a control character; use %%{escape:...} on the "
                        "request's parts",
                        directive);
    }
    if (code != SPS_OK) {
        sps_request_fail(r, &result);
        return NULL;
    }
    return *url != '\0' ? url : NULL;
}

void sps_redirect_response(request_rec *r, const char *url)
{
    if (url != NULL) {
        r->status = HTTP_SEE_OTHER;
        r->status_line = NULL;
        apr_table_unset(r->err_headers_out, "Location");
        apr_table_set(r->headers_out, "Location", url);
    }
}
