/* An example store: files:///path/to/directory keeps each session in a file named by its id.
 *
 * It is written to be read, not to be fast: one lock on the directory orders all calls. It has no
 * index of users, so it cannot find or cap a user's sessions. */
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/file.h>
#include <unistd.h>

#include <apr_strings.h>

#include <spring_session_store.h>

#include "session_file.h"

static sps_code_t fail_with(sps_code_t code, const char *doing, sps_result_t *result)
{
    char reason[120];
    return sps_fail(result, code, "cannot %s: %s", doing,
                    apr_strerror(errno, reason, sizeof reason));
}

static sps_code_t files_configure(sps_store_t *store, const sps_store_config_t *config,
                                  apr_pool_t *pool, sps_result_t *result)
{
    if (config->url.hosts->nelts > 0 || config->url.path[0] != '/') {
        return sps_fail(result, SPS_E_INVALID, "expected files:///path/to/directory");
    }
    store->self = apr_pstrdup(pool, config->url.path);
    store->why_no_finding = "the files store keeps no index of users";
    return SPS_OK;
}

static apr_status_t close_directory(void *connection)
{
    return close(*(int *)connection) == 0 ? APR_SUCCESS : errno;
}

/* A connection is the open directory. */
static sps_code_t files_connect(void *self, apr_pool_t *pool, sps_deadline_t deadline,
                                void **connection, sps_result_t *result)
{
    int directory = open(self, O_RDONLY | O_DIRECTORY | O_CLOEXEC);

    (void)deadline;
    if (directory < 0) {
        return fail_with(SPS_E_UNAVAILABLE, "open the directory", result);
    }
    *connection = apr_pmemdup(pool, &directory, sizeof directory);
    apr_pool_cleanup_register(pool, *connection, close_directory, apr_pool_cleanup_null);
    return SPS_OK;
}

static sps_code_t lock(int directory, int kind, sps_deadline_t deadline, sps_result_t *result)
{
    while (flock(directory, kind | LOCK_NB) != 0) {
        if (sps_deadline_left_ms(deadline) == 0) {
            return fail_with(SPS_E_TIMEOUT, "lock the directory in time", result);
        }
        apr_sleep(1000);
    }
    return SPS_OK;
}

/* Tells a session that is not there from one that cannot be read. */
static sps_code_t fetch(int directory, const char *id, sps_record_t **record, apr_pool_t *pool,
                        sps_result_t *result)
{
    *record = session_file_read(directory, id, pool);
    if (*record == NULL && errno != ENOENT) {
        return fail_with(SPS_E_STORE, "read a session", result);
    }
    return sps_answer(result, *record != NULL ? SPS_OK : SPS_ABSENT);
}

static sps_code_t files_load(void *connection, sps_load_t *const *items, int count,
                             apr_pool_t *pool, sps_deadline_t deadline, sps_result_t *result)
{
    int directory = *(int *)connection;

    (void)pool;
    if (lock(directory, LOCK_SH, deadline, result) != SPS_OK) {
        return result->code;
    }
    for (int i = 0; i < count; i++) {
        fetch(directory, items[i]->id, &items[i]->record, items[i]->pool, &items[i]->result);
    }
    flock(directory, LOCK_UN);
    return SPS_OK;
}

static void set_attribute(apr_array_header_t *attributes, sps_attribute_t changed)
{
    sps_attribute_t *stored = (sps_attribute_t *)attributes->elts;

    for (int i = 0; i < attributes->nelts; i++) {
        if (strcmp(stored[i].name, changed.name) == 0) {
            stored[i] = stored[--attributes->nelts];
            break;
        }
    }
    if (changed.value.data != NULL) {
        APR_ARRAY_PUSH(attributes, sps_attribute_t) = changed;
    }
}

/* Applies the change to what is stored now, not to what the request loaded. */
static void save_one(int directory, const sps_change_t *change, apr_pool_t *pool,
                     sps_result_t *result)
{
    sps_record_t fresh = {.created = change->created,
                          .attributes = apr_array_make(pool, 4, sizeof(sps_attribute_t))};
    sps_record_t *record = &fresh;

    if (change->id != NULL && fetch(directory, change->id, &record, pool, result) != SPS_OK) {
        return;
    }
    if (change->id != NULL && sps_expiry(record->last_access, record->interval) <= sps_now_ms()) {
        sps_answer(result, SPS_ABSENT); /* it has ended, though the sweep has not come yet */
        return;
    }
    record->id = change->new_id != NULL ? change->new_id : change->id;
    if (change->last_access > record->last_access) {
        record->last_access = change->last_access;
    }
    if (change->set_interval) {
        record->interval = change->interval;
    }
    if (change->set_principal) {
        record->principal = change->principal;
    }
    for (int i = 0; i < change->attributes->nelts; i++) {
        set_attribute(record->attributes, APR_ARRAY_IDX(change->attributes, i, sps_attribute_t));
    }
    if (session_file_write(directory, change->id, record)) {
        sps_answer(result, SPS_OK);
    }
    else {
        fail_with(SPS_E_STORE, "write a session", result);
    }
}

static sps_code_t files_save(void *connection, sps_save_t *const *items, int count,
                             apr_pool_t *pool, sps_deadline_t deadline, sps_result_t *result)
{
    int directory = *(int *)connection;

    if (lock(directory, LOCK_EX, deadline, result) != SPS_OK) {
        return result->code;
    }
    for (int i = 0; i < count; i++) {
        save_one(directory, items[i]->change, pool, &items[i]->result);
    }
    flock(directory, LOCK_UN);
    return SPS_OK;
}

static sps_code_t files_touch(void *connection, sps_touch_t *const *items, int count,
                              apr_pool_t *pool, sps_deadline_t deadline, sps_result_t *result)
{
    int directory = *(int *)connection;
    sps_change_t change = {.attributes = apr_array_make(pool, 0, sizeof(sps_attribute_t))};
    sps_result_t outcome;

    if (lock(directory, LOCK_EX, deadline, result) != SPS_OK) {
        return result->code;
    }
    for (int i = 0; i < count; i++) {
        change.id = items[i]->id;
        change.last_access = items[i]->last_access;
        save_one(directory, &change, pool, &outcome);
        items[i]->code = outcome.code;
    }
    flock(directory, LOCK_UN);
    return SPS_OK;
}

static sps_code_t files_remove(void *connection, sps_delete_t *const *items, int count,
                               apr_pool_t *pool, sps_deadline_t deadline, sps_result_t *result)
{
    int directory = *(int *)connection;
    sps_record_t *record = NULL;

    (void)pool;
    if (lock(directory, LOCK_EX, deadline, result) != SPS_OK) {
        return result->code;
    }
    for (int i = 0; i < count; i++) {
        sps_delete_t *item = items[i];
        if (fetch(directory, item->id, &record, item->pool, &item->result) != SPS_OK) {
            continue;
        }
        item->principal = record->principal;
        if (!session_file_remove(directory, item->id)) {
            fail_with(SPS_E_STORE, "remove a session", &item->result);
        }
    }
    flock(directory, LOCK_UN);
    return SPS_OK;
}

static sps_code_t files_sweep(void *connection, int64_t now, int limit, apr_array_header_t *ended,
                              apr_pool_t *pool, sps_deadline_t deadline, sps_result_t *result)
{
    int directory = *(int *)connection;
    const struct dirent *entry = NULL;

    if (lock(directory, LOCK_EX, deadline, result) != SPS_OK) {
        return result->code;
    }
    int again = openat(directory, ".", O_RDONLY | O_CLOEXEC);
    DIR *listing = again >= 0 ? fdopendir(again) : NULL;
    sps_code_t code = listing != NULL ? SPS_OK : fail_with(SPS_E_STORE, "list sessions", result);
    while (listing != NULL && ended->nelts < limit && (entry = readdir(listing)) != NULL) {
        const sps_record_t *record = session_file_read(directory, entry->d_name, pool);
        if (record != NULL && sps_expiry(record->last_access, record->interval) <= now &&
            session_file_remove(directory, record->id)) {
            APR_ARRAY_PUSH(ended, sps_ended_t) = (sps_ended_t){record->id, record->principal};
        }
    }
    if (listing != NULL) {
        closedir(listing);
    }
    flock(directory, LOCK_UN);
    return code;
}

/* The command's --plugin looks for this name: spring_session_store_ and the scheme. */
const sps_store_provider_t spring_session_store_files = {
    .name = "files",
    .configure = files_configure,
    .connect = files_connect,
    .load = files_load,
    .save = files_save,
    .touch = files_touch,
    .remove = files_remove,
    .sweep = files_sweep,
};
