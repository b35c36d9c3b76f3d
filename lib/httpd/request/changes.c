#include "config.h"
#include "httpd/request/changes.h"

#include "httpd/request/story.h"

sps_code_t sps_change_apply(request_rec *r, const sps_commands_t *commands, sps_result_t *result)
{
    sps_session_t *session = NULL;

    if (!sps_request_enabled(r)) {
        return sps_fail(result, SPS_E_INVALID, "SpringSession is Off here");
    }
    sps_unit_t *unit = &sps_request(r)->unit;
    sps_unit_options_t options = sps_request_options(r);

    sps_request_session(r, &session, result);
    sps_code_t code = sps_unit_apply(unit, commands, &options, result);
    if (code == SPS_ABSENT) {
        sps_story_dropped(r);
        return SPS_OK;
    }
    if (code == SPS_OK && sps_settings(r)->flush_immediately && sps_request_save(r) != SPS_OK) {
        *result = *unit->failure;
        return result->code;
    }
    return code;
}

void sps_change_apply_or_fail(request_rec *r, const sps_commands_t *commands)
{
    sps_result_t result;

    if (sps_change_apply(r, commands, &result) != SPS_OK) {
        sps_request_fail(r, &result);
    }
}

sps_code_t sps_change_evaluate(request_rec *r, const ap_expr_info_t *expression,
                               const char *directive, const char **text, sps_result_t *result)
{
    const char *problem = NULL;

    *text = ap_expr_str_exec(r, expression, &problem);
    if (problem != NULL) {
        return sps_fail(result, SPS_E_INVALID, "%s: %s", directive, problem);
    }
    *text = *text != NULL ? *text : "";
    return SPS_OK;
}
