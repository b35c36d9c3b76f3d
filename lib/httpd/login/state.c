/* The folder's state for a request, and its writes to the session. */
#include "config.h"
#include "httpd/login/state.h"

#include "httpd/request/changes.h"

sps_login_state_t *sps_login_state(request_rec *r)
{
    sps_request_t *request = sps_request(r);

    if (request->login == NULL) {
        request->login = apr_pcalloc(request->pool, sizeof *request->login);
    }
    return request->login;
}

sps_code_t sps_login_store(request_rec *r, const char *name, sps_bytes_t value,
                           sps_result_t *result)
{
    sps_commands_t commands = {
        .encoded = apr_array_make(sps_request(r)->pool, 1, sizeof(sps_attribute_t))};

    APR_ARRAY_PUSH(commands.encoded, sps_attribute_t) = (sps_attribute_t){name, value};
    sps_code_t code = sps_change_apply(r, &commands, result);
    if (code == SPS_OK) {
        sps_request_save(r); /* the request keeps a failure */
    }
    return code;
}
