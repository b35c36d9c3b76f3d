/* Spring's names for keys and fields, and what a session's hash holds. */
#ifndef SPS_REDIS_LAYOUT_H
#define SPS_REDIS_LAYOUT_H

#include "store/redis/reply.h"
#include "store/redis/settings.h"

#define SPS_REDIS_CREATED "creationTime"
#define SPS_REDIS_LAST_ACCESS "lastAccessedTime"
#define SPS_REDIS_INTERVAL "maxInactiveInterval"
#define SPS_REDIS_ATTRIBUTE "sessionAttr:"

#define SPS_REDIS_NO_INDEX                                                      \
    "Spring's default Redis layout has no index of users; use the indexed one " \
    "(SpringSessionRedisRepository indexed, or ?index=servlet in the URL), in Java too"

/* With "" for the id or the principal, each of these is the prefix of all such names. */
const char *sps_redis_hash_key(const sps_redis_t *redis, const char *id, apr_pool_t *pool);
const char *sps_redis_expires_key(const sps_redis_t *redis, const char *id, apr_pool_t *pool);
const char *sps_redis_created_channel(const sps_redis_t *redis, const char *id, apr_pool_t *pool);

/* NULL if there is no principal, or the layout has no index. */
const char *sps_redis_index_key(const sps_redis_t *redis, const char *principal, apr_pool_t *pool);

/* Text as a set holds it. */
sps_bytes_t sps_redis_member(const sps_redis_t *redis, const char *text, apr_pool_t *pool);

/* The pattern, for SCAN and PSUBSCRIBE, of the names that start with `prefix`. */
const char *sps_redis_pattern(const char *prefix, apr_pool_t *pool);

/* The session in a reply to HGETALL, which it points into; NULL if the hash is missing or partial.
 * Its principal is NULL: the hash does not hold one. */
sps_record_t *sps_redis_record(const char *id, const sps_redis_reply_t *fields, apr_pool_t *pool);

/* Whether the record is there, and neither deleted nor expired. */
bool sps_redis_record_live(const sps_record_t *record, int64_t now);

/* The attribute that names a session's user, ahead of the security context. */
const char *sps_redis_principal_attribute(const sps_redis_t *redis);

/* The user that those two attributes name, or NULL. Either may be empty. */
const char *sps_redis_principal(sps_bytes_t name, sps_bytes_t context, apr_pool_t *pool);

/* The same, from a record, which may be NULL. */
const char *sps_redis_record_principal(const sps_redis_t *redis, const sps_record_t *record,
                                       apr_pool_t *pool);

#endif
