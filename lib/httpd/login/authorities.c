/* SpringSessionAuthority and SpringSessionAuthorities. */
#include "config.h"
#include "httpd/login/authorities.h"

#include <apr_strings.h>

#include "base/text.h"
#include "httpd/config/log.h"
#include "httpd/login/text.h"
#include "httpd/request/changes.h"

#define GRANTING "spring-session-granting"

/* It keeps the entry that it has found for r->user in request_config. NULL if it is not loaded. */
static module *ldap_module(void)
{
    return ap_find_linked_module("mod_authnz_ldap.c");
}

/* A provider judges r->user, so it gets a copy of the request. */
static request_rec *request_by(request_rec *r, const char *user)
{
    request_rec *copy = apr_pmemdup(r->pool, r, sizeof *r);

    copy->user = apr_pstrdup(r->pool, user);
    copy->notes = apr_table_copy(r->pool, r->notes);
    apr_table_setn(copy->notes, GRANTING, "1");
    return copy;
}

static authz_status ask_provider(request_rec *r, const sps_authority_rule_t *rule)
{
    apr_table_setn(r->notes, AUTHZ_PROVIDER_NAME_NOTE, rule->provider_name);
    authz_status status = rule->provider->check_authorization(r, rule->arguments, rule->parsed);
    ap_log_rerror(APLOG_MARK, APLOG_DEBUG, 0, r, SPS_LOGNO(0230) "%s %s %s by '%s %s'", r->user,
                  status == AUTHZ_GRANTED ? "gets" : "does not get", rule->authority,
                  rule->provider_name, rule->arguments);
    return status;
}

static sps_code_t apply_rules(request_rec *r, apr_array_header_t *authorities, sps_result_t *result)
{
    const apr_array_header_t *rules = sps_settings(r)->authority_rules;

    for (int i = 0; i < rules->nelts; i++) {
        const sps_authority_rule_t *rule = &APR_ARRAY_IDX(rules, i, sps_authority_rule_t);
        if (ap_array_str_contains(authorities, rule->authority)) {
            continue;
        }
        authz_status status = ask_provider(r, rule);
        if (status == AUTHZ_GENERAL_ERROR) {
            return sps_fail(result, SPS_E_INVALID,
                            "SpringSessionAuthority %.100s: %.60s has failed", rule->authority,
                            rule->provider_name);
        }
        if (status == AUTHZ_GRANTED) {
            APR_ARRAY_PUSH(authorities, const char *) = rule->authority;
        }
    }
    return SPS_OK;
}

sps_code_t sps_authorities_grant(request_rec *r, sps_login_t *login, sps_result_t *result)
{
    if (sps_settings(r)->authority_rules == NULL) {
        return SPS_OK;
    }
    if (apr_table_get(r->notes, GRANTING) != NULL) {
        return sps_fail(result, SPS_E_INVALID,
                        "SpringSessionAuthority cannot use an alias of " SPS_AUTHORITY_PROVIDER);
    }
    module *ldap = sps_text_same(r->user, login->name) ? NULL : ldap_module();
    void *entry = ldap != NULL ? ap_get_module_config(r->request_config, ldap) : NULL;

    if (ldap != NULL) {
        ap_set_module_config(r->request_config, ldap, NULL); /* it is another user's */
    }
    login->authorities = apr_array_copy(r->pool, login->authorities);
    sps_code_t code = apply_rules(request_by(r, login->name), login->authorities, result);
    if (ldap != NULL) {
        ap_set_module_config(r->request_config, ldap, entry);
    }
    return code;
}

sps_code_t sps_authorities_list(request_rec *r, apr_array_header_t *authorities,
                                sps_result_t *result)
{
    const apr_array_header_t *words = sps_settings(r)->authorities;
    const module *ldap = ldap_module();
    bool by_ldap = ldap != NULL && ap_get_module_config(r->request_config, ldap) != NULL;

    for (int i = 0; words != NULL && i < words->nelts; i++) {
        const sps_authority_word_t *word = &APR_ARRAY_IDX(words, i, sps_authority_word_t);
        const char *text = NULL;
        if (sps_change_evaluate(r, word->expression, "SpringSessionAuthorities", &text, result) !=
            SPS_OK) {
            return result->code;
        }
        sps_authorities_add(authorities, text, by_ldap && word->names_attribute);
    }
    return SPS_OK;
}
