/* Readers of the directives' values. Each fills in the field that it is given and returns NULL, or
 * returns what would be right. */
#ifndef SPS_HTTPD_ARGUMENTS_H
#define SPS_HTTPD_ARGUMENTS_H

#include "httpd/config/settings.h"

typedef const char *sps_reader_fn(cmd_parms *cmd, const char *text, void *field);

/* The cmd_data of every directive. */
typedef struct sps_field_t {
    bool per_server;
    apr_size_t offset;
    apr_size_t size;
    sps_reader_fn *read;
    const char *keywords; /* for sps_read_keyword: "zero|one|two" */
} sps_field_t;

sps_reader_fn sps_read_keyword;        /* an int or an enum */
sps_reader_fn sps_read_text;           /* const char *, not empty */
sps_reader_fn sps_read_count;          /* int, positive */
sps_reader_fn sps_read_connections;    /* int */
sps_reader_fn sps_read_size;           /* apr_size_t */
sps_reader_fn sps_read_export_size;    /* apr_size_t */
sps_reader_fn sps_read_timeout;        /* apr_interval_time_t, positive */
sps_reader_fn sps_read_period;         /* apr_interval_time_t, positive; 0 for off */
sps_reader_fn sps_read_delay;          /* apr_interval_time_t, not negative */
sps_reader_fn sps_read_interval;       /* int32_t */
sps_reader_fn sps_read_cookie_age;     /* int32_t */
sps_reader_fn sps_read_token;          /* const char * */
sps_reader_fn sps_read_id_header;      /* const char *; NULL for none */
sps_reader_fn sps_read_route;          /* const char *; NULL for none */
sps_reader_fn sps_read_cookie_path;    /* const char * */
sps_reader_fn sps_read_domain;         /* sps_domain_t */
sps_reader_fn sps_read_domain_pattern; /* sps_domain_t */
sps_reader_fn sps_read_expression;     /* const ap_expr_info_t * */
sps_reader_fn sps_read_export;         /* adds to an array of patterns */
sps_reader_fn sps_read_password_file;  /* const char * */
sps_reader_fn sps_read_admin;          /* const char * */

sps_reader_fn sps_read_login_url;      /* sps_login_form_t */
sps_reader_fn sps_read_login_page;     /* sps_login_form_t */
sps_reader_fn sps_read_logout_cookie;  /* adds to an array of sps_logout_cookie_t */
sps_reader_fn sps_read_authorities;    /* an array of sps_authority_word_t */
sps_reader_fn sps_read_authority_rule; /* adds to an array of sps_authority_rule_t */
sps_reader_fn sps_read_hierarchy;      /* adds to an array of sps_rank_t */

/* Adds a copy of the item to a field that is an array, or still NULL. */
void sps_field_push(const cmd_parms *cmd, void *field, const void *item, int size);

/* The position of a keyword in "zero|one|two", in *position. */
const char *sps_keyword_choose(apr_pool_t *pool, const char *text, const char *keywords,
                               int *position);

#endif
