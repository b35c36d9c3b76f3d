/* Calls to the daemon on behalf of the save handler, and the state that they leave. */
#include "config.h"
#include "php/store.h"

#include <SAPI.h>
#include <apr_strings.h>

#define FIRST_PAUSE 1000 /* microseconds, between tries for the lock */
#define LONGEST_PAUSE 50000

void sps_php_keep(zend_string **place, zend_string *value)
{
    zend_string *old = *place;

    *place = value != NULL ? zend_string_copy(value) : NULL;
    if (old != NULL) {
        zend_string_release(old);
    }
}

static sps_code_t read_briefing(sps_php_request_t *request, sps_result_t *result)
{
    char *text = sapi_getenv(SPS_BRIEFING_VARIABLE, sizeof SPS_BRIEFING_VARIABLE - 1);

    if (text == NULL) {
        return sps_fail(result, SPS_E_UNAVAILABLE,
                        "this request has no session store: run the script under Apache httpd "
                        "with mod_spring_session, and set \"SpringSession On\" for it; if its "
                        "name does not end in .php, also set \"SetEnv spring-session-php 1\"");
    }
    bool understood = sps_briefing_decode(text, &request->briefing, request->pool);
    efree(text);
    if (!understood) {
        request->briefing = (sps_briefing_t){0};
        return sps_fail(result, SPS_E_UNSUPPORTED,
                        "this extension and mod_spring_session are of different versions: "
                        "install the same of both, and restart httpd and PHP");
    }
    return SPS_OK;
}

sps_code_t sps_php_begin_request(sps_result_t *result)
{
    sps_php_request_t *request = &SPS_G(request);

    if (request->pool == NULL && apr_pool_create(&request->pool, NULL) != APR_SUCCESS) {
        return sps_fail(result, SPS_E_UNAVAILABLE, "out of memory");
    }
    if (request->briefing.socket == NULL && read_briefing(request, result) != SPS_OK) {
        return result->code;
    }
    if (request->briefing.problem != NULL) {
        return sps_fail(result, SPS_E_UNAVAILABLE, "%s", request->briefing.problem);
    }
    return SPS_OK;
}

/* After a fatal error the session may still be open. Hanging up frees its lock. */
void sps_php_end_request(void)
{
    sps_php_request_t *request = &SPS_G(request);

    if (request->pool == NULL) {
        return;
    }
    if (request->lease != NULL || SPS_G(client).busy) {
        sps_channel_close(&SPS_G(client).channel);
    }
    sps_php_keep(&request->key, NULL);
    sps_php_keep(&request->data, NULL);
    sps_php_keep(&request->unused_key, NULL);
    sps_php_keep(&request->shared_key, NULL);
    apr_pool_destroy(request->pool);
    *request = (sps_php_request_t){0};
}

void sps_php_report(void)
{
    const sps_php_request_t *request = &SPS_G(request);
    const char *id = request->briefing.id != NULL ? request->briefing.id : SPS_REPORT_NONE;
    char *line = apr_pstrcat(request->pool, SPS_REPORT_HEADER ": ", id, NULL);

    if (!SG(headers_sent)) {
        sapi_header_op(SAPI_HEADER_REPLACE,
                       &(sapi_header_line){.line = line, .line_len = strlen(line)});
    }
}

static sps_code_t call_daemon(sps_call_t *call, sps_call_reply_t *reply, apr_pool_t *pool)
{
    sps_php_request_t *request = &SPS_G(request);
    bool shared = request->name == NULL;

    call->name = request->name;
    call->id = shared ? request->briefing.id : ZSTR_VAL(request->key);
    call->next_id = shared && SG(headers_sent) ? request->briefing.next_id : NULL;
    call->format = PS(serializer) != NULL ? PS(serializer)->name : "";
    call->idle_time = PS(gc_maxlifetime);
    call->lease_time = SPS_G(lock) ? SPS_G(lock_lease) : 0;
    call->lease = request->lease;
    sps_code_t code = sps_client_call(&SPS_G(client), &request->briefing, call, reply, pool);

    request->lease = apr_pstrdup(request->pool, reply->lease);
    if (code == SPS_OK && shared) {
        request->briefing.id = apr_pstrdup(request->pool, reply->id);
        sps_php_report();
    }
    return code;
}

/* Requests that wait for one lock drift apart by the clock's low digits. */
static void pause_before_next_try(apr_interval_time_t *pause)
{
    apr_sleep(*pause / 2 + sps_deadline_in(0) % *pause / 2);
    *pause = *pause < LONGEST_PAUSE / 2 ? *pause * 2 : LONGEST_PAUSE;
}

sps_code_t sps_php_read(sps_call_type_t type, zend_string *key)
{
    sps_php_request_t *request = &SPS_G(request);
    sps_deadline_t patience = sps_deadline_in(apr_time_from_sec(SPS_G(lock_wait)));
    apr_interval_time_t pause = FIRST_PAUSE;
    sps_call_reply_t reply;
    apr_pool_t *pool = NULL;

    if (request->name != NULL && request->key != NULL && !zend_string_equals(request->key, key)) {
        sps_php_close();
    }
    sps_php_keep(&request->key, key);
    sps_php_keep(&request->data, NULL);
    apr_pool_create(&pool, request->pool);
    while (call_daemon(&(sps_call_t){.type = type}, &reply, pool) == SPS_E_CONFLICT &&
           sps_deadline_left_ms(patience) > 0) {
        apr_pool_clear(pool);
        pause_before_next_try(&pause);
    }
    request->failure = reply.result;
    if (reply.result.code == SPS_OK) {
        request->data = zend_string_init(reply.data.size > 0 ? (const char *)reply.data.data : "",
                                         reply.data.size, 0);
    }
    else if (reply.result.code == SPS_E_CONFLICT) {
        sps_explain(&request->failure, "%.400s, after the %d s of spring_session.lock_wait",
                    reply.result.message, (int)SPS_G(lock_wait));
    }
    apr_pool_destroy(pool);
    return reply.result.code;
}

sps_code_t sps_php_change(sps_call_t *call, sps_result_t *result)
{
    sps_call_reply_t reply;
    apr_pool_t *pool = NULL;

    apr_pool_create(&pool, SPS_G(request).pool);
    call_daemon(call, &reply, pool);
    apr_pool_destroy(pool);
    *result = reply.result;
    return result->code;
}

/* A lease that cannot be given up runs out. */
void sps_php_close(void)
{
    sps_php_request_t *request = &SPS_G(request);
    sps_result_t ignored;

    if (request->lease != NULL) {
        sps_php_change(&(sps_call_t){.type = SPS_CALL_RELEASE}, &ignored);
    }
    request->lease = NULL;
    request->read_ahead = false;
    sps_php_keep(&request->key, NULL);
    sps_php_keep(&request->data, NULL);
}
