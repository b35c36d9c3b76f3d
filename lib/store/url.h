/* Store URLs and password files, as people write them. */
#ifndef SPS_URL_H
#define SPS_URL_H

#include "spring_session_store.h"

/* A failure's message never repeats the text, which may hold a password. */
sps_code_t sps_url_parse(const char *text, sps_url_t *url, apr_pool_t *pool, sps_result_t *result);

/* Reads a file of one line, less a byte-order mark and line ends. */
sps_code_t sps_url_read_password(const char *path, const char **password, apr_pool_t *pool,
                                 sps_result_t *result);

#endif
