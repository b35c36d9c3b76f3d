/* mod_session keeps any bytes, and Java's strings are text. A key or a value that is not UTF-8 is
 * stored as ISO-8859-1 reads it, with a reserved attribute beside it that holds the bytes. */
#ifndef SPS_MOD_SESSION_LEGACY_TEXT_H
#define SPS_MOD_SESSION_LEGACY_TEXT_H

#include "session/commands.h"
#include "session/session.h"

typedef struct sps_session_key_t {
    const char *key;
    const char *value; /* NULL: it has been removed */
} sps_session_key_t;

/* Adds the entry to the commands' `set` and `encoded`, which are not NULL. */
sps_code_t sps_session_key_store(sps_session_key_t entry, sps_serializer_t serializer,
                                 sps_commands_t *commands, apr_pool_t *pool, sps_result_t *result);

/* The entry that an attribute with this name and text was made of. */
sps_session_key_t sps_session_key_restore(sps_session_key_t stored, const sps_session_t *session,
                                          apr_pool_t *pool);

#endif
