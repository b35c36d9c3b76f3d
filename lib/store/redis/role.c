/* Using only a master. A replica's reads are stale, and a master that is demoted keeps its clients,
 * so each pipeline begins by asking the server what it is. A cluster's replicas redirect instead.
 */
#include "config.h"
#include "store/redis/topology.h"

#include "base/log_tag.h"

/* ROLE answers with the role first, and HELLO with names and values. NULL if it is not told. */
static const char *role_in(const sps_redis_reply_t *answer)
{
    if (!sps_redis_is(sps_redis_item(answer, 0), "server")) {
        return sps_redis_count(answer) > 0 ? sps_redis_item(answer, 0)->text : NULL;
    }
    for (int i = 0; i < sps_redis_count(answer); i += 2) {
        if (sps_redis_is(sps_redis_item(answer, i), "role")) {
            return sps_redis_item(answer, i + 1)->text;
        }
    }
    return NULL;
}

bool sps_redis_role_is_lost(const sps_redis_reply_t *answer)
{
    const char *role = role_in(answer);

    return role != NULL && strcmp(role, "master") != 0;
}

static sps_code_t refuse(const sps_redis_operation_t *operation, const sps_redis_link_t *link,
                         const char *role)
{
    if (strcmp(role, "sentinel") == 0) {
        return sps_fail(operation->result, SPS_E_UNAVAILABLE,
                        "%s is a Sentinel, which needs a redis-sentinel:// URL",
                        sps_net_name(link->net));
    }
    return sps_fail(operation->result, SPS_E_UNAVAILABLE,
                    "Redis is a read-only replica, which may still hold sessions that have ended: "
                    "%s %s",
                    sps_net_name(link->net),
                    operation->client->redis->topology == SPS_REDIS_SENTINEL
                        ? "is no longer the master that Sentinel takes it for"
                        : "must be the master");
}

/* SPS_ABSENT if the server does not tell. An ACL may forbid ROLE, but never HELLO. */
static sps_code_t ask_role(sps_redis_operation_t *operation, sps_redis_link_t *link)
{
    static const char *const questions[][3] = {{"ROLE", NULL}, {"HELLO", "2", NULL}};
    const sps_redis_reply_t *answer = NULL;

    for (apr_size_t i = 0; i < sizeof questions / sizeof *questions; i++) {
        sps_code_t code = sps_redis_link_ask(link, questions[i], operation->deadline, &answer,
                                             operation->pool, operation->result);
        if (code != SPS_OK) {
            return code == SPS_E_UNAVAILABLE ? SPS_ABSENT : code; /* twemproxy hangs up */
        }
        if (sps_redis_check(answer, operation->result) == SPS_E_UNAVAILABLE) {
            return SPS_E_UNAVAILABLE;
        }
        if (role_in(answer) != NULL) {
            link->role_question = questions[i];
            return sps_redis_role_is_lost(answer) ? refuse(operation, link, role_in(answer))
                                                  : SPS_OK;
        }
    }
    return SPS_ABSENT;
}

static sps_code_t open_link(sps_redis_operation_t *operation, sps_redis_node_t *node)
{
    const sps_redis_t *redis = operation->client->redis;

    sps_redis_link_close(&node->link);
    return sps_redis_link_open(&node->host, redis->tls, &redis->login, operation->deadline,
                               &node->link, operation->client->pool, operation->result);
}

static sps_code_t open_master(sps_redis_operation_t *operation, sps_redis_node_t *node)
{
    sps_code_t code = open_link(operation, node);

    return code == SPS_OK ? ask_role(operation, node->link) : code;
}

/* What answers PING but twice will not say what it is, is a proxy, perhaps to several servers. */
static sps_code_t open_proxy(sps_redis_operation_t *operation, sps_redis_node_t *node)
{
    sps_redis_t *redis = operation->client->redis;

    if (redis->topology == SPS_REDIS_SENTINEL) {
        return sps_fail(operation->result, SPS_E_UNAVAILABLE,
                        "Sentinel names %s:%d as the master, but it answers neither ROLE nor HELLO",
                        node->host.name, node->host.port);
    }
    if (sps_redis_warns(redis, SPS_REDIS_WARNED_OF_PROXY)) {
        sps_log(&redis->config->log, SPS_LOG_WARNING,
                SPS_LOGNO(0705) "%s answers neither ROLE nor HELLO, so it is taken for a proxy. "
                                "Sessions work, but cannot be listed, and it is up to the proxy "
                                "never to use a replica",
                redis->config->url.shown);
    }
    operation->client->proxied = true;
    return open_link(operation, node);
}

sps_code_t sps_redis_node_connect(sps_redis_operation_t *operation, sps_redis_node_t *node)
{
    if (node->link != NULL) {
        return SPS_OK;
    }
    if (operation->client->redis->topology == SPS_REDIS_CLUSTER) {
        return open_link(operation, node);
    }
    sps_code_t code = open_master(operation, node);
    if (code == SPS_ABSENT) { /* a server may also hang up because it is going down */
        code = open_master(operation, node);
    }
    if (code == SPS_ABSENT) {
        code = open_proxy(operation, node);
    }
    if (code != SPS_OK) {
        sps_redis_link_close(&node->link);
        return code;
    }
    return sps_answer(operation->result, SPS_OK);
}
