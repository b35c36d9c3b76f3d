/* Everything that the Redis store does with a server's replies. The input's first byte chooses the
 * set-up, its second the call, and the rest is what the servers send. This file stands in for the
 * transport, so nothing touches a socket. */
#include "config.h"
#include "support/fuzz.h"

#include <string.h>

#include "store/net/net.h"
#include "store/registry.h"
#include "store/url.h"

#define ID "0b9a3c1e-7f52-4d68-9e14-5a6b7c8d9e0f"
#define NEW_ID "f0e9d8c7-b6a5-441e-986d-425f7e1c3a9b"
#define ROLE "*1\r\n$4\r\nROLE\r\n"
#define MASTER "*1\r\n+master\r\n"
#define COUNT(array) (sizeof(array) / sizeof *(array))

struct sps_net_t {
    sps_bytes_t *stream;
    bool owes_role;
};

static sps_bytes_t unread; /* by all connections */
static bool tells_role;    /* the question is answered here, and not by the input */

sps_code_t sps_net_open(const sps_host_t *host, const sps_tls_t *tls, sps_deadline_t deadline,
                        sps_net_t **net, apr_pool_t *pool, sps_result_t *result)
{
    (void)tls, (void)deadline;
    SPS_FUZZ_CHECK(host->name[0] != '/' && host->port > 0 && host->port <= UINT16_MAX);
    *net = apr_palloc(pool, sizeof **net);
    **net = (sps_net_t){.stream = &unread};
    return sps_answer(result, SPS_OK);
}

const char *sps_net_name(const sps_net_t *net)
{
    return net->stream == &unread ? "the server" : NULL;
}

sps_code_t sps_net_write(sps_net_t *net, const void *data, apr_size_t size, sps_deadline_t deadline,
                         sps_result_t *result)
{
    (void)deadline, (void)result;
    SPS_FUZZ_CHECK(net->stream == &unread && (size == 0 || *(const char *)data == '*'));
    net->owes_role |=
        tells_role && size >= sizeof ROLE - 1 && memcmp(data, ROLE, sizeof ROLE - 1) == 0;
    return SPS_OK;
}

/* A line at a time, so that one connection does not swallow another's replies. */
sps_code_t sps_net_read(sps_net_t *net, void *buffer, apr_size_t capacity, apr_size_t *size,
                        sps_deadline_t deadline, sps_result_t *result)
{
    sps_bytes_t *stream = net->stream;

    (void)deadline;
    if (net->owes_role) {
        net->owes_role = false;
        *size = sizeof MASTER - 1;
        memcpy(buffer, MASTER, *size);
        return SPS_OK;
    }
    if (stream->size == 0) {
        return sps_fail(result, SPS_E_UNAVAILABLE, "the server closed the connection");
    }
    *size = stream->size < capacity ? stream->size : capacity;
    const unsigned char *end = memchr(stream->data, '\n', *size);
    *size = end != NULL ? (apr_size_t)(end - stream->data) + 1 : *size;
    memcpy(buffer, stream->data, *size);
    *stream = (sps_bytes_t){stream->data + *size, stream->size - *size};
    return SPS_OK;
}

bool sps_net_wait(sps_net_t *const *nets, int count, sps_deadline_t deadline, apr_pool_t *pool)
{
    (void)deadline, (void)pool;
    return count > 0 && nets[0]->stream->size % 16 == 0;
}

bool sps_net_usable(const sps_net_t *net)
{
    return net->stream->size > 0;
}

typedef struct trial_t {
    void *connection;
    apr_pool_t *pool;
    sps_deadline_t deadline;
    sps_result_t result;
} trial_t;

static sps_code_t try_load(trial_t *trial)
{
    sps_load_t item = {.pool = trial->pool, .id = ID, .result.code = SPS_PENDING};
    sps_code_t code = sps_store_redis.load(trial->connection, &(sps_load_t *){&item}, 1,
                                           trial->pool, trial->deadline, &trial->result);

    SPS_FUZZ_CHECK(code != SPS_OK || item.result.code != SPS_PENDING);
    SPS_FUZZ_CHECK(item.result.code != SPS_OK || strcmp(item.record->id, ID) == 0);
    SPS_FUZZ_CHECK(strstr(item.result.message, ID) == NULL);
    return code;
}

static sps_code_t try_login(trial_t *trial)
{
    const sps_change_t change = {
        .id = ID,
        .new_id = NEW_ID,
        .set_principal = true,
        .principal = "ann",
        .attributes = apr_array_make(trial->pool, 1, sizeof(sps_attribute_t)),
        .max_sessions = 1,
    };
    sps_save_t item = {.pool = trial->pool,
                       .change = &change,
                       .evicted = apr_array_make(trial->pool, 1, sizeof(sps_ended_t)),
                       .result.code = SPS_PENDING};

    return sps_store_redis.save(trial->connection, &(sps_save_t *){&item}, 1, trial->pool,
                                trial->deadline, &trial->result);
}

static sps_code_t try_touch(trial_t *trial)
{
    return sps_store_redis.touch(trial->connection, &(sps_touch_t *){&(sps_touch_t){.id = ID}}, 1,
                                 trial->pool, trial->deadline, &trial->result);
}

static sps_code_t try_remove(trial_t *trial)
{
    sps_delete_t item = {.pool = trial->pool, .id = ID};

    return sps_store_redis.remove(trial->connection, &(sps_delete_t *){&item}, 1, trial->pool,
                                  trial->deadline, &trial->result);
}

static sps_code_t try_find(trial_t *trial)
{
    return sps_store_redis.find(trial->connection, "ann",
                                apr_array_make(trial->pool, 1, sizeof(sps_record_t *)), trial->pool,
                                trial->deadline, &trial->result);
}

static sps_code_t try_sweep(trial_t *trial)
{
    return sps_store_redis.sweep(trial->connection, sps_now_ms(), 2,
                                 apr_array_make(trial->pool, 1, sizeof(sps_ended_t)), trial->pool,
                                 trial->deadline, &trial->result);
}

static sps_code_t try_count(trial_t *trial)
{
    return sps_store_redis.count(trial->connection, 0, &(sps_counts_t){0}, trial->pool,
                                 trial->deadline, &trial->result);
}

static sps_code_t try_list(trial_t *trial)
{
    return sps_store_redis.list(trial->connection, &(sps_page_t){.limit = 2},
                                apr_array_make(trial->pool, 1, sizeof(sps_record_t *)), trial->pool,
                                trial->deadline, &trial->result);
}

static sps_code_t try_users(trial_t *trial)
{
    return sps_store_redis.list_users(trial->connection, &(sps_page_t){.limit = 2},
                                      apr_array_make(trial->pool, 1, sizeof(sps_user_t)),
                                      trial->pool, trial->deadline, &trial->result);
}

static void check_event(void *baton, const sps_event_t *event)
{
    (void)baton;
    SPS_FUZZ_CHECK(event->id != NULL && event->type <= SPS_EVENT_EXPIRED);
}

static sps_code_t try_listen(trial_t *trial)
{
    sps_code_t code = SPS_OK;

    for (int turn = 0; turn < 100 && code == SPS_OK; turn++) {
        code = sps_store_redis.listen(trial->connection, check_event, NULL, trial->pool, 0,
                                      &trial->result);
    }
    return code;
}

void sps_fuzz(sps_bytes_t input, apr_pool_t *pool)
{
    static const char *const urls[] = {
        "redis://a?index=servlet",
        "redis://u:p@a/1?index=webflux&replicas=1",
        "redis-sentinel://a,b/m?index=servlet",
        "redis-cluster://a,b?index=servlet",
    };
    static sps_code_t (*const calls[])(trial_t *) = {try_load, try_login, try_touch, try_remove,
                                                     try_find, try_sweep, try_count, try_listen,
                                                     try_list, try_users};
    sps_store_config_t config = {.timeout = apr_time_from_sec(10)};
    trial_t trial = {.pool = pool, .deadline = sps_deadline_in(config.timeout)};
    sps_store_t store = {0};

    if (input.size < 2) {
        return;
    }
    tells_role = input.data[0] < 0x80;
    unread = (sps_bytes_t){input.data + 2, input.size - 2};
    SPS_FUZZ_CHECK(sps_url_parse(urls[input.data[0] % COUNT(urls)], &config.url, pool,
                                 &trial.result) == SPS_OK);
    SPS_FUZZ_CHECK(sps_store_redis.configure(&store, &config, pool, &trial.result) == SPS_OK);
    sps_code_t code =
        sps_store_redis.connect(store.self, pool, trial.deadline, &trial.connection, &trial.result);
    if (code == SPS_OK) {
        code = calls[input.data[1] % 16 % COUNT(calls)](&trial);
    }
    SPS_FUZZ_CHECK(code == SPS_OK || (sps_failed(code) && trial.result.message[0] != '\0'));
}
