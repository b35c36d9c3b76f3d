/* $_SESSION as the attributes of a session, an attribute for each top-level key.
 *
 * A value that JSON holds exactly is an ordinary attribute, and any other is packed. Keys that
 * share an object or a reference are packed together. */
#ifndef SPS_APPS_VARIABLES_H
#define SPS_APPS_VARIABLES_H

#include "daemon/apps/packed.h"
#include "daemon/apps/serialized.h"

typedef struct sps_variables_t {
    sps_packer_t packer; /* writing adds to its changes */
    sps_php_format_t format;
    bool shared;                        /* with other apps, so it has to be taken apart */
    const apr_array_header_t *exported; /* the patterns of the keys that a shared session shows */
    apr_pool_t *pool;
} sps_variables_t;

/* The text for PHP to unserialize. What cannot be decoded is left out, and so is left alone. */
sps_code_t sps_variables_read(const sps_variables_t *variables, sps_bytes_t *text,
                              sps_result_t *result);

/* Changes the attributes of the keys that differ between two texts. */
sps_code_t sps_variables_write(const sps_variables_t *variables, sps_bytes_t before,
                               sps_bytes_t after, sps_result_t *result);

/* Removes the packed values. */
void sps_variables_drop_packed(const sps_variables_t *variables);

#endif
