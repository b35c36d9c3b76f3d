/* Finding an attribute of a session by its name. */
#include "config.h"
#include "session/session_private.h"

#include <string.h>

sps_attribute_t *sps_session_find(const sps_session_t *session, const char *name)
{
    if (session->positions != NULL) {
        const int *position = apr_hash_get(session->positions, name, APR_HASH_KEY_STRING);
        return position != NULL ? sps_session_at(session, *position) : NULL;
    }
    for (int i = 0; i < session->record.attributes->nelts; i++) {
        const char *other = sps_session_at(session, i)->name;
        if (*other == *name && strcmp(other, name) == 0) {
            return sps_session_at(session, i);
        }
    }
    return NULL;
}

sps_bytes_t sps_session_get(const sps_session_t *session, const char *name)
{
    const sps_attribute_t *attribute = sps_session_find(session, name);
    return attribute != NULL ? attribute->value : (sps_bytes_t){0};
}

bool sps_session_holds(const sps_session_t *session, const apr_array_header_t *attributes)
{
    for (int i = 0; i < attributes->nelts; i++) {
        sps_bytes_t wanted = APR_ARRAY_IDX(attributes, i, sps_attribute_t).value;
        sps_bytes_t held =
            sps_session_get(session, APR_ARRAY_IDX(attributes, i, sps_attribute_t).name);
        if (wanted.data == NULL || held.data == NULL
                ? wanted.data != NULL || held.data != NULL
                : wanted.size != held.size || memcmp(wanted.data, held.data, held.size) != 0) {
            return false;
        }
    }
    return true;
}
