/* The indexed layouts' events. Creation is published by whoever saved the session; deletion and
 * expiry are Redis's keyspace notifications about its expires key, which each master sends only to
 * its own subscribers. */
#include "config.h"
#include "store/redis/operations.h"

#include <apr_strings.h>

#include "base/log_tag.h"
#include "codec/security.h"
#include "store/common/rules.h"
#include "store/redis/layout.h"
#include "store/redis/script.h"
#include "store/redis/topology.h"

#define CHECK_INTERVAL apr_time_from_sec(5)
#define EVENTS_AT_ONCE 100
#define SETTING "notify-keyspace-events"

typedef struct subscription_t {
    sps_redis_node_t *node;
    sps_redis_link_t *link;
    apr_pool_t *pool; /* for the message that is arriving, which may span calls */
    bool heard;       /* since the last check */
    bool drained;     /* no whole message is waiting */
} subscription_t;

typedef struct sps_redis_listener_t {
    apr_array_header_t *subscriptions; /* of subscription_t */
    const char *created_prefix, *expires_prefix, *deleted_channel, *expired_channel;
    sps_deadline_t check_at;
    int demotions; /* the client's, when we subscribed */
} listener_t;

/* The flags with those that we need added. A stands for all kinds of event. */
static const char *add_flags(const char *flags, apr_pool_t *pool)
{
    const char *needed = strchr(flags, 'A') != NULL ? "E" : "Egx";

    for (; *needed != '\0'; needed++) {
        if (strchr(flags, *needed) == NULL) {
            flags = apr_psprintf(pool, "%s%c", flags, *needed);
        }
    }
    return flags;
}

static sps_code_t enable_notifications(sps_redis_operation_t *operation, sps_redis_link_t *link)
{
    sps_redis_t *redis = operation->client->redis;
    const sps_redis_reply_t *reply = NULL;
    sps_result_t refusal;

    if (sps_redis_link_ask(link, SPS_WORDS("CONFIG", "GET", SETTING), operation->deadline, &reply,
                           operation->pool, operation->result) != SPS_OK) {
        return operation->result->code;
    }
    const char *flags = sps_redis_item(reply, 1)->text;
    const char *wanted = add_flags(flags, operation->pool);
    if (reply->type == REDIS_REPLY_ARRAY && strcmp(flags, wanted) != 0 &&
        sps_redis_link_ask(link, SPS_WORDS("CONFIG", "SET", SETTING, wanted), operation->deadline,
                           &reply, operation->pool, operation->result) != SPS_OK) {
        return operation->result->code;
    }
    if (sps_redis_check(reply, &refusal) != SPS_OK &&
        sps_redis_warns(redis, SPS_REDIS_WARNED_OF_CONFIG)) {
        sps_log(&redis->config->log, SPS_LOG_WARNING,
                SPS_LOGNO(0703) "cannot switch on keyspace notifications with CONFIG (%s). "
                                "Sessions work, but deleted and expired events need " SETTING
                                " Egx on the server; once that is set, "
                                "SpringSessionRedisConfigure none ends this warning",
                refusal.message);
    }
    return SPS_OK;
}

static sps_code_t subscribe(sps_redis_operation_t *operation, listener_t *listener,
                            sps_redis_node_t *node)
{
    const sps_redis_t *redis = operation->client->redis;
    subscription_t added = {.node = node};

    listener->demotions = operation->client->demotions;
    if (sps_redis_link_open(&node->host, redis->tls, &redis->login, operation->deadline,
                            &added.link, operation->client->pool, operation->result) != SPS_OK ||
        (!redis->config->redis_leave_config &&
         enable_notifications(operation, added.link) != SPS_OK)) {
        return operation->result->code;
    }
    if (apr_pool_create(&added.pool, added.link->pool) != APR_SUCCESS) {
        return sps_fail(operation->result, SPS_E_UNAVAILABLE, "no memory to listen to Redis");
    }
    sps_redis_link_queue(added.link,
                         sps_redis_words(SPS_WORDS("SUBSCRIBE", listener->deleted_channel,
                                                   listener->expired_channel),
                                         operation->pool));
    /* A cluster passes what is published on to every node. */
    if (listener->subscriptions->nelts == 0) {
        const char *pattern = sps_redis_pattern(listener->created_prefix, operation->pool);
        sps_redis_link_queue(added.link,
                             sps_redis_words(SPS_WORDS("PSUBSCRIBE", pattern), operation->pool));
    }
    APR_ARRAY_PUSH(listener->subscriptions, subscription_t) = added;
    return sps_redis_link_flush(added.link, operation->deadline, operation->result);
}

static bool is_subscribed(const listener_t *listener, const sps_redis_node_t *node)
{
    for (int i = 0; i < listener->subscriptions->nelts; i++) {
        if (APR_ARRAY_IDX(listener->subscriptions, i, subscription_t).node == node) {
            return true;
        }
    }
    return false;
}

/* Subscribes to each master that is new. One that has been replaced ends the connection, since as a
 * replica it would repeat its master's events. */
static sps_code_t follow_masters(sps_redis_operation_t *operation, listener_t *listener)
{
    const apr_array_header_t *nodes = operation->client->nodes;

    if (sps_redis_topology_refresh(operation) != SPS_OK) {
        return operation->result->code;
    }
    for (int i = 0; i < nodes->nelts; i++) {
        sps_redis_node_t *node = APR_ARRAY_IDX(nodes, i, sps_redis_node_t *);
        bool subscribed = is_subscribed(listener, node);
        if (subscribed && (!node->master || operation->client->demotions != listener->demotions)) {
            return sps_fail(operation->result, SPS_E_UNAVAILABLE,
                            "%s:%d is no longer a Redis master", node->host.name, node->host.port);
        }
        if (!subscribed && node->master && subscribe(operation, listener, node) != SPS_OK) {
            return operation->result->code;
        }
    }
    return SPS_OK;
}

/* A subscriber only reads, so without this it would never notice a server that has vanished. */
static sps_code_t check_servers(sps_redis_operation_t *operation, listener_t *listener)
{
    listener->check_at = sps_deadline_in(CHECK_INTERVAL);
    for (int i = 0; i < listener->subscriptions->nelts; i++) {
        subscription_t *subscription = &APR_ARRAY_IDX(listener->subscriptions, i, subscription_t);
        if (!subscription->heard) {
            return sps_fail(operation->result, SPS_E_TIMEOUT, "%s has stopped answering",
                            sps_net_name(subscription->link->net));
        }
        subscription->heard = false;
        sps_redis_link_queue(subscription->link,
                             sps_redis_words(SPS_WORDS("PING"), operation->pool));
        if (sps_redis_link_flush(subscription->link, operation->deadline, operation->result) !=
            SPS_OK) {
            return operation->result->code;
        }
        if (operation->client->slots != NULL) {
            operation->client->moved_to = subscription->node; /* look out for new masters too */
        }
    }
    /* Like any command, this shows whether the master has been demoted. */
    const sps_redis_reply_t *ignored = NULL;
    return sps_redis_ask(operation, NULL, SPS_WORDS("EXISTS", listener->expires_prefix), 0,
                         &ignored);
}

static const char *after_prefix(const char *text, const char *prefix)
{
    apr_size_t size = strlen(prefix);

    return strncmp(text, prefix, size) == 0 ? text + size : NULL;
}

/* A message is ["message", channel, key] or ["pmessage", pattern, channel, body]. */
static void note_event(const listener_t *listener, const sps_redis_reply_t *message,
                       apr_array_header_t *events)
{
    const char *name = sps_redis_item(message, 2)->text;
    sps_event_t event = {.time = sps_now_ms()};

    if (sps_redis_is(sps_redis_item(message, 0), "pmessage")) {
        event.type = SPS_EVENT_CREATED;
        event.id = after_prefix(name, listener->created_prefix);
    }
    else if (sps_redis_is(sps_redis_item(message, 0), "message")) {
        bool deleted = sps_redis_is(sps_redis_item(message, 1), listener->deleted_channel);
        event.type = deleted ? SPS_EVENT_DELETED : SPS_EVENT_EXPIRED;
        event.id = after_prefix(name, listener->expires_prefix);
    }
    if (event.id != NULL) {
        event.id = apr_pstrdup(events->pool, event.id);
        APR_ARRAY_PUSH(events, sps_event_t) = event;
    }
}

/* Takes the messages that have arrived, without waiting. */
static sps_code_t receive(sps_redis_operation_t *operation, subscription_t *subscription,
                          apr_array_header_t *events)
{
    for (int i = 0; i < EVENTS_AT_ONCE; i++) {
        const sps_redis_reply_t *message = NULL;
        sps_code_t code = sps_redis_link_read(subscription->link, 0, &message, subscription->pool,
                                              operation->result);
        subscription->drained = code == SPS_E_TIMEOUT;
        if (code != SPS_OK) {
            return subscription->drained ? SPS_OK : code;
        }
        subscription->heard = true;
        if (!sps_redis_is_error(message, "MISCONF") &&
            sps_redis_check(message, operation->result) != SPS_OK) {
            return operation->result->code = SPS_E_UNAVAILABLE;
        }
        note_event(operation->client->listener, message, events);
        apr_pool_clear(subscription->pool);
    }
    return SPS_OK;
}

/* Java deletes the expires key of a session that never expires each time it saves one, and a slow
 * Java request writes that key again after a logout. Neither is the end of a session. */
static bool is_false_alarm(const sps_event_t *event, const sps_record_t *record)
{
    return record != NULL && ((event->type == SPS_EVENT_DELETED && record->interval < 0) ||
                              (event->type == SPS_EVENT_EXPIRED && record->interval <= 0));
}

/* Java's own deletions lack the mark that keeps a session ended; see finish() in session.lua.
 * Java may not have set the interval to 0 yet, so that is no test. A session with no login is left
 * alone: PHP may have made it again under the same id. */
static void seal(const sps_redis_operation_t *operation, apr_array_header_t *batch,
                 const sps_record_t *record)
{
    const sps_redis_t *redis = operation->client->redis;

    if (sps_record_attribute(record, SPS_CONTEXT_ATTRIBUTE).data != NULL &&
        sps_record_attribute(record, SPS_EXPIRED_ATTRIBUTE).data == NULL) {
        const char *key = sps_redis_hash_key(redis, record->id, operation->pool);
        sps_redis_add_bytes(sps_redis_script(operation, batch, "seal", key), redis->truth);
    }
}

/* Names each event's user from the hash, which outlives the session, and updates that user's index.
 * If Redis fails meanwhile, the events are still reported. */
static sps_code_t publish(sps_redis_operation_t *operation, const apr_array_header_t *events,
                          sps_event_fn *report, void *baton)
{
    apr_array_header_t *ids = apr_array_make(operation->pool, events->nelts, sizeof(const char *));
    apr_array_header_t *records =
        apr_array_make(operation->pool, events->nelts, sizeof(sps_record_t *));
    apr_array_header_t *chores = sps_redis_batch(operation);

    for (int i = 0; i < events->nelts; i++) {
        APR_ARRAY_PUSH(ids, const char *) = APR_ARRAY_IDX(events, i, sps_event_t).id;
    }
    sps_code_t code = sps_redis_fetch(operation, ids, records);
    for (int i = 0; i < events->nelts; i++) {
        sps_event_t *event = &APR_ARRAY_IDX(events, i, sps_event_t);
        const sps_record_t *record =
            i < records->nelts ? APR_ARRAY_IDX(records, i, sps_record_t *) : NULL;
        if (is_false_alarm(event, record)) {
            continue;
        }
        event->principal =
            sps_redis_record_principal(operation->client->redis, record, operation->pool);
        if (event->type != SPS_EVENT_CREATED && !sps_redis_record_live(record, sps_now_ms())) {
            sps_redis_delist(operation, chores, event->principal, event->id);
        }
        if (event->type == SPS_EVENT_DELETED && record != NULL) {
            seal(operation, chores, record);
        }
        report(baton, event);
    }
    return code != SPS_OK ? code : sps_redis_run(operation, chores);
}

/* Reports what has arrived; if that is nothing, waits for more until `until`. */
static sps_code_t take_turn(sps_redis_operation_t *operation, sps_deadline_t until,
                            sps_event_fn *report, void *baton)
{
    listener_t *listener = operation->client->listener;
    apr_array_header_t *events = apr_array_make(operation->pool, 8, sizeof(sps_event_t));
    apr_array_header_t *nets = apr_array_make(operation->pool, 1, sizeof(sps_net_t *));
    bool drained = true;

    sps_code_t code = follow_masters(operation, listener);
    for (int i = 0; i < listener->subscriptions->nelts && code == SPS_OK; i++) {
        subscription_t *subscription = &APR_ARRAY_IDX(listener->subscriptions, i, subscription_t);
        code = receive(operation, subscription, events);
        drained = drained && subscription->drained;
        APR_ARRAY_PUSH(nets, sps_net_t *) = subscription->link->net;
    }
    /* The events that came before a failure count too. */
    if (publish(operation, events, report, baton) != SPS_OK || code != SPS_OK) {
        return operation->result->code;
    }
    if (sps_deadline_left_ms(listener->check_at) == 0) {
        return check_servers(operation, listener);
    }
    if (drained) {
        sps_net_wait((sps_net_t **)nets->elts, nets->nelts,
                     until < listener->check_at ? until : listener->check_at, operation->pool);
    }
    return SPS_OK;
}

static listener_t *make_listener(const sps_redis_t *redis, apr_pool_t *pool)
{
    listener_t *listener = apr_palloc(pool, sizeof *listener);

    *listener = (listener_t){
        .subscriptions = apr_array_make(pool, 1, sizeof(subscription_t)),
        .created_prefix = sps_redis_created_channel(redis, "", pool),
        .expires_prefix = sps_redis_expires_key(redis, "", pool),
        .deleted_channel = apr_psprintf(pool, "__keyevent@%d__:del", redis->login.database),
        .expired_channel = apr_psprintf(pool, "__keyevent@%d__:expired", redis->login.database),
        .check_at = sps_deadline_in(CHECK_INTERVAL),
    };
    return listener;
}

sps_code_t sps_redis_listen(sps_redis_operation_t *operation, sps_event_fn *report, void *baton)
{
    sps_redis_client_t *client = operation->client;
    sps_redis_operation_t turn = *operation;
    sps_code_t code = SPS_OK;

    if (client->proxied) {
        return sps_fail(operation->result, SPS_E_UNSUPPORTED,
                        "Redis is behind a proxy, through which its events cannot be heard");
    }
    if (client->listener == NULL) {
        client->listener = make_listener(client->redis, client->pool);
    }
    if (apr_pool_create(&turn.pool, operation->pool) != APR_SUCCESS) {
        return sps_fail(operation->result, SPS_E_UNAVAILABLE, "no memory to listen to Redis");
    }
    do {
        turn.deadline = sps_deadline_in(client->redis->config->timeout);
        code = take_turn(&turn, operation->deadline, report, baton);
        apr_pool_clear(turn.pool);
    } while (code == SPS_OK && sps_deadline_left_ms(operation->deadline) > 0);
    return code == SPS_OK ? sps_answer(operation->result, SPS_OK) : code;
}
