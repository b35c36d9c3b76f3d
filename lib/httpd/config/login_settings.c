/* Reads the directives of logging in and out. */
#include "config.h"
#include "httpd/config/arguments.h"

#include <ap_provider.h>
#include <apr_cstr.h>
#include <apr_lib.h>
#include <apr_strings.h>

#include "base/text.h"

static const char *read_form(cmd_parms *cmd, const char *text, sps_login_form_t *form, bool is_page)
{
    if (form->url != NULL && form->is_page != is_page) {
        return "expected either SpringSessionLoginPage or SpringSessionLoginURL in one section";
    }
    form->is_page = is_page;
    return sps_read_expression(cmd, text, (void *)&form->url);
}

const char *sps_read_login_url(cmd_parms *cmd, const char *text, void *field)
{
    return read_form(cmd, text, field, false);
}

const char *sps_read_login_page(cmd_parms *cmd, const char *text, void *field)
{
    return read_form(cmd, text, field, true);
}

const char *sps_read_logout_cookie(cmd_parms *cmd, const char *text, void *field)
{
    const char *colon = strchr(text, ':');
    sps_logout_cookie_t cookie;

    if (sps_keyword_equals(text, "none")) {
        *(apr_array_header_t **)field = apr_array_make(cmd->pool, 1, sizeof cookie);
        return NULL;
    }
    const char *name = colon != NULL ? apr_pstrmemdup(cmd->pool, text, colon - text) : text;
    const char *problem = sps_read_token(cmd, name, (void *)&cookie.name);
    if (problem == NULL) {
        problem = sps_read_cookie_path(cmd, colon != NULL ? colon + 1 : "/", (void *)&cookie.path);
    }
    sps_field_push(cmd, field, &cookie, sizeof cookie);
    return problem;
}

/* A word ends at a comma or a space that is neither escaped nor inside %{...}. */
static apr_size_t word_length(const char *text)
{
    const char *at = text;

    for (int depth = 0; *at != '\0' && (depth > 0 || strchr(", \t", *at) == NULL); at++) {
        if (*at == '\\' && at[1] != '\0') {
            at++;
        }
        else if (*at == '%' && at[1] == '{') {
            depth++;
        }
        else if (*at == '}' && depth > 0) {
            depth--;
        }
    }
    return at - text;
}

/* Each word is an expression of its own, so that what one variable holds cannot run into the next
 * word. */
const char *sps_read_authorities(cmd_parms *cmd, const char *text, void *field)
{
    const char *problem = NULL;

    *(apr_array_header_t **)field = NULL;
    while (problem == NULL && *(text += strspn(text, ", \t")) != '\0') {
        const char *source = apr_pstrmemdup(cmd->pool, text, word_length(text));
        sps_authority_word_t word = {.names_attribute = ap_strcasestr(source, "AUTHENTICATE_") ||
                                                        ap_strcasestr(source, "AUTHORIZE_")};
        problem = sps_read_expression(cmd, source, (void *)&word.expression);
        sps_field_push(cmd, field, &word, sizeof word);
        text += strlen(source);
    }
    return problem;
}

/* Finds and calls the provider as mod_authz_core does for Require. */
const char *sps_read_authority_rule(cmd_parms *cmd, const char *text, void *field)
{
    sps_authority_rule_t rule = {.authority = ap_getword_conf(cmd->pool, &text)};
    const char *problem = NULL;

    rule.provider_name = ap_getword_conf(cmd->pool, &text);
    rule.arguments = apr_pstrdup(cmd->pool, text);
    rule.provider =
        ap_lookup_provider(AUTHZ_PROVIDER_GROUP, rule.provider_name, AUTHZ_PROVIDER_VERSION);
    if (*rule.authority == '\0' || rule.provider == NULL ||
        rule.provider->check_authorization == NULL ||
        strcmp(rule.provider_name, SPS_AUTHORITY_PROVIDER) == 0) {
        return "expected an authority and then a provider of another module that is loaded, as in "
               "ROLE_STAFF group staff";
    }
    if (rule.provider->parse_require_line != NULL) {
        apr_pool_userdata_setn(rule.provider_name, AUTHZ_PROVIDER_NAME_NOTE, apr_pool_cleanup_null,
                               cmd->temp_pool);
        problem = rule.provider->parse_require_line(cmd, rule.arguments, &rule.parsed);
    }
    sps_field_push(cmd, field, &rule, sizeof rule);
    return problem;
}

const apr_array_header_t *sps_ranks_from(const apr_array_header_t *hierarchy,
                                         const apr_array_header_t *authorities, apr_pool_t *pool)
{
    if (hierarchy == NULL) {
        return authorities;
    }
    apr_array_header_t *found = apr_array_copy(pool, authorities);
    for (int i = 0; i < found->nelts; i++) {
        for (int j = 0; j < hierarchy->nelts; j++) {
            const sps_rank_t *rank = &APR_ARRAY_IDX(hierarchy, j, sps_rank_t);
            if (strcmp(rank->lower, APR_ARRAY_IDX(found, i, const char *)) == 0 &&
                !ap_array_str_contains(found, rank->higher)) {
                APR_ARRAY_PUSH(found, const char *) = rank->higher;
            }
        }
    }
    return found;
}

static const char *read_rank(cmd_parms *cmd, sps_rank_t rank, void *field)
{
    apr_array_header_t *higher = apr_array_make(cmd->temp_pool, 1, sizeof(const char *));

    APR_ARRAY_PUSH(higher, const char *) = rank.higher;
    if (ap_array_str_contains(sps_ranks_from(*(apr_array_header_t **)field, higher, cmd->temp_pool),
                              rank.lower)) {
        return apr_psprintf(cmd->temp_pool, "expected no circle, but %s would rank above itself",
                            rank.lower);
    }
    sps_field_push(cmd, field, &rank, sizeof rank);
    return NULL;
}

static const char *read_chain(cmd_parms *cmd, const char *line, void *field)
{
    const apr_array_header_t *names = apr_cstr_split(line, ">", true, cmd->pool);
    const char *problem = NULL;
    int signs = 0;

    for (const char *at = line; *at != '\0'; at++) {
        signs += *at == '>';
    }
    if (signs == 0 || names->nelts != signs + 1) {
        return "expected authorities with > between them, as in ROLE_ADMIN > ROLE_STAFF";
    }
    for (int i = 0; problem == NULL && i < signs; i++) {
        const char **pair = &APR_ARRAY_IDX(names, i, const char *);
        problem = read_rank(cmd, (sps_rank_t){pair[0], pair[1]}, field);
    }
    return problem;
}

/* Text that is pasted from Java has \n between its lines. */
const char *sps_read_hierarchy(cmd_parms *cmd, const char *text, void *field)
{
    char *lines = apr_pstrdup(cmd->temp_pool, text);

    for (char *end = strstr(lines, "\\n"); end != NULL; end = strstr(end, "\\n")) {
        end[0] = end[1] = '\n';
    }
    const apr_array_header_t *chains = apr_cstr_split(lines, "\n", true, cmd->temp_pool);
    const char *problem = chains->nelts == 0 ? read_chain(cmd, "", field) : NULL;
    for (int i = 0; problem == NULL && i < chains->nelts; i++) {
        problem = read_chain(cmd, APR_ARRAY_IDX(chains, i, const char *), field);
    }
    return problem;
}
