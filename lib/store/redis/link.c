#include "config.h"
#include "store/redis/link.h"

#include <apr_strings.h>

#include "codec/number.h"

#define READ_SIZE 16384
#define USUAL_WORDS 4

sps_redis_words_t sps_redis_words(const char *const *texts, apr_pool_t *pool)
{
    sps_redis_words_t words = {apr_array_make(pool, USUAL_WORDS, sizeof(const char *)),
                               apr_array_make(pool, USUAL_WORDS, sizeof(size_t))};

    for (; *texts != NULL; texts++) {
        sps_redis_add_text(words, *texts);
    }
    return words;
}

void sps_redis_add_bytes(sps_redis_words_t words, sps_bytes_t bytes)
{
    APR_ARRAY_PUSH(words.texts, const char *) = bytes.data != NULL ? (const char *)bytes.data : "";
    APR_ARRAY_PUSH(words.sizes, size_t) = bytes.data != NULL ? bytes.size : 0;
}

void sps_redis_add_text(sps_redis_words_t words, const char *text)
{
    sps_redis_add_bytes(
        words, (sps_bytes_t){(const unsigned char *)text, text != NULL ? strlen(text) : 0});
}

void sps_redis_add_number(sps_redis_words_t words, int64_t number)
{
    sps_redis_add_text(words, apr_psprintf(words.texts->pool, "%" APR_INT64_T_FMT, number));
}

static void add_head(sps_buffer_t *out, char type, apr_size_t length)
{
    sps_buffer_add_byte(out, (unsigned char)type);
    sps_number_add_integer(out, (int64_t)length);
    sps_buffer_add_text(out, "\r\n");
}

/* Not redisFormatCommandArgv(), whose sprintf() for each word was the largest cost of a command. */
void sps_redis_link_queue(sps_redis_link_t *link, sps_redis_words_t words)
{
    sps_buffer_t *out = &link->outgoing;

    if (out->pool == NULL) {
        out->pool = words.texts->pool;
    }
    add_head(out, '*', (apr_size_t)words.texts->nelts);
    for (int i = 0; i < words.texts->nelts; i++) {
        size_t size = APR_ARRAY_IDX(words.sizes, i, size_t);
        add_head(out, '$', size);
        sps_buffer_add(out, APR_ARRAY_IDX(words.texts, i, const char *), size);
        sps_buffer_add_text(out, "\r\n");
    }
}

sps_code_t sps_redis_link_flush(sps_redis_link_t *link, sps_deadline_t deadline,
                                sps_result_t *result)
{
    sps_buffer_t outgoing = link->outgoing;

    link->outgoing = (sps_buffer_t){0};
    return sps_net_write(link->net, outgoing.data, outgoing.size, deadline, result);
}

sps_code_t sps_redis_link_read(sps_redis_link_t *link, sps_deadline_t deadline,
                               const sps_redis_reply_t **reply, apr_pool_t *pool,
                               sps_result_t *result)
{
    char data[READ_SIZE];
    apr_size_t size = 0;
    void *parsed = NULL;

    /* hiredis hands this to the makers in reply.c. */
    link->reader->privdata = pool;
    while (redisReaderGetReply(link->reader, &parsed) == REDIS_OK) {
        if (parsed != NULL) {
            *reply = parsed;
            return SPS_OK;
        }
        if (size > 0 && sps_deadline_left_ms(deadline) == 0) {
            return sps_fail(result, SPS_E_TIMEOUT, "timed out in the middle of a reply from %s",
                            sps_net_name(link->net));
        }
        if (sps_net_read(link->net, data, sizeof data, &size, deadline, result) != SPS_OK) {
            return result->code;
        }
        redisReaderFeed(link->reader, data, size); /* a failure ends the loop */
    }
    return sps_fail(result, SPS_E_UNAVAILABLE, "%s does not speak Redis's protocol: %s",
                    sps_net_name(link->net), link->reader->errstr);
}

sps_code_t sps_redis_link_ask(sps_redis_link_t *link, const char *const *texts,
                              sps_deadline_t deadline, const sps_redis_reply_t **reply,
                              apr_pool_t *pool, sps_result_t *result)
{
    sps_redis_link_queue(link, sps_redis_words(texts, pool));
    sps_code_t code = sps_redis_link_flush(link, deadline, result);
    return code != SPS_OK ? code : sps_redis_link_read(link, deadline, reply, pool, result);
}

/* Returns how many commands it queued. */
static int queue_greeting(sps_redis_link_t *link, const sps_redis_login_t *login)
{
    int count = 1;

    if (login->password != NULL) {
        /* With no user, the list ends after AUTH. */
        sps_redis_words_t auth = sps_redis_words(SPS_WORDS("AUTH", login->user), link->pool);
        sps_redis_add_text(auth, login->password);
        sps_redis_link_queue(link, auth);
        count++;
    }
    if (login->database != 0) {
        const char *database = apr_itoa(link->pool, login->database);
        sps_redis_link_queue(link, sps_redis_words(SPS_WORDS("SELECT", database), link->pool));
        count++;
    }
    sps_redis_link_queue(link, sps_redis_words(SPS_WORDS("PING"), link->pool));
    return count;
}

static sps_code_t greet(sps_redis_link_t *link, const sps_redis_login_t *login,
                        sps_deadline_t deadline, sps_result_t *result)
{
    const sps_redis_reply_t *reply = NULL;
    int count = queue_greeting(link, login);
    sps_code_t code = sps_redis_link_flush(link, deadline, result);

    for (int i = 0; i < count && code == SPS_OK; i++) {
        code = sps_redis_link_read(link, deadline, &reply, link->pool, result);
        /* A server that cannot save refuses PING, but still serves reads. */
        if (code == SPS_OK && !sps_redis_is_error(reply, "MISCONF") &&
            sps_redis_expect(reply, REDIS_REPLY_STATUS, result) != SPS_OK) {
            code = result->code = SPS_E_UNAVAILABLE;
        }
    }
    return code;
}

static apr_status_t free_reader(void *reader)
{
    redisReaderFree(reader);
    return APR_SUCCESS;
}

sps_code_t sps_redis_link_open(const sps_host_t *host, const sps_tls_t *tls,
                               const sps_redis_login_t *login, sps_deadline_t deadline,
                               sps_redis_link_t **link, apr_pool_t *parent, sps_result_t *result)
{
    apr_pool_t *pool = NULL;
    redisReader *reader = sps_redis_reader_create();

    if (reader == NULL || apr_pool_create(&pool, parent) != APR_SUCCESS) {
        redisReaderFree(reader);
        return sps_fail(result, SPS_E_UNAVAILABLE, "no memory for a connection to Redis");
    }
    apr_pool_cleanup_register(pool, reader, free_reader, apr_pool_cleanup_null);
    sps_redis_link_t *opened = apr_palloc(pool, sizeof *opened);
    *opened = (sps_redis_link_t){.pool = pool, .reader = reader};

    sps_code_t code = sps_net_open(host, tls, deadline, &opened->net, pool, result);
    if (code == SPS_OK) {
        code = greet(opened, login, deadline, result);
    }
    if (code != SPS_OK) {
        sps_redis_link_close(&opened);
    }
    *link = opened;
    return code;
}

void sps_redis_link_close(sps_redis_link_t **link)
{
    if (*link != NULL) {
        apr_pool_destroy((*link)->pool);
        *link = NULL;
    }
}
