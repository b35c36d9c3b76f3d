/* PHP's own bytes in a session: in base64, as a string under a reserved name, which any JVM can
 * load and no other app can write. */
#ifndef SPS_APPS_PACKED_H
#define SPS_APPS_PACKED_H

#include "session/session.h"

#define SPS_PHP_PREFIX "org.springframework.session.php."
#define SPS_PACKED_PREFIX SPS_PHP_PREFIX "value."

/* What fits the BLOB column of Spring's MySQL tables. */
#define SPS_PIECE_SIZE 60000

/* A session, and the changes to make to it. */
typedef struct sps_packer_t {
    const sps_session_t *session;
    sps_serializer_t serializer;
    bool in_pieces;              /* the store has refused a value as too large */
    apr_array_header_t *changes; /* of sps_attribute_t, to apply in order; NULL for only reading */
} sps_packer_t;

/* The name for a key of $_SESSION, whatever bytes that is. */
const char *sps_packed_name(sps_bytes_t key, apr_pool_t *pool);

bool sps_packed_is_name(const char *name);

/* No data if there is none. */
sps_bytes_t sps_packed_read(const sps_session_t *session, const char *name, apr_pool_t *pool);

/* No data removes it. */
void sps_packed_write(const sps_packer_t *packer, const char *name, sps_bytes_t bytes);

#endif
