#include "config.h"
#include "httpd/login/logout.h"

#include "httpd/request/changes.h"
#include "httpd/request/channel.h"

bool sps_logout_wanted(const request_rec *r)
{
    return sps_settings(r)->logout && r->method_number == M_POST && r->main == NULL;
}

void sps_logout_as_configured(request_rec *r)
{
    sps_request_t *request = sps_request(r);

    if (sps_logout_wanted(r) && !request->logged_out) {
        request->logged_out = true;
        sps_change_apply_or_fail(r, &(sps_commands_t){.invalidate = true});
    }
}

int sps_logout_answer(request_rec *r)
{
    const sps_request_t *request = sps_request_peek(r);

    if (request == NULL || !request->logged_out || r->method_number != M_POST ||
        r->finfo.filetype == APR_REG || sps_channel_backend(r) != NULL) {
        return DECLINED;
    }
    r->status = HTTP_NO_CONTENT;
    return OK;
}
