/* What an app asks for in its Spring-Session-* response headers. */
#ifndef SPS_COMMANDS_H
#define SPS_COMMANDS_H

#include <jansson.h>

#include "codec/security.h"

#define SPS_HEADER_PREFIX "Spring-Session-"

/* In any letter case and with any punctuation for the dashes, since app servers fold those. */
bool sps_header_is_ours(const char *name);

/* Start with all zeros. Each parser adds one header's value, which may be several joined by commas,
 * and leaves what it found in `pool`. */
typedef struct sps_commands_t {
    json_t *set;       /* an object, or NULL */
    json_t *increment; /* an object of numbers, or NULL */
    const sps_login_t *login;
    bool create;
    bool rotate;
    bool invalidate;
    bool has_interval;
    int32_t interval;
    bool remember; /* the cookie is to last for the interval */

    /* No header gives these. The arrays are of sps_attribute_t, live as long as the session, and
     * may be NULL. */
    apr_array_header_t *encoded;  /* values as they are stored; the names may be reserved ones */
    apr_array_header_t *expected; /* the save fails with SPS_E_CONFLICT unless these are stored */
    bool foreign_login; /* only another module knows the user: as a login, but with no context */
} sps_commands_t;

sps_code_t sps_commands_parse_set(sps_commands_t *commands, const char *value, apr_pool_t *pool,
                                  sps_result_t *result);
sps_code_t sps_commands_parse_increment(sps_commands_t *commands, const char *value,
                                        apr_pool_t *pool, sps_result_t *result);
sps_code_t sps_commands_parse_control(sps_commands_t *commands, const char *value, apr_pool_t *pool,
                                      sps_result_t *result);
sps_code_t sps_commands_parse_login(sps_commands_t *commands, const char *value, apr_pool_t *pool,
                                    sps_result_t *result);

/* Releases the reference when `pool` goes. Returns `json`. */
json_t *sps_json_keep(json_t *json, apr_pool_t *pool);

/* Adds two numbers for the attribute `name`. The sum of integers is an integer, or a failure. */
sps_code_t sps_json_add(const char *name, const json_t *a, const json_t *b, json_t **sum,
                        apr_pool_t *pool, sps_result_t *result);

/* Reads one JSON value of any kind, which lives as long as `pool`. With `rest`, it stops after the
 * value and says where. A failure's message gives the place and the cause, but none of the text. */
sps_code_t sps_json_parse(const char *text, const char **rest, json_t **json, apr_pool_t *pool,
                          sps_result_t *result);

#endif
