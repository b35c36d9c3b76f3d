/* The command line. */
#ifndef SPS_CLI_OPTIONS_H
#define SPS_CLI_OPTIONS_H

#include "spring_session_store.h"

typedef struct sps_options_t {
    const char *url; /* NULL if neither the option nor the environment gives one */
    const char *password_file;
    const char *plugin;
    sps_store_config_t store; /* all but its URL and log */
    const char *principal;
    bool json;
    bool hex;
    bool yes;
    bool help;
    bool version;
    char *const *words; /* what is not an option: the command and its arguments */
    int word_count;
} sps_options_t;

extern const char sps_options_help[];

sps_code_t sps_options_parse(int argc, char **argv, sps_options_t *options, apr_pool_t *pool,
                             sps_result_t *result);

#endif
