/* Building replies for hiredis, and explaining the errors among them. */
#include "config.h"
#include "store/redis/reply.h"

#include <string.h>

#include <apr_strings.h>

#include "store/net/quote.h"

#define ITEMS_RESERVED 32 /* a longer array grows as it arrives, whatever length it declared */
#define ERROR_SHOWN 240

#if HIREDIS_MAJOR >= 1
typedef size_t array_length_t;
#else
typedef int array_length_t;
#endif

static const sps_redis_reply_t nil = {.type = REDIS_REPLY_NIL, .text = ""};

/* With `room` more bytes after it. */
static sps_redis_reply_t *make_reply(const redisReadTask *task, int type, apr_size_t room)
{
    sps_redis_reply_t *reply = apr_palloc(task->privdata, sizeof *reply + room);

    *reply = nil;
    reply->type = type;
    if (task->parent != NULL) {
        const sps_redis_reply_t *parent = task->parent->obj;
        APR_ARRAY_PUSH(parent->items, sps_redis_reply_t *) = reply;
    }
    return reply;
}

static void *make_string(const redisReadTask *task, char *text, size_t size)
{
    sps_redis_reply_t *reply = make_reply(task, task->type, size + 1);
    char *copy = memcpy(reply + 1, text, size);

    copy[size] = '\0';
    reply->text = copy;
    reply->size = size;
    return reply;
}

static void *make_array(const redisReadTask *task, array_length_t length)
{
    sps_redis_reply_t *reply = make_reply(task, REDIS_REPLY_ARRAY, 0);
    int reserved = length < ITEMS_RESERVED ? (int)length : ITEMS_RESERVED;

    reply->items = apr_array_make(task->privdata, reserved, sizeof(sps_redis_reply_t *));
    return reply;
}

static void *make_integer(const redisReadTask *task, long long integer)
{
    sps_redis_reply_t *reply = make_reply(task, REDIS_REPLY_INTEGER, 0);

    reply->integer = integer;
    return reply;
}

static void *make_nil(const redisReadTask *task)
{
    return make_reply(task, REDIS_REPLY_NIL, 0);
}

#if HIREDIS_MAJOR >= 1
/* RESP3's types, which we never ask for. */
static void *make_double(const redisReadTask *task, double number, char *text, size_t size)
{
    (void)number;
    return make_string(task, text, size);
}

static void *make_boolean(const redisReadTask *task, int truth)
{
    return make_integer(task, truth);
}
#endif

redisReader *sps_redis_reader_create(void)
{
    static redisReplyObjectFunctions makers = {
        .createString = make_string,
        .createArray = make_array,
        .createInteger = make_integer,
        .createNil = make_nil,
#if HIREDIS_MAJOR >= 1
        .createDouble = make_double,
        .createBool = make_boolean,
#endif
    };

    return redisReaderCreateWithFunctions(&makers);
}

const sps_redis_reply_t *sps_redis_item(const sps_redis_reply_t *reply, int index)
{
    return index < sps_redis_count(reply) ? APR_ARRAY_IDX(reply->items, index, sps_redis_reply_t *)
                                          : &nil;
}

bool sps_redis_is(const sps_redis_reply_t *reply, const char *text)
{
    return reply->type != REDIS_REPLY_ERROR && reply->size == strlen(text) &&
           strcmp(reply->text, text) == 0;
}

/* Before version 7, the error of a script's command comes inside another: "ERR Error running script
 * (call to f_...): @user_script:1: @user_script: 1: -READONLY You can't ...". */
static const char *innermost_error(const char *text)
{
    static const char wrapper[] = "ERR Error running script";
    const char *inner =
        strncmp(text, wrapper, sizeof wrapper - 1) == 0 ? strstr(text, ": -") : NULL;

    return inner != NULL ? inner + 3 : text;
}

bool sps_redis_is_error(const sps_redis_reply_t *reply, const char *kind)
{
    if (reply->type != REDIS_REPLY_ERROR) {
        return false;
    }
    const char *text = innermost_error(reply->text);
    apr_size_t size = strlen(kind);
    return strcspn(text, " ") == size && strncmp(text, kind, size) == 0;
}

/* Redis quotes the arguments of an unknown command and the name of a forbidden key, which may be a
 * password and a session id. */
static void copy_without_secrets(const char *text, char *shown, apr_size_t capacity)
{
    apr_cpystrn(shown, innermost_error(text), capacity);
    char *arguments = strstr(shown, ", with args");
    if (arguments != NULL) {
        *arguments = '\0';
    }
    sps_quote_hide_ids(shown);
}

sps_code_t sps_redis_check(const sps_redis_reply_t *reply, sps_result_t *result)
{
    static const struct {
        const char *kind;
        sps_code_t code;
        const char *meaning;
    } known[] = {
        {"LOADING", SPS_E_UNAVAILABLE, "is starting"},
        {"BUSY", SPS_E_UNAVAILABLE, "is busy"},
        {"MASTERDOWN", SPS_E_UNAVAILABLE, "has lost its master"},
        {"CLUSTERDOWN", SPS_E_UNAVAILABLE, "Cluster is down"},
        {"NOAUTH", SPS_E_UNAVAILABLE, "needs a password"},
        {"WRONGPASS", SPS_E_UNAVAILABLE, "refused the user name or password"},
        {"NOPERM", SPS_E_STORE, "denied this user permission"},
        {"READONLY", SPS_E_STORE, "is a read-only replica"},
        {"OOM", SPS_E_STORE, "is full"},
        {"MISCONF", SPS_E_STORE, "cannot write to its disk"},
        {"NOREPLICAS", SPS_E_STORE, "has fewer replicas than min-replicas-to-write"},
        {"MOVED", SPS_E_STORE, "is a cluster, which needs a redis-cluster:// URL"},
    };
    char shown[ERROR_SHOWN];

    if (reply->type != REDIS_REPLY_ERROR) {
        return SPS_OK;
    }
    copy_without_secrets(reply->text, shown, sizeof shown);
    for (apr_size_t i = 0; i < sizeof known / sizeof *known; i++) {
        if (sps_redis_is_error(reply, known[i].kind)) {
            return sps_fail(result, known[i].code, "Redis %s: %s", known[i].meaning, shown);
        }
    }
    return sps_fail(result, SPS_E_STORE, "Redis answered: %s", shown);
}

sps_code_t sps_redis_expect(const sps_redis_reply_t *reply, int type, sps_result_t *result)
{
    if (reply->type == type) {
        return SPS_OK;
    }
    if (sps_redis_check(reply, result) != SPS_OK) {
        return result->code;
    }
    return sps_fail(result, SPS_E_STORE, "Redis sent a reply of an unexpected type");
}
