/* One connection to one Redis server, and the commands that go over it. */
#ifndef SPS_REDIS_LINK_H
#define SPS_REDIS_LINK_H

#include "base/buffer.h"
#include "store/redis/reply.h"
#include "store/redis/settings.h"

/* A command's words. They are not copied. */
typedef struct sps_redis_words_t {
    apr_array_header_t *texts; /* of const char * */
    apr_array_header_t *sizes; /* of size_t */
} sps_redis_words_t;

/* A list of texts for sps_redis_words() and the functions built on it. */
#define SPS_WORDS(...) ((const char *const[]){__VA_ARGS__, NULL})

sps_redis_words_t sps_redis_words(const char *const *texts, apr_pool_t *pool);
void sps_redis_add_bytes(sps_redis_words_t words, sps_bytes_t bytes);
void sps_redis_add_text(sps_redis_words_t words, const char *text); /* NULL is sent as empty */
void sps_redis_add_number(sps_redis_words_t words, int64_t number);

typedef struct sps_redis_link_t {
    apr_pool_t *pool; /* its own */
    sps_net_t *net;
    redisReader *reader;
    sps_buffer_t outgoing;
    bool knows_script;                /* the script has been sent in full */
    const char *const *role_question; /* to which the server tells its role; may be NULL */
} sps_redis_link_t;

/* Connects, authenticates, selects the database and hears from the server. */
sps_code_t sps_redis_link_open(const sps_host_t *host, const sps_tls_t *tls,
                               const sps_redis_login_t *login, sps_deadline_t deadline,
                               sps_redis_link_t **link, apr_pool_t *parent, sps_result_t *result);

/* Sets *link to NULL, which it may already be. */
void sps_redis_link_close(sps_redis_link_t **link);

/* Commands collect, in the pool of their words, until they are flushed. */
void sps_redis_link_queue(sps_redis_link_t *link, sps_redis_words_t words);
sps_code_t sps_redis_link_flush(sps_redis_link_t *link, sps_deadline_t deadline,
                                sps_result_t *result);

/* An error reply is SPS_OK here. After SPS_E_TIMEOUT the call may be repeated, if `pool`, which may
 * hold half a reply, has not been cleared. */
sps_code_t sps_redis_link_read(sps_redis_link_t *link, sps_deadline_t deadline,
                               const sps_redis_reply_t **reply, apr_pool_t *pool,
                               sps_result_t *result);

/* One command and its reply. */
sps_code_t sps_redis_link_ask(sps_redis_link_t *link, const char *const *texts,
                              sps_deadline_t deadline, const sps_redis_reply_t **reply,
                              apr_pool_t *pool, sps_result_t *result);

#endif
