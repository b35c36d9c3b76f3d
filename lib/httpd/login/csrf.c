/* Makes, hands out and checks the CSRF token that Apache shares with Spring Security. */
#include "config.h"
#include "httpd/login/csrf.h"

#include <apr_escape.h>
#include <apr_sha1.h>
#include <apr_strings.h>

#include "codec/csrf.h"
#include "httpd/config/log.h"
#include "httpd/login/body.h"
#include "httpd/login/state.h"
#include "httpd/login/text.h"
#include "httpd/request/changes.h"
#include "httpd/request/warning.h"

#define FORM_LIMIT (1 << 20) /* how far into a body the field is looked for */

static const sps_session_rules_t *rules_of(request_rec *r)
{
    return sps_request(r)->unit.store.rules;
}

static const char *attribute_name(request_rec *r)
{
    return sps_csrf_attribute(rules_of(r)->security.version);
}

static sps_bytes_t stored_value(request_rec *r)
{
    const sps_session_t *session = sps_request(r)->unit.draft.session;
    return session != NULL ? sps_session_get(session, attribute_name(r)) : (sps_bytes_t){0};
}

static bool read_token(request_rec *r, sps_csrf_t *csrf)
{
    sps_result_t result;
    sps_code_t code = sps_csrf_read(stored_value(r), csrf, r->pool, &result);

    if (sps_failed(code)) {
        sps_warn(r, SPS_LOGNO(0220) "the session's CSRF token cannot be read: %s", result.message);
    }
    return code == SPS_OK;
}

/* A hash of the id, so that parallel requests all make the same token, and none spoils another's
 * page. It is as hard to guess as the id, does not give the id away, and is new after a login. */
static const char *token_for(const char *id, apr_pool_t *pool)
{
    const char *text = apr_pstrcat(pool, "CSRF token of ", id, NULL);
    unsigned char digest[APR_SHA1_DIGESTSIZE];
    apr_sha1_ctx_t hash;

    apr_sha1_init(&hash);
    apr_sha1_update(&hash, text, (unsigned)strlen(text));
    apr_sha1_final(digest, &hash);
    return apr_pescape_hex(pool, digest, sizeof digest, 0);
}

static sps_code_t make_token(request_rec *r, sps_result_t *result)
{
    const sps_unit_t *unit = &sps_request(r)->unit;
    sps_bytes_t value;

    if (sps_change_apply(r, &(sps_commands_t){.create = true}, result) != SPS_OK) {
        return result->code;
    }
    const char *token = token_for(sps_session_record(unit->draft.session)->id, r->pool);
    if (sps_csrf_write(&(sps_csrf_t){token, SPS_CSRF_HEADER, SPS_CSRF_PARAMETER},
                       rules_of(r)->serializer, rules_of(r)->security.version, &value, unit->pool,
                       result) != SPS_OK) {
        return result->code;
    }
    return sps_login_store(r, attribute_name(r), value, result);
}

/* Not in place of a session that this request has ended, or could not load. */
static bool may_create(request_rec *r)
{
    const sps_unit_t *unit = &sps_request(r)->unit;

    return sps_settings(r)->create != SPS_CREATE_NEVER && !unit->draft.invalidated &&
           !unit->cleared && !unit->gone && !unit->id_settled && unit->load_failure == NULL;
}

void sps_csrf_provide(request_rec *r)
{
    sps_result_t result;

    if (sps_settings(r)->csrf != SPS_CSRF_OFF && stored_value(r).data == NULL &&
        (sps_request(r)->unit.draft.session != NULL || may_create(r)) &&
        make_token(r, &result) != SPS_OK) {
        sps_request_fail(r, &result);
    }
}

const char *sps_csrf_for_page(request_rec *r)
{
    const char *masked = NULL;
    sps_csrf_t csrf;
    sps_result_t result;

    if (sps_settings(r)->csrf != SPS_CSRF_OFF && read_token(r, &csrf) &&
        sps_csrf_mask(csrf.token, rules_of(r)->security.version, &masked, r->pool, &result) !=
            SPS_OK) {
        sps_request_fail(r, &result);
    }
    return masked;
}

static bool has_type(const request_rec *r, const char *type)
{
    const char *sent = apr_table_get(r->headers_in, "Content-Type");
    return sent != NULL && ap_cstr_casecmpn(sent, type, strlen(type)) == 0;
}

/* Looks where Spring Security does, in that order. */
static int find_presented(request_rec *r, const sps_csrf_t *csrf, const char **presented)
{
    bool multipart = has_type(r, "multipart/form-data");
    sps_bytes_t form = {(const unsigned char *)r->args, r->args != NULL ? strlen(r->args) : 0};

    *presented = apr_table_get(r->headers_in, csrf->header);
    if (*presented == NULL) {
        *presented = sps_form_field(form, false, csrf->parameter, r->pool);
    }
    if (*presented != NULL || !(multipart || has_type(r, "application/x-www-form-urlencoded"))) {
        return OK;
    }
    int status = sps_body_peek(r, FORM_LIMIT, &form);
    if (status == OK) {
        *presented = sps_form_field(form, multipart, csrf->parameter, r->pool);
    }
    return status;
}

static int refuse(request_rec *r, const char *why)
{
    sps_request(r)->verdict = "csrf";
    sps_warn(r, SPS_LOGNO(0221) "SpringSessionCsrf refuses a request: %s", why);
    return HTTP_FORBIDDEN;
}

static int check(request_rec *r)
{
    sps_session_t *session = NULL;
    const char *presented = NULL;
    sps_csrf_t csrf;
    sps_result_t ignored; /* the request keeps it */

    sps_request_session(r, &session, &ignored);
    int status = sps_request_status(r);
    if (status != OK) {
        return status;
    }
    if (!read_token(r, &csrf)) {
        return refuse(r, session != NULL ? "its session has no token" : "it has no session");
    }
    status = find_presented(r, &csrf, &presented);
    if (status != OK) {
        return status;
    }
    if (presented == NULL) {
        return refuse(r, apr_psprintf(r->pool,
                                      "it has neither the header %.60s, nor the field %.60s in the "
                                      "first MB of a form",
                                      csrf.header, csrf.parameter));
    }
    return sps_csrf_matches(csrf.token, presented, r->pool)
               ? OK
               : refuse(r, "its token is not the session's; a login replaces the token");
}

static bool is_safe(const request_rec *r)
{
    return r->method_number == M_GET || r->method_number == M_OPTIONS ||
           r->method_number == M_TRACE;
}

int sps_csrf_check(request_rec *r)
{
    if (sps_settings(r)->csrf == SPS_CSRF_OFF || r->main != NULL) {
        return OK;
    }
    bool enabled = sps_request_imply_enabled(r);
    if (sps_settings(r)->csrf != SPS_CSRF_REQUIRE || is_safe(r)) {
        return OK;
    }
    sps_login_state_t *state = sps_login_state(r);
    if (!state->csrf_checked) {
        state->csrf_checked = true;
        state->csrf_status =
            enabled ? check(r) : refuse(r, "SpringSession is Off here, so no token can be right");
    }
    return state->csrf_status;
}
