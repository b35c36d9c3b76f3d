/* The command line. */
#ifndef SPS_CLI_OPTIONS_H
#define SPS_CLI_OPTIONS_H

#include "spring_session_store.h"

typedef struct sps_store_options_t {
    const char *url; /* NULL if none is given */
    const char *password_file;
    const char *plugin;
    sps_store_config_t config; /* all but its URL and log */
} sps_store_options_t;

typedef struct sps_options_t {
    sps_store_options_t store;
    sps_store_options_t target; /* of a copy */
    const char *principal;
    const char *prefix;
    apr_interval_time_t touch_interval; /* negative if it is not given */
    bool all;
    bool json;
    bool hex;
    bool yes;
    bool help;
    bool version;
    const char **words; /* what is not an option: the command and its arguments, then NULL */
    int word_count;
} sps_options_t;

extern const char sps_options_help[];

sps_code_t sps_options_parse(int argc, char **argv, sps_options_t *options, apr_pool_t *pool,
                             sps_result_t *result);

#endif
