/* The steps of an edit. */
#include "config.h"
#include "store/hazelcast/edit.h"

#include <apr_strings.h>

#include "store/common/rules.h"
#include "store/hazelcast/cap.h"

#define USER_KEY_PREFIX "mod_spring_session:user:"

/* Members may end a lease up to a second early. */
#define LEASE_MARGIN 1000

typedef struct lock_t {
    sps_hz_key_t key;
    bool held;
} lock_t;

struct sps_hz_edit_t {
    sps_hz_task_t task;
    sps_deadline_t deadline;
    apr_array_header_t *items;  /* of sps_save_t * */
    const sps_change_t *change; /* the first item's */
    lock_t user, session;
    sps_hz_call_t *lock, *get, *write, *ttl;
    sps_bytes_t stored, value; /* as read, and as it is to be written */
    sps_hz_session_t *changed;
    sps_hz_cap_t cap;
    bool in_doubt;
    sps_result_t result; /* for the items that have not failed by themselves */
};

static void then(sps_hz_edit_t *edit, sps_hz_step_fn *step)
{
    edit->task.next = step;
}

static void release(lock_t *lock)
{
    if (lock->held) {
        sps_hz_map_unlock(&lock->key);
        lock->held = false;
    }
}

/* Gives the items the edit's result, which may be SPS_PENDING. */
static void finish(sps_hz_edit_t *edit)
{
    for (int i = 0; i < edit->items->nelts; i++) {
        sps_save_t *item = APR_ARRAY_IDX(edit->items, i, sps_save_t *);
        if (item->result.code == SPS_PENDING) {
            item->result = edit->result;
        }
    }
    release(&edit->session);
    release(&edit->user);
}

static void finish_with(sps_hz_edit_t *edit, sps_code_t code)
{
    sps_answer(&edit->result, code);
    finish(edit);
}

/* Finishes the edit unless `code`, which is explained in its result, is SPS_OK. */
static bool goes_on(sps_hz_edit_t *edit, sps_code_t code)
{
    if (code != SPS_OK) {
        finish(edit);
    }
    return code == SPS_OK;
}

static int64_t lease_past_deadline(const sps_hz_edit_t *edit)
{
    return (int64_t)sps_deadline_left_ms(edit->deadline) + LEASE_MARGIN;
}

/* Notes whether the lock was granted. False if the edit has failed. */
static bool lock_answered(sps_hz_edit_t *edit, lock_t *lock)
{
    int64_t granted = false;
    sps_code_t code = sps_hz_call_number(edit->lock, 1, &granted, &edit->result);
    lock->held = granted;
    return goes_on(edit, code);
}

static bool lock_granted(sps_hz_edit_t *edit, lock_t *lock)
{
    if (!lock_answered(edit, lock)) {
        return false;
    }
    if (!lock->held) {
        finish_with(edit, SPS_PENDING);
    }
    return lock->held;
}

/* ---- The steps, from the last to the first ---- */

static sps_hz_step_fn evicted;

/* Others are evicted only now, so that a login that fails costs no session. */
static void written(sps_hz_edit_t *edit)
{
    release(&edit->session);
    if (sps_hz_cap_evict(&edit->cap, &edit->task)) {
        then(edit, evicted);
    }
    else {
        finish_with(edit, SPS_OK);
    }
}

static void evicted(void *baton)
{
    sps_hz_edit_t *edit = baton;
    sps_save_t *item = APR_ARRAY_IDX(edit->items, 0, sps_save_t *);
    if (goes_on(edit, sps_hz_cap_report(&edit->cap, item, &edit->result))) {
        written(edit);
    }
}

static void replaced(void *baton)
{
    sps_hz_edit_t *edit = baton;
    sps_result_t ignored;
    int64_t same = false;
    if (!goes_on(edit, sps_hz_call_number(edit->write, 1, &same, &edit->result))) {
        return;
    }
    if (!same) {
        sps_store_count_retry(edit->task.client->cluster->config);
        finish_with(edit, SPS_PENDING);
        return;
    }
    /* Calls overtake each other when a member repeats one, while its partition moves. */
    edit->in_doubt =
        edit->ttl->order < edit->write->order || sps_hz_call_check(edit->ttl, &ignored) != SPS_OK;
    written(edit);
}

static void old_id_deleted(void *baton)
{
    sps_hz_edit_t *edit = baton;
    if (goes_on(edit, sps_hz_call_check(edit->write, &edit->result))) {
        written(edit);
    }
}

static bool same_bytes(sps_bytes_t a, sps_bytes_t b)
{
    return a.size == b.size && memcmp(a.data, b.data, a.size) == 0;
}

static void way_made(void *baton)
{
    sps_hz_edit_t *edit = baton;
    if (goes_on(edit, sps_hz_call_check(edit->write, &edit->result))) {
        finish_with(edit, SPS_PENDING);
    }
}

/* An entry outlives its session a little. If that is what has the new id, the edit starts again. */
static void make_way(sps_hz_edit_t *edit, sps_bytes_t there)
{
    sps_hz_session_t *session;
    sps_result_t ignored;
    if (sps_hz_session_read(there, &session, edit->task.pool, &ignored) != SPS_OK ||
        sps_hz_session_is_live(session, sps_now_ms())) {
        sps_fail_taken(edit->change->new_id, &edit->result);
        finish(edit);
        return;
    }
    sps_hz_key_t key = sps_hz_key(&edit->task, edit->change->new_id);
    edit->write = sps_hz_map_remove_if_same(&key, there);
    then(edit, way_made);
}

/* The old id goes last: a rotation that is cut off leaves the session as it was. */
static void new_id_stored(void *baton)
{
    sps_hz_edit_t *edit = baton;
    sps_bytes_t there;
    if (!goes_on(edit, sps_hz_call_data(edit->write, &there, &edit->result))) {
        return;
    }
    /* Our own value is there if a member repeated the call after a failover. */
    if (there.data != NULL && !same_bytes(there, edit->value)) {
        make_way(edit, there);
    }
    else if (edit->change->id != NULL) {
        edit->write = sps_hz_map_delete(&edit->session.key);
        then(edit, old_id_deleted);
    }
    else {
        written(edit);
    }
}

static void write_value(sps_hz_edit_t *edit)
{
    int64_t ttl = sps_hz_session_ttl(edit->changed, sps_now_ms());
    if (edit->change->new_id != NULL) {
        sps_hz_key_t key = sps_hz_key(&edit->task, edit->change->new_id);
        edit->write = sps_hz_map_put_if_absent(&key, edit->value, ttl);
        then(edit, new_id_stored);
        return;
    }
    edit->write = sps_hz_map_replace(&edit->session.key, edit->stored, edit->value);
    edit->ttl = sps_hz_map_set_ttl(&edit->session.key, ttl);
    edit->in_doubt = true;
    release(&edit->session);
    then(edit, replaced);
}

static void counted(void *baton)
{
    sps_hz_edit_t *edit = baton;
    if (goes_on(edit, sps_hz_cap_decide(&edit->cap, &edit->result))) {
        write_value(edit);
    }
}

static void apply_changes(sps_hz_edit_t *edit)
{
    int64_t now = sps_now_ms();
    bool any = false;
    for (int i = 0; i < edit->items->nelts; i++) {
        sps_save_t *item = APR_ARRAY_IDX(edit->items, i, sps_save_t *);
        any |= sps_hz_session_apply(edit->changed, item->change, now, &item->result) == SPS_OK;
    }
    if (!any) {
        /* An expired session is not written, but its entry may be one whose time to live was lost.
         */
        if (edit->session.held && !sps_hz_session_is_live(edit->changed, now)) {
            sps_hz_map_set_ttl(&edit->session.key, sps_hz_session_ttl(edit->changed, now));
        }
        finish_with(edit, SPS_PENDING);
        return;
    }
    if (!goes_on(edit, sps_hz_session_write(edit->changed, &edit->value, &edit->result))) {
        return;
    }
    if (sps_cap_applies(edit->change)) {
        sps_hz_cap_ask(&edit->cap, edit->change, &edit->task);
        then(edit, counted);
    }
    else {
        write_value(edit);
    }
}

static void fetched(void *baton)
{
    sps_hz_edit_t *edit = baton;
    if (!goes_on(edit, sps_hz_call_data(edit->get, &edit->stored, &edit->result))) {
        return;
    }
    if (edit->stored.data == NULL) {
        finish_with(edit, SPS_ABSENT);
    }
    else if (goes_on(edit, sps_hz_session_read(edit->stored, &edit->changed, edit->task.pool,
                                               &edit->result))) {
        apply_changes(edit);
    }
}

static void session_locked(void *baton)
{
    sps_hz_edit_t *edit = baton;
    if (lock_granted(edit, &edit->session)) {
        edit->get = sps_hz_map_get(&edit->session.key);
        then(edit, fetched);
    }
}

static void wait_for_session(sps_hz_edit_t *edit, int64_t lease)
{
    edit->lock = sps_hz_map_try_lock(&edit->session.key, SPS_HZ_LOCK_WAIT, lease);
    then(edit, session_locked);
}

static void first_try_answered(void *baton)
{
    sps_hz_edit_t *edit = baton;
    if (!lock_answered(edit, &edit->session)) {
        return;
    }
    if (edit->session.held) {
        fetched(edit);
    }
    else {
        wait_for_session(edit, SPS_HZ_LEASE);
    }
}

static void open_session(sps_hz_edit_t *edit)
{
    const sps_change_t *change = edit->change;
    if (change->id == NULL) {
        sps_hz_format_t format = edit->task.client->cluster->format;
        edit->changed = sps_hz_session_create(format, change, edit->task.pool);
        apply_changes(edit);
        return;
    }
    edit->session.key = sps_hz_key(&edit->task, change->id);
    edit->session.key.owner = SPS_HZ_TTL_OWNER;
    if (!sps_hz_change_is_plain(change)) {
        wait_for_session(edit, lease_past_deadline(edit));
        return;
    }
    /* With no wait, since the get would overtake a lock that waited. */
    edit->lock = sps_hz_map_try_lock(&edit->session.key, 0, SPS_HZ_LEASE);
    edit->get = sps_hz_map_get(&edit->session.key);
    then(edit, first_try_answered);
}

static void user_locked(void *baton)
{
    sps_hz_edit_t *edit = baton;
    if (lock_granted(edit, &edit->user)) {
        open_session(edit);
    }
}

/* A query is no snapshot: it could see a session that is being rotated twice, or not at all. */
static bool needs_user_lock(const sps_change_t *change)
{
    return sps_cap_applies(change) ||
           (change->principal != NULL && change->id != NULL && change->new_id != NULL);
}

bool sps_hz_change_is_plain(const sps_change_t *change)
{
    return change->new_id == NULL && !sps_cap_applies(change);
}

sps_hz_edit_t *sps_hz_edit_start(sps_hz_client_t *client, sps_save_t *item, sps_deadline_t deadline,
                                 apr_pool_t *pool)
{
    sps_hz_edit_t *edit = apr_palloc(pool, sizeof *edit);
    *edit = (sps_hz_edit_t){
        .task = {.client = client, .pool = pool, .baton = edit},
        .deadline = deadline,
        .items = apr_array_make(pool, 1, sizeof(sps_save_t *)),
        .change = item->change,
    };
    sps_hz_edit_join(edit, item);
    if (needs_user_lock(item->change)) {
        const char *name = apr_pstrcat(pool, USER_KEY_PREFIX, item->change->principal, NULL);
        edit->user.key = sps_hz_key(&edit->task, name);
        edit->lock =
            sps_hz_map_try_lock(&edit->user.key, SPS_HZ_LOCK_WAIT, lease_past_deadline(edit));
        then(edit, user_locked);
    }
    else {
        open_session(edit);
    }
    return edit;
}

void sps_hz_edit_join(sps_hz_edit_t *edit, sps_save_t *item)
{
    APR_ARRAY_PUSH(edit->items, sps_save_t *) = item;
}

bool sps_hz_edit_in_doubt(const sps_hz_edit_t *edit)
{
    return edit->in_doubt;
}
