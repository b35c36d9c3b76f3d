/* The settings of logging in and out. */
#ifndef SPS_HTTPD_LOGIN_SETTINGS_H
#define SPS_HTTPD_LOGIN_SETTINGS_H

#include <stdbool.h>

#include <httpd.h>
#include <http_config.h>
#include <ap_expr.h>
#include <mod_auth.h>

#define SPS_AUTHORITY_PROVIDER "spring-authority"

typedef enum sps_csrf_mode_t {
    SPS_CSRF_OFF,
    SPS_CSRF_ON,
    SPS_CSRF_REQUIRE
} sps_csrf_mode_t;

/* SpringSessionLoginPage or SpringSessionLoginURL. An inner section's replaces an outer section's.
 */
typedef struct sps_login_form_t {
    const ap_expr_info_t *url; /* NULL: none */
    bool is_page;
} sps_login_form_t;

/* One word of SpringSessionAuthorities. */
typedef struct sps_authority_word_t {
    const ap_expr_info_t *expression;
    bool names_attribute; /* a variable such as AUTHENTICATE_OU */
} sps_authority_word_t;

/* SpringSessionAuthority. */
typedef struct sps_authority_rule_t {
    const char *authority;
    const char *provider_name;
    const authz_provider *provider;
    const char *arguments;
    const void *parsed;
} sps_authority_rule_t;

/* One ">" of SpringSessionRoleHierarchy. */
typedef struct sps_rank_t {
    const char *higher;
    const char *lower;
} sps_rank_t;

typedef struct sps_logout_cookie_t {
    const char *name;
    const char *path;
} sps_logout_cookie_t;

/* `authorities`, and all that rank above one of them. `hierarchy` may be NULL. */
const apr_array_header_t *sps_ranks_from(const apr_array_header_t *hierarchy,
                                         const apr_array_header_t *authorities, apr_pool_t *pool);

#endif
