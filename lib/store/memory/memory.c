/* The memory: store. A connection is an sps_arena_t, which any number of threads may share. */
#include "config.h"

#include <string.h>

#include <apr_cstr.h>
#include <apr_strings.h>

#include "base/quantity.h"
#include "base/log_tag.h"
#include "store/memory/list.h"
#include "store/memory/region.h"
#include "store/memory/save.h"
#include "store/memory/table.h"
#include "store/registry.h"

#define DEFAULT_SIZE ((apr_size_t)64 << 20)
#define URL_FORMS "memory:, memory:?size=64MB or memory:///path/to/file"

typedef struct memory_t {
    const sps_store_config_t *config;
    const char *path; /* NULL: anonymous memory */
    const char *key;  /* the same for all that are one store */
    apr_size_t size;
    sps_arena_t *arena; /* once prepared */
} memory_t;

static sps_code_t read_size(const apr_table_t *parameters, apr_size_t *size, sps_result_t *result)
{
    const apr_array_header_t *entries = apr_table_elts(parameters);
    sps_result_t why;

    *size = DEFAULT_SIZE;
    for (int i = 0; i < entries->nelts; i++) {
        const apr_table_entry_t *entry = &APR_ARRAY_IDX(entries, i, apr_table_entry_t);
        if (apr_cstr_casecmp(entry->key, "size") != 0) {
            return sps_fail(result, SPS_E_INVALID,
                            "the memory store has no parameter '%s'; its only one is size",
                            entry->key);
        }
        if (sps_size_parse(entry->val, size, &why) != SPS_OK || *size < SPS_ARENA_SIZE_MIN ||
            (uint64_t)*size > SPS_ARENA_SIZE_MAX) {
            return sps_fail(result, SPS_E_INVALID,
                            "size=%s: expected a size from 64KB to 16GB, such as 64MB", entry->val);
        }
    }
    return SPS_OK;
}

static void *recall(const char *key, apr_pool_t *pool)
{
    void *data = NULL;
    apr_pool_userdata_get(&data, key, pool);
    return data;
}

/* Whoever writes two sizes expects two stores, and must not get one. */
static sps_code_t check_twin(const memory_t *memory, apr_pool_t *pool, sps_result_t *result)
{
    const char *key = apr_pstrcat(pool, "configured-", memory->key, NULL);
    const memory_t *twin = recall(key, pool);

    if (twin != NULL && twin->size != memory->size) {
        return sps_fail(result, SPS_E_INVALID,
                        "%s is configured with two sizes; give it one, or make two stores of it "
                        "with SpringSessionNamespace",
                        memory->config->url.shown);
    }
    apr_pool_userdata_setn(memory, key, NULL, pool);
    return SPS_OK;
}

static sps_code_t memory_configure(sps_store_t *store, const sps_store_config_t *config,
                                   apr_pool_t *pool, sps_result_t *result)
{
    const sps_url_t *url = &config->url;
    const char *suffix =
        config->name_space != NULL ? apr_pstrcat(pool, ".", config->name_space, NULL) : "";
    memory_t *memory = apr_pcalloc(pool, sizeof *memory);

    if (url->hosts->nelts > 0 || url->user != NULL || (*url->path != '\0' && *url->path != '/')) {
        return sps_fail(result, SPS_E_INVALID,
                        "the memory store has no host or user, and any path is absolute: "
                        "expected " URL_FORMS);
    }
    memory->config = config;
    memory->path = *url->path != '\0' ? apr_pstrcat(pool, url->path, suffix, NULL) : NULL;
    memory->key =
        apr_psprintf(pool, "spring-session-memory-%d:%s%s", SPS_ARENA_VERSION, url->path, suffix);
    *store =
        (sps_store_t){.self = memory,
                      .abilities = SPS_STORE_FINDS | SPS_STORE_LOCAL | SPS_STORE_LONG_PRINCIPALS |
                                   SPS_STORE_CONDITIONS | SPS_STORE_LISTS | SPS_STORE_LISTS_USERS};
    return read_size(url->parameters, &memory->size, result) == SPS_OK
               ? check_twin(memory, pool, result)
               : result->code;
}

static sps_code_t memory_prepare(void *self, const sps_server_t *server, apr_pool_t *pool,
                                 sps_result_t *result)
{
    memory_t *memory = self;
    sps_arena_t made;

    (void)pool;
    memory->arena = recall(memory->key, server->retained);
    if (memory->arena == NULL) {
        if (sps_region_create(memory->path, memory->size, &made, result) != SPS_OK) {
            return result->code;
        }
        memory->arena = apr_pmemdup(server->retained, &made, sizeof made);
        apr_pool_userdata_set(memory->arena, memory->key, NULL, server->retained);
    }
    if (memory->arena->size != memory->size) {
        sps_log(&memory->config->log, SPS_LOG_WARNING,
                SPS_LOGNO(0702) "%s keeps its sessions and its size of %zu KB; size= applies once "
                                "httpd has been stopped and started",
                memory->config->url.shown, memory->arena->size >> 10);
    }
    return SPS_OK;
}

static sps_code_t memory_connect(void *self, apr_pool_t *pool, sps_deadline_t deadline,
                                 void **connection, sps_result_t *result)
{
    const memory_t *memory = self;

    (void)deadline;
    if (memory->arena != NULL) {
        *connection = memory->arena;
        return SPS_OK;
    }
    if (memory->path == NULL) {
        return sps_fail(result, SPS_E_UNSUPPORTED,
                        "memory: with no path lives inside httpd, where no other program can reach "
                        "it; use the admin API, or give httpd and this command a URL with a path, "
                        "such as memory:///run/apache2/sessions.shm");
    }
    *connection = apr_palloc(pool, sizeof(sps_arena_t));
    return sps_region_attach(memory->path, *connection, pool, result);
}

static sps_code_t memory_load(void *connection, sps_load_t *const *items, int count,
                              apr_pool_t *pool, sps_deadline_t deadline, sps_result_t *result)
{
    const sps_arena_t *arena = connection;

    (void)pool;
    if (sps_arena_lock(arena, deadline, result) != SPS_OK) {
        return result->code;
    }
    for (int i = 0; i < count; i++) {
        sps_block_t session = sps_table_find(arena, items[i]->id);
        if (session != 0) {
            items[i]->record = sps_table_read(arena, session, items[i]->pool);
        }
        sps_answer(&items[i]->result, session != 0 ? SPS_OK : SPS_ABSENT);
    }
    sps_arena_unlock(arena);
    return SPS_OK;
}

static sps_code_t memory_save(void *connection, sps_save_t *const *items, int count,
                              apr_pool_t *pool, sps_deadline_t deadline, sps_result_t *result)
{
    const sps_arena_t *arena = connection;

    for (int i = 0; i < count; i++) {
        if (sps_arena_lock(arena, deadline, result) != SPS_OK) {
            return result->code;
        }
        sps_memory_save(arena, items[i], sps_now_ms(), pool);
        sps_arena_unlock(arena);
    }
    return SPS_OK;
}

static sps_code_t memory_touch(void *connection, sps_touch_t *const *items, int count,
                               apr_pool_t *pool, sps_deadline_t deadline, sps_result_t *result)
{
    const sps_arena_t *arena = connection;

    (void)pool;
    if (sps_arena_lock(arena, deadline, result) != SPS_OK) {
        return result->code;
    }
    for (int i = 0; i < count; i++) {
        sps_block_t session = sps_table_find_live(arena, items[i]->id, sps_now_ms());
        if (session != 0) {
            sps_table_touch(arena, session, items[i]->last_access);
        }
        items[i]->code = session != 0 ? SPS_OK : SPS_ABSENT;
    }
    sps_arena_unlock(arena);
    return SPS_OK;
}

static sps_code_t memory_remove(void *connection, sps_delete_t *const *items, int count,
                                apr_pool_t *pool, sps_deadline_t deadline, sps_result_t *result)
{
    const sps_arena_t *arena = connection;

    (void)pool;
    if (sps_arena_lock(arena, deadline, result) != SPS_OK) {
        return result->code;
    }
    for (int i = 0; i < count; i++) {
        sps_block_t session = sps_table_find(arena, items[i]->id);
        if (session != 0) {
            items[i]->principal = sps_table_end(arena, session, items[i]->pool).principal;
            sps_arena_commit(arena);
        }
        sps_answer(&items[i]->result, session != 0 ? SPS_OK : SPS_ABSENT);
    }
    sps_arena_unlock(arena);
    return SPS_OK;
}

static sps_code_t memory_find(void *connection, const char *principal, apr_array_header_t *records,
                              apr_pool_t *pool, sps_deadline_t deadline, sps_result_t *result)
{
    const sps_arena_t *arena = connection;

    if (sps_arena_lock(arena, deadline, result) != SPS_OK) {
        return result->code;
    }
    sps_table_read_user(arena, principal, records, pool);
    sps_arena_unlock(arena);
    return SPS_OK;
}

/* This and the count take the lock for a slice at a time, so that requests get in between. */
static sps_code_t memory_sweep(void *connection, int64_t now, int limit, apr_array_header_t *ended,
                               apr_pool_t *pool, sps_deadline_t deadline, sps_result_t *result)
{
    const sps_arena_t *arena = connection;
    sps_sweep_t sweep = {.now = now, .limit = limit, .ended = ended, .pool = pool};

    for (uint32_t slice = 0; slice < arena->slice_count && sweep.limit > 0; slice++) {
        if (sps_arena_lock(arena, deadline, result) != SPS_OK) {
            /* What has been removed must still be reported. */
            return sweep.limit < limit ? sps_answer(result, SPS_OK) : result->code;
        }
        sps_table_sweep(arena, slice, &sweep);
        sps_arena_unlock(arena);
    }
    return SPS_OK;
}

static sps_code_t memory_count(void *connection, int64_t now, sps_counts_t *counts,
                               apr_pool_t *pool, sps_deadline_t deadline, sps_result_t *result)
{
    const sps_arena_t *arena = connection;

    (void)pool;
    *counts = (sps_counts_t){0};
    for (uint32_t slice = 0; slice < arena->slice_count; slice++) {
        if (sps_arena_lock(arena, deadline, result) != SPS_OK) {
            return result->code;
        }
        sps_table_count(arena, slice, now, counts);
        sps_arena_unlock(arena);
    }
    return SPS_OK;
}

const sps_store_provider_t sps_store_memory = {
    .name = "memory",
    .configure = memory_configure,
    .prepare = memory_prepare,
    .connect = memory_connect,
    .load = memory_load,
    .save = memory_save,
    .touch = memory_touch,
    .remove = memory_remove,
    .find = memory_find,
    .sweep = memory_sweep,
    .count = memory_count,
    .list = sps_memory_list,
    .list_users = sps_memory_list_users,
};
