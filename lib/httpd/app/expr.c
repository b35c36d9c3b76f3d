#include "config.h"
#include "httpd/app/expr.h"

#include "codec/value.h"
#include "httpd/request/request.h"
#include "httpd/request/warning.h"
#include "session/export.h"

/* A session that cannot be loaded reads as empty here, and the request then fails as a whole. */
static const char *attribute_text(ap_expr_eval_ctx_t *context, const void *data, const char *name)
{
    request_rec *r = context->r;
    sps_bytes_t value = {0};
    sps_bytes_t text = {0};
    sps_result_t result;

    (void)data;
    if (r != NULL && sps_settings(r)->enabled == SPS_AUTO && !sps_request_enabled(r)) {
        sps_warn(r, SPS_LOGNO(0102) "%%{spring_session:...} is empty without SpringSession On");
    }
    if (r == NULL || name == NULL || sps_request_attribute(r, name, &value, &result) != SPS_OK ||
        value.data == NULL) {
        return "";
    }
    const sps_session_rules_t *rules = &sps_data_source(r->server)->settings->rules;
    sps_code_t code = sps_attribute_text(name, value, rules->serializer, rules->max_size, &text,
                                         context->p, &result);
    /* Cut at the NUL, "admin\0x" would equal "admin"; and RequestHeader passes line breaks on. */
    if (code == SPS_OK && strcspn((const char *)text.data, "\r\n") != text.size) {
        code = sps_fail(&result, SPS_E_INVALID, "it holds a NUL character or a line break");
    }
    if (code != SPS_OK) {
        sps_warn(r, SPS_LOGNO(0101) "%%{spring_session:%s} reads as empty: %s", name,
                 result.message);
        return "";
    }
    return (const char *)text.data;
}

/* For SSI, whose authors see no more than an app does. */
static const char *exported_text(ap_expr_eval_ctx_t *context, const void *data, const char *name)
{
    request_rec *r = context->r;

    if (r != NULL && name != NULL && !sps_attribute_exported(name, sps_settings(r)->exported)) {
        sps_warn(r,
                 SPS_LOGNO(0103) "spring_session('%.200s') is empty in a page: "
                                 "SpringSessionExport does not name it",
                 name);
        return "";
    }
    return attribute_text(context, data, name);
}

int sps_expr_lookup(ap_expr_lookup_parms *parms)
{
    if (parms->type != AP_EXPR_FUNC_STRING || ap_cstr_casecmp(parms->name, "spring_session") != 0) {
        return DECLINED;
    }
    *parms->func = parms->flags & AP_EXPR_FLAG_RESTRICTED ? exported_text : attribute_text;
    *parms->data = NULL;
    return OK;
}
