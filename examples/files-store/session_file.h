/* One session in one file of a directory. Each function sets errno when it fails. */
#ifndef SESSION_FILE_H
#define SESSION_FILE_H

#include <spring_session_store.h>

/* NULL, with ENOENT if there is no such session. */
sps_record_t *session_file_read(int directory, const char *id, apr_pool_t *pool);

/* Replaces the session `old_id`, which is NULL for a new one. Durable when it returns. */
bool session_file_write(int directory, const char *old_id, const sps_record_t *record);

bool session_file_remove(int directory, const char *id);

#endif
