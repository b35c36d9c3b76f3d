/* Redis's replies, read by hiredis into a pool. A reply of the wrong shape reads as empty, so that
 * callers need not check it before they look inside. */
#ifndef SPS_REDIS_REPLY_H
#define SPS_REDIS_REPLY_H

#include <apr_tables.h>
#include <hiredis.h>

#include "spring_session_base.h"

typedef struct sps_redis_reply_t {
    int type;         /* REDIS_REPLY_... */
    int64_t integer;  /* or 0 */
    const char *text; /* NUL-terminated, and may also hold NULs; never NULL */
    apr_size_t size;
    apr_array_header_t *items; /* of sps_redis_reply_t *; NULL unless it is an array */
} sps_redis_reply_t;

/* Builds sps_redis_reply_t. Its privdata must be the pool for the next reply. May return NULL. */
redisReader *sps_redis_reader_create(void);

static inline int sps_redis_count(const sps_redis_reply_t *reply)
{
    return reply->items != NULL ? reply->items->nelts : 0;
}

/* A nil reply if there is no such item. */
const sps_redis_reply_t *sps_redis_item(const sps_redis_reply_t *reply, int index);

static inline sps_bytes_t sps_redis_bytes(const sps_redis_reply_t *reply)
{
    return (sps_bytes_t){(const unsigned char *)reply->text, reply->size};
}

/* Whether it is a string or status with exactly this text. */
bool sps_redis_is(const sps_redis_reply_t *reply, const char *text);

/* Whether it is an error whose first word is `kind`. */
bool sps_redis_is_error(const sps_redis_reply_t *reply, const char *kind);

/* SPS_OK unless the reply is an error. One that means "not now" is SPS_E_UNAVAILABLE. */
sps_code_t sps_redis_check(const sps_redis_reply_t *reply, sps_result_t *result);

/* The same, and fails with SPS_E_STORE unless the reply is of this type. */
sps_code_t sps_redis_expect(const sps_redis_reply_t *reply, int type, sps_result_t *result);

#endif
