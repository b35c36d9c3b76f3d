/* Reads and checks the values of directives. */
#include "config.h"
#include "httpd/config/arguments.h"

#include <apr_cstr.h>
#include <apr_fnmatch.h>
#include <apr_lib.h>
#include <apr_strings.h>

#include "base/quantity.h"
#include "base/text.h"
#include "httpd/config/domain.h"
#include "httpd/config/log.h"
#include "session/commands.h"
#include "store/url.h"

static const char *explain(const cmd_parms *cmd, sps_code_t code, const sps_result_t *result)
{
    return code == SPS_OK ? NULL : apr_pstrdup(cmd->temp_pool, result->message);
}

void sps_field_push(const cmd_parms *cmd, void *field, const void *item, int size)
{
    apr_array_header_t **array = field;

    if (*array == NULL) {
        *array = apr_array_make(cmd->pool, 2, size);
    }
    memcpy(apr_array_push(*array), item, size);
}

/* Spring's properties write a flag as true or false. */
static bool means(const char *text, const char *keyword)
{
    return sps_keyword_equals(text, keyword) ||
           (strcmp(keyword, "On") == 0 && sps_keyword_equals(text, "true")) ||
           (strcmp(keyword, "Off") == 0 && sps_keyword_equals(text, "false"));
}

const char *sps_keyword_choose(apr_pool_t *pool, const char *text, const char *keywords,
                               int *position)
{
    const apr_array_header_t *choices = apr_cstr_split(keywords, "|", false, pool);
    const char *expected = "expected ";

    for (int i = 0; i < choices->nelts; i++) {
        const char *choice = APR_ARRAY_IDX(choices, i, const char *);
        const char *after = i + 2 < choices->nelts ? ", " : " or ";
        if (means(text, choice)) {
            *position = i;
            return NULL;
        }
        expected = apr_pstrcat(pool, expected, choice, i + 1 < choices->nelts ? after : "", NULL);
    }
    return expected;
}

const char *sps_read_keyword(cmd_parms *cmd, const char *text, void *field)
{
    const sps_field_t *described = cmd->info;
    return sps_keyword_choose(cmd->temp_pool, text, described->keywords, field);
}

const char *sps_read_text(cmd_parms *cmd, const char *text, void *field)
{
    (void)cmd;
    *(const char **)field = text;
    return *text != '\0' ? NULL : "expected a value that is not empty";
}

static const char *read_number(cmd_parms *cmd, const char *text, int most, int *field)
{
    int64_t number = 0;
    sps_result_t result;
    sps_code_t code = sps_integer_parse(text, 1, most, &number, &result);

    *field = (int)number;
    return explain(cmd, code, &result);
}

const char *sps_read_count(cmd_parms *cmd, const char *text, void *field)
{
    return read_number(cmd, text, 1000000, field);
}

const char *sps_read_connections(cmd_parms *cmd, const char *text, void *field)
{
    return read_number(cmd, text, 256, field);
}

const char *sps_read_size(cmd_parms *cmd, const char *text, void *field)
{
    sps_result_t result;
    return explain(cmd, sps_size_parse(text, field, &result), &result);
}

const char *sps_read_export_size(cmd_parms *cmd, const char *text, void *field)
{
    const char *problem = sps_read_size(cmd, text, field);
    return problem == NULL && *(apr_size_t *)field < 16 ? "expected 16 bytes or more" : problem;
}

const char *sps_read_delay(cmd_parms *cmd, const char *text, void *field)
{
    apr_interval_time_t *delay = field;
    sps_result_t result;
    const char *problem = explain(cmd, sps_duration_parse(text, delay, &result), &result);

    return problem == NULL && *delay < 0 ? "expected a duration that is not negative" : problem;
}

const char *sps_read_timeout(cmd_parms *cmd, const char *text, void *field)
{
    const char *problem = sps_read_delay(cmd, text, field);
    return problem == NULL && *(apr_interval_time_t *)field < apr_time_from_msec(1)
               ? "expected a duration of 1ms or more"
               : problem;
}

static bool means_none(const char *text)
{
    return sps_keyword_equals(text, "none") || sps_keyword_equals(text, "off");
}

const char *sps_read_period(cmd_parms *cmd, const char *text, void *field)
{
    if (means_none(text) || sps_keyword_equals(text, "never")) {
        *(apr_interval_time_t *)field = 0;
        return NULL;
    }
    const char *problem = sps_read_timeout(cmd, text, field);
    return problem != NULL ? apr_pstrcat(cmd->temp_pool, problem, "; or off", NULL) : NULL;
}

const char *sps_read_interval(cmd_parms *cmd, const char *text, void *field)
{
    sps_result_t result;
    return explain(cmd, sps_interval_parse(text, field, &result), &result);
}

const char *sps_read_cookie_age(cmd_parms *cmd, const char *text, void *field)
{
    /* "never" would read as a cookie that lasts for ever, and give the opposite. */
    if (sps_keyword_equals(text, "never") ||
        sps_read_interval(cmd, means_none(text) ? "-1" : text, field) != NULL) {
        return "expected a duration of a second or more, such as 3600, 30d or PT12H; or -1, for a "
               "cookie that ends with the browser";
    }
    return NULL;
}

const char *sps_read_token(cmd_parms *cmd, const char *text, void *field)
{
    (void)cmd;
    *(const char **)field = text;
    return *text != '\0' && *ap_scan_http_token(text) == '\0'
               ? NULL
               : "expected a name of letters, digits and !#$%&'*+-.^_`|~";
}

const char *sps_read_id_header(cmd_parms *cmd, const char *text, void *field)
{
    if (means_none(text)) {
        *(const char **)field = NULL;
        return NULL;
    }
    if (sps_header_is_ours(text)) {
        return "expected a name such as X-Auth-Token: Spring-Session-* headers are removed from "
               "requests";
    }
    return sps_read_token(cmd, text, field);
}

const char *sps_read_route(cmd_parms *cmd, const char *text, void *field)
{
    if (means_none(text)) {
        *(const char **)field = NULL;
        return NULL;
    }
    return strlen(text) > 200 ? "expected at most 200 characters"
                              : sps_read_token(cmd, text, field);
}

const char *sps_read_cookie_path(cmd_parms *cmd, const char *text, void *field)
{
    bool valid = *text == '/';

    (void)cmd;
    for (const char *at = text; *at != '\0'; at++) {
        valid &= *at >= ' ' && *at <= '~' && *at != ';';
    }
    *(const char **)field = text;
    return valid ? NULL : "expected a path that starts with /, in printable ASCII with no ;";
}

#define BOTH_DOMAINS \
    "expected either SpringSessionCookieDomain or SpringSessionCookieDomainPattern in one section"

const char *sps_read_domain(cmd_parms *cmd, const char *text, void *field)
{
    sps_domain_t *domain = field;

    (void)cmd;
    if (domain->pattern != NULL) {
        return BOTH_DOMAINS;
    }
    domain->name = means_none(text) ? NULL : text + (*text == '.'); /* browsers ignore the dot */
    return domain->name == NULL || sps_domain_valid(domain->name)
               ? NULL
               : "expected a domain such as example.com, or none";
}

const char *sps_read_domain_pattern(cmd_parms *cmd, const char *text, void *field)
{
    sps_domain_t *domain = field;
    return domain->name != NULL ? BOTH_DOMAINS
                                : sps_domain_compile(text, &domain->pattern, cmd->pool);
}

const char *sps_read_expression(cmd_parms *cmd, const char *text, void *field)
{
    const char *problem = NULL;

    *(const ap_expr_info_t **)field =
        ap_expr_parse_cmd(cmd, text, AP_EXPR_FLAG_STRING_RESULT, &problem, NULL);
    return problem != NULL
               ? apr_pstrcat(cmd->temp_pool, "expected a string expression: ", problem, NULL)
               : NULL;
}

const char *sps_read_export(cmd_parms *cmd, const char *text, void *field)
{
    apr_array_header_t **patterns = field;
    bool none = sps_keyword_equals(text, "none");

    if (*patterns != NULL && (none || apr_is_empty_array(*patterns))) {
        return "expected either patterns or none, not both";
    }
    if (*patterns == NULL) {
        *patterns = apr_array_make(cmd->pool, 4, sizeof(const char *));
    }
    if (!none) {
        APR_ARRAY_PUSH(*patterns, const char *) = text;
    }
    return NULL;
}

const char *sps_read_password_file(cmd_parms *cmd, const char *text, void *field)
{
    const char *path = ap_server_root_relative(cmd->temp_pool, text);
    sps_result_t result;

    if (path == NULL) {
        return "expected the path of a file";
    }
    return explain(cmd, sps_url_read_password(path, field, cmd->pool, &result), &result);
}

const char *sps_read_admin(cmd_parms *cmd, const char *text, void *field)
{
    const ap_directive_t *section = cmd->directive->parent;
    int on = 0;
    const char *problem = sps_keyword_choose(cmd->temp_pool, text, "Off|On", &on);

    *(const char **)field = on ? cmd->path : NULL;
    if (on && (section == NULL || ap_cstr_casecmp(section->directive, "<Location") != 0 ||
               *section->args == '~' || cmd->path == NULL || *cmd->path != '/' ||
               apr_fnmatch_test(cmd->path))) {
        return "expected it directly inside a <Location /path> with no wildcard or regular "
               "expression";
    }
    return problem;
}
