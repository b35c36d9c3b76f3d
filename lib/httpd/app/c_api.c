#include "config.h"
#include "httpd/app/c_api.h"

#include <apr_strings.h>

#include "codec/value.h"
#include "httpd/request/changes.h"
#include "repository/async.h"

static sps_code_t spring_session_id(request_rec *r, const char **id, sps_result_t *result)
{
    sps_session_t *session = NULL;
    sps_code_t code = sps_request_session(r, &session, result);

    *id = session != NULL ? sps_session_record(session)->id : NULL;
    return code == SPS_OK && session == NULL ? SPS_ABSENT : code;
}

static sps_code_t spring_session_user(request_rec *r, const char **name,
                                      const apr_array_header_t **authorities, sps_result_t *result)
{
    sps_session_t *session = NULL;
    sps_code_t code = sps_request_session(r, &session, result);
    const sps_login_t *user = session != NULL ? sps_session_user(session) : NULL;

    *name = user != NULL ? user->name : NULL;
    *authorities = user != NULL ? user->authorities : NULL;
    return code == SPS_OK && user == NULL ? SPS_ABSENT : code;
}

static sps_code_t spring_session_get(request_rec *r, const char *name, const char **json,
                                     sps_result_t *result)
{
    const sps_session_rules_t *rules = &sps_data_source(r->server)->settings->rules;
    sps_buffer_t out = {.pool = r->pool};
    sps_bytes_t value;
    sps_code_t code = sps_request_attribute(r, name, &value, result);

    if (code == SPS_OK) {
        code = value.data == NULL ? SPS_ABSENT
                                  : sps_attribute_render(name, value, rules->serializer,
                                                         rules->max_size, &out, result);
    }
    *json = code == SPS_OK ? sps_buffer_text(&out) : NULL;
    return code;
}

static sps_code_t spring_session_set(request_rec *r, const char *name, const char *json,
                                     sps_result_t *result)
{
    json_t *value = json_null();

    if (json != NULL && sps_json_parse(json, NULL, &value, r->pool, result) != SPS_OK) {
        return result->code;
    }
    sps_commands_t commands = {.set = json_pack("{sO}", name, value)};
    if (commands.set == NULL) {
        return sps_fail(result, SPS_E_INVALID, "the attribute name is not UTF-8");
    }
    sps_code_t code = sps_change_apply(r, &commands, result);
    json_decref(commands.set);
    return code;
}

static sps_code_t spring_session_control(request_rec *r, const char *text, sps_result_t *result)
{
    sps_commands_t commands = {0};

    if (sps_commands_parse_control(&commands, text, r->pool, result) != SPS_OK) {
        return result->code;
    }
    return sps_change_apply(r, &commands, result);
}

static sps_code_t spring_session_login(request_rec *r, const char *name,
                                       const apr_array_header_t *authorities, sps_result_t *result)
{
    sps_login_t login = {.name = name != NULL ? name : "",
                         .authorities = authorities != NULL
                                            ? apr_array_copy(r->pool, authorities)
                                            : apr_array_make(r->pool, 0, sizeof(const char *))};
    return sps_change_apply(r, &(sps_commands_t){.login = &login}, result);
}

static sps_code_t spring_session_save(request_rec *r, sps_result_t *result)
{
    if (sps_request_save(r) != SPS_OK) {
        *result = *sps_request(r)->unit.failure;
        return result->code;
    }
    return SPS_OK;
}

static sps_code_t spring_session_find_by_principal(request_rec *r, const char *principal,
                                                   const apr_array_header_t **sessions,
                                                   sps_result_t *result)
{
    sps_data_source_t *source = sps_data_source(r->server);
    sps_reply_t reply;
    sps_code_t code = sps_data_source_run(
        source, &(sps_op_t){.kind = SPS_OP_FIND, .principal = principal}, &reply, r->pool);

    *result = reply.result;
    *sessions =
        sps_views_make(code == SPS_OK ? reply.records : NULL, &source->settings->rules, r->pool);
    return code;
}

/* False, with the caller answered, if the repository cannot be had. */
static bool reach(sps_caller_t *caller, server_rec *server, sps_view_fn *done, void *baton)
{
    sps_data_source_t *source = sps_data_source(server);
    sps_result_t result;

    *caller = (sps_caller_t){.rules = &source->settings->rules, .done = done, .baton = baton};
    if (sps_data_source_repository(source, &caller->repository, &result) != SPS_OK) {
        sps_async_refuse(caller, &result);
        return false;
    }
    return true;
}

static void spring_session_async_create(server_rec *s, int32_t interval, const char *attributes,
                                        sps_view_fn *done, void *baton)
{
    sps_caller_t caller;
    if (reach(&caller, s, done, baton)) {
        sps_async_create(&caller, interval, attributes);
    }
}

static void spring_session_async_find(server_rec *s, const char *id, sps_view_fn *done, void *baton)
{
    sps_caller_t caller;
    if (reach(&caller, s, done, baton)) {
        sps_async_find(&caller, id);
    }
}

static void spring_session_async_save(server_rec *s, const char *id, const char *attributes,
                                      sps_view_fn *done, void *baton)
{
    sps_caller_t caller;
    if (reach(&caller, s, done, baton)) {
        sps_async_save(&caller, id, attributes);
    }
}

static void spring_session_async_delete(server_rec *s, const char *id, sps_view_fn *done,
                                        void *baton)
{
    sps_caller_t caller;
    if (reach(&caller, s, done, baton)) {
        sps_async_delete(&caller, id);
    }
}

static void spring_session_async_find_by_principal(server_rec *s, const char *principal,
                                                   sps_view_fn *done, void *baton)
{
    sps_caller_t caller;
    if (reach(&caller, s, done, baton)) {
        sps_async_find_by_principal(&caller, principal);
    }
}

void sps_api_register(void)
{
    APR_REGISTER_OPTIONAL_FN(spring_session_id);
    APR_REGISTER_OPTIONAL_FN(spring_session_user);
    APR_REGISTER_OPTIONAL_FN(spring_session_get);
    APR_REGISTER_OPTIONAL_FN(spring_session_set);
    APR_REGISTER_OPTIONAL_FN(spring_session_control);
    APR_REGISTER_OPTIONAL_FN(spring_session_login);
    APR_REGISTER_OPTIONAL_FN(spring_session_save);
    APR_REGISTER_OPTIONAL_FN(spring_session_find_by_principal);
    APR_REGISTER_OPTIONAL_FN(spring_session_async_create);
    APR_REGISTER_OPTIONAL_FN(spring_session_async_find);
    APR_REGISTER_OPTIONAL_FN(spring_session_async_save);
    APR_REGISTER_OPTIONAL_FN(spring_session_async_delete);
    APR_REGISTER_OPTIONAL_FN(spring_session_async_find_by_principal);
}
