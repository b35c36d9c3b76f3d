/* What an app asks for in its Spring-Session-* response headers. */
#ifndef SPS_COMMANDS_H
#define SPS_COMMANDS_H

#include <jansson.h>

#include "codec/security.h"

/* Start with all zeros. Each parser adds one header's value, which may be several joined by commas,
 * and leaves what it found in `pool`. */
typedef struct sps_commands_t {
    json_t *set; /* an object, or NULL */
    const sps_login_t *login;
    bool create;
    bool rotate;
    bool invalidate;
    bool has_interval;
    int32_t interval;
} sps_commands_t;

sps_code_t sps_commands_parse_set(sps_commands_t *commands, const char *value, apr_pool_t *pool,
                                  sps_result_t *result);
sps_code_t sps_commands_parse_control(sps_commands_t *commands, const char *value, apr_pool_t *pool,
                                      sps_result_t *result);
sps_code_t sps_commands_parse_login(sps_commands_t *commands, const char *value, apr_pool_t *pool,
                                    sps_result_t *result);

/* Reads one JSON value of any kind, which lives as long as `pool`. With `rest`, it stops after the
 * value and says where. A failure's message gives the place and the cause, but none of the text. */
sps_code_t sps_json_parse(const char *text, const char **rest, json_t **json, apr_pool_t *pool,
                          sps_result_t *result);

#endif
