/* Texts that are equal where two virtual hosts have something in common. */
#ifndef SPS_HTTPD_DATA_SOURCE_KEYS_H
#define SPS_HTTPD_DATA_SOURCE_KEYS_H

#include "httpd/config/settings.h"

/* The same connection serves both. */
const char *sps_key_of_connections(const sps_server_settings_t *settings, apr_pool_t *pool);

/* They have the same sessions. It holds no password. */
const char *sps_key_of_sessions(const sps_server_settings_t *settings, apr_pool_t *pool);

/* One data source serves both. */
const char *sps_key_of_settings(const sps_server_settings_t *settings, apr_pool_t *pool);

#endif
