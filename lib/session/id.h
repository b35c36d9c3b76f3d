/* Session ids, and the form they take in a cookie. */
#ifndef SPS_ID_H
#define SPS_ID_H

#include "spring_session_store.h"

/* A random UUID from the system's secure generator. */
sps_code_t sps_id_generate(const char **id, apr_pool_t *pool, sps_result_t *result);

/* Whether it could be an id: 16 to SPS_ID_MAX letters, digits, dashes and underscores. That covers
 * what apps' own SessionIdGenerators make. Only a store with SPS_STORE_ANY_ID gets all of them. */
bool sps_id_valid(const char *text);
bool sps_id_is_uuid(const char *text);

/* The id in a cookie or header value, raw or base64, with any route. NULL if there is none. */
const char *sps_id_decode(const char *value, apr_size_t size, apr_pool_t *pool);

/* `route` may be NULL. */
const char *sps_id_encode(const char *id, const char *route, bool base64, apr_pool_t *pool);

#define SPS_CANDIDATES_MAX 4

typedef struct sps_candidates_t {
    bool presented; /* there was a value, be it an id or not */
    int count;
    const char *ids[SPS_CANDIDATES_MAX];
} sps_candidates_t;

/* The first few different ids in a Cookie header or, with no `cookie_name`, in an id header.
 * `header` may be NULL. */
sps_candidates_t sps_id_candidates(const char *header, const char *cookie_name, apr_pool_t *pool);

#endif
