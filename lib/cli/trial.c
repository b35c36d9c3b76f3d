/* The life of a throwaway session on a real store, as steps that each check their own effect. */
#include "config.h"
#include "cli/trial.h"

#include <apr_strings.h>

#include "admin/record.h"
#include "admin/walk.h"
#include "base/text.h"
#include "codec/value.h"
#include "session/id.h"

/* Whatever cannot be removed expires after this many seconds. */
#define LIFETIME 600

/* Fits Spring's smallest column, MySQL's BLOB. */
#define LARGE_SIZE 60000

/* Characters of two, three and four bytes, and SQL's quote. */
#define WIDE_TEXT "o'\xC3\xA9\xE2\x98\x95\xF0\x9F\x8D\xB5"

/* A time at which no real session had expired. */
#define LONG_AGO 1000

struct sps_trial_t {
    sps_repository_t *repository;
    apr_pool_t *pool;
    sps_session_rules_t rules;
    sps_session_t *session;  /* as it should be stored */
    const char *user;        /* NULL until the login */
    apr_array_header_t *ids; /* all that a save was tried with */
    sps_reply_t reply;       /* to the last operation */
};

sps_trial_t *sps_trial_start(sps_repository_t *repository, apr_pool_t *pool)
{
    sps_trial_t *trial = apr_palloc(pool, sizeof *trial);

    *trial = (sps_trial_t){repository, pool, SPS_SESSION_RULES_DEFAULT,
                           .ids = apr_array_make(pool, 4, sizeof(const char *))};
    trial->rules.serializer = sps_repository_config(repository)->given->serializer;
    return trial;
}

/* ---- Operations ---- */

static sps_code_t expect(bool holds, const char *otherwise, sps_result_t *result)
{
    return holds ? sps_answer(result, SPS_OK) : sps_fail(result, SPS_E_STORE, "%s", otherwise);
}

static bool able(const sps_trial_t *trial, unsigned ability)
{
    return (sps_repository_config(trial->repository)->store.abilities & ability) != 0;
}

static const char *current_id(const sps_trial_t *trial)
{
    return sps_session_record(trial->session)->id;
}

static sps_code_t run(sps_trial_t *trial, sps_op_t op, sps_result_t *result)
{
    sps_repository_run(trial->repository, &op, &trial->reply, trial->pool);
    *result = trial->reply.result;
    return result->code;
}

static sps_code_t run_on(sps_trial_t *trial, sps_op_kind_t kind, const char *id,
                         sps_result_t *result)
{
    return run(trial, (sps_op_t){.kind = kind, .ids = &id, .count = 1}, result);
}

static sps_code_t send_change(sps_trial_t *trial, const sps_change_t *change, sps_result_t *result)
{
    if (change->new_id != NULL) {
        APR_ARRAY_PUSH(trial->ids, const char *) = change->new_id;
    }
    return run(trial, (sps_op_t){.kind = SPS_OP_SAVE, .change = change}, result);
}

/* For a save that the store has to turn down with `code`. */
static sps_code_t expect_refusal(sps_trial_t *trial, const sps_change_t *change, sps_code_t code,
                                 const char *otherwise, sps_result_t *result)
{
    sps_code_t answer = send_change(trial, change, result);

    return answer != code && sps_failed(answer) ? answer
                                                : expect(answer == code, otherwise, result);
}

static sps_code_t expect_gone(sps_trial_t *trial, const char *id, const char *otherwise,
                              sps_result_t *result)
{
    return run_on(trial, SPS_OP_LOAD, id, result) != SPS_OK
               ? result->code
               : expect(trial->reply.records->nelts == 0, otherwise, result);
}

/* By content: a column of JSON keeps that, and not the bytes. NULL if there is no such value. */
static const char *text_of(const sps_session_t *session, const char *name, apr_pool_t *pool)
{
    sps_bytes_t value = sps_session_get(session, name);
    sps_bytes_t text = {0};
    sps_result_t ignored;

    if (value.data != NULL &&
        sps_value_text(value, 2 * LARGE_SIZE, &text, pool, &ignored) != SPS_OK) {
        return "";
    }
    return (const char *)text.data;
}

static sps_code_t compare(sps_trial_t *trial, const sps_record_t *stored, sps_result_t *result)
{
    const sps_record_t *wanted = sps_session_record(trial->session);
    sps_session_t *loaded = sps_record_open(stored, trial->pool);
    const sps_login_t *user = sps_session_user(loaded);

    if (stored->created != wanted->created || stored->last_access != wanted->last_access ||
        stored->interval != wanted->interval) {
        return expect(false, "its times come back changed", result);
    }
    const apr_array_header_t *both =
        apr_array_append(trial->pool, wanted->attributes, stored->attributes);
    for (int i = 0; i < both->nelts; i++) {
        const char *name = APR_ARRAY_IDX(both, i, sps_attribute_t).name;
        if (!sps_attribute_reserved(name) &&
            !sps_text_same(text_of(loaded, name, trial->pool),
                           text_of(trial->session, name, trial->pool))) {
            return sps_fail(result, SPS_E_STORE, "the attribute '%s' does not come back as saved",
                            name);
        }
    }
    return expect(sps_text_same(user != NULL ? user->name : NULL, trial->user),
                  "its login does not come back as saved", result);
}

static sps_code_t read_back(sps_trial_t *trial, sps_result_t *result)
{
    if (run_on(trial, SPS_OP_LOAD, current_id(trial), result) != SPS_OK ||
        expect(trial->reply.records->nelts == 1, "what was saved cannot be loaded", result) !=
            SPS_OK) {
        return result->code;
    }
    return compare(trial, APR_ARRAY_IDX(trial->reply.records, 0, sps_record_t *), result);
}

/* Stores `changed`, a copy of the session, and on success makes it the session. */
static sps_code_t save(sps_trial_t *trial, sps_session_t *changed, sps_result_t *result)
{
    sps_change_t change;

    sps_session_change(changed, &change);
    if (send_change(trial, &change, result) != SPS_OK) {
        return result->code == SPS_ABSENT ? expect(false, "the save finds no session", result)
                                          : result->code;
    }
    sps_session_saved(changed);
    trial->session = changed;
    return SPS_OK;
}

/* With no text, removes the attribute. */
static sps_code_t write_attribute(sps_trial_t *trial, const char *name, const char *text,
                                  sps_result_t *result)
{
    sps_session_t *changed = sps_session_copy(trial->session);
    sps_code_t code = text != NULL ? sps_session_set_text(changed, name, text, result)
                                   : sps_session_set(changed, name, (sps_bytes_t){0}, result);

    return code != SPS_OK || save(trial, changed, result) != SPS_OK ? result->code
                                                                    : read_back(trial, result);
}

/* A change of one attribute that is not taken into the session. */
static sps_change_t stray_change(const sps_trial_t *trial)
{
    sps_session_t *changed = sps_session_copy(trial->session);
    sps_change_t change;
    sps_result_t ignored;

    sps_session_set_text(changed, "stray", "stray", &ignored);
    sps_session_change(changed, &change);
    return change;
}

/* ---- Steps ---- */

static sps_code_t reach(sps_trial_t *trial, sps_result_t *result)
{
    if (sps_session_create(&trial->rules, LIFETIME, &trial->session, trial->pool, result) !=
        SPS_OK) {
        return result->code;
    }
    return expect_gone(trial, current_id(trial), "an unused id loads a session", result);
}

static sps_code_t create(sps_trial_t *trial, sps_result_t *result)
{
    return write_attribute(trial, "first", "one", result);
}

static sps_code_t add_and_change(sps_trial_t *trial, sps_result_t *result)
{
    return write_attribute(trial, "second", "two", result) != SPS_OK
               ? result->code
               : write_attribute(trial, "first", "changed", result);
}

static sps_code_t remove_attribute(sps_trial_t *trial, sps_result_t *result)
{
    return write_attribute(trial, "second", NULL, result);
}

/* Leaves the session as it was, so that a value which came back wrong fails no later step. */
static sps_code_t try_attribute(sps_trial_t *trial, const char *name, const char *text,
                                sps_result_t *result)
{
    sps_result_t removal;

    write_attribute(trial, name, text, result);
    if (sps_session_get(trial->session, name).data != NULL &&
        write_attribute(trial, name, NULL, &removal) != SPS_OK && result->code == SPS_OK) {
        *result = removal;
    }
    return result->code;
}

static sps_code_t wide_text(sps_trial_t *trial, sps_result_t *result)
{
    return try_attribute(trial, WIDE_TEXT, WIDE_TEXT, result);
}

static sps_code_t large_value(sps_trial_t *trial, sps_result_t *result)
{
    char *text = apr_pcalloc(trial->pool, LARGE_SIZE + 1);

    return try_attribute(trial, "large", memset(text, 'x', LARGE_SIZE), result);
}

static sps_code_t condition(sps_trial_t *trial, sps_result_t *result)
{
    sps_change_t change = stray_change(trial);

    if (!able(trial, SPS_STORE_CONDITIONS)) {
        return sps_fail(result, SPS_E_UNSUPPORTED, "this store has no conditional saves");
    }
    change.expected = apr_array_make(trial->pool, 1, sizeof(sps_attribute_t));
    APR_ARRAY_PUSH(change.expected, sps_attribute_t) = (sps_attribute_t){.name = "first"};
    return expect_refusal(trial, &change, SPS_E_CONFLICT,
                          "a save goes through though its condition does not hold", result);
}

static sps_code_t touch(sps_trial_t *trial, sps_result_t *result)
{
    sps_touch_t later = {current_id(trial), sps_session_record(trial->session)->last_access + 1000,
                         SPS_PENDING};

    sps_session_set_last_access(trial->session, later.last_access);
    return run(trial, (sps_op_t){.kind = SPS_OP_TOUCH, .touches = &later, .count = 1}, result) !=
                   SPS_OK
               ? result->code
               : read_back(trial, result);
}

static sps_code_t change_id(sps_trial_t *trial, sps_result_t *result)
{
    sps_session_t *changed = sps_session_copy(trial->session);
    const char *old = current_id(trial);

    if (sps_session_rotate(changed, result) != SPS_OK || save(trial, changed, result) != SPS_OK ||
        read_back(trial, result) != SPS_OK) {
        return result->code;
    }
    return expect_gone(trial, old, "the old id still works", result);
}

/* With a cap where the store has one, since that takes the most locks and queries. */
static sps_code_t log_in(sps_trial_t *trial, sps_result_t *result)
{
    sps_session_t *changed = sps_session_copy(trial->session);
    sps_login_t login = {.name = apr_psprintf(trial->pool, "spring-session-verify-%.*s",
                                              SPS_ID_SHOWN, current_id(trial)),
                         .authorities = apr_array_make(trial->pool, 0, sizeof(const char *))};
    int cap = able(trial, SPS_STORE_FINDS) ? 1 : 0;

    if (sps_session_log_in(changed, &login, cap, SPS_CAP_EVICT_OLDEST, result) != SPS_OK) {
        return result->code = SPS_E_UNSUPPORTED;
    }
    if (save(trial, changed, result) != SPS_OK) {
        return result->code;
    }
    trial->user = login.name;
    return read_back(trial, result);
}

static sps_code_t needs_login(const sps_trial_t *trial, sps_result_t *result)
{
    return trial->user != NULL ? SPS_OK : sps_fail(result, SPS_E_UNSUPPORTED, "it needs the login");
}

static sps_code_t find(sps_trial_t *trial, sps_result_t *result)
{
    if (needs_login(trial, result) != SPS_OK ||
        run(trial, (sps_op_t){.kind = SPS_OP_FIND, .principal = trial->user}, result) != SPS_OK) {
        return result->code;
    }
    return expect(trial->reply.records->nelts == 1, "the user's session is not found", result);
}

static sps_code_t expect_listed(sps_trial_t *trial, sps_op_kind_t kind, const char *prefix,
                                sps_result_t *result)
{
    sps_walk_t walk =
        sps_walk_start(trial->repository, kind, (sps_page_t){.prefix = prefix}, trial->pool);

    while (sps_walk_next(&walk)) {
        if (walk.items->nelts > 0) {
            return sps_answer(result, SPS_OK);
        }
    }
    *result = walk.result;
    return result->code != SPS_OK ? result->code : expect(false, "it is not listed", result);
}

static sps_code_t list_sessions(sps_trial_t *trial, sps_result_t *result)
{
    const char *prefix = apr_pstrndup(trial->pool, current_id(trial), SPS_ID_SHOWN);

    return expect_listed(trial, SPS_OP_LIST, prefix, result);
}

static sps_code_t list_users(sps_trial_t *trial, sps_result_t *result)
{
    return needs_login(trial, result) != SPS_OK
               ? result->code
               : expect_listed(trial, SPS_OP_USERS, trial->user, result);
}

static sps_code_t delete_session(sps_trial_t *trial, sps_result_t *result)
{
    sps_change_t late = stray_change(trial);

    if (run_on(trial, SPS_OP_DELETE, late.id, result) != SPS_OK ||
        expect(trial->reply.ended->nelts == 1, "the delete finds no session", result) != SPS_OK ||
        expect_gone(trial, late.id, "the session is still there", result) != SPS_OK) {
        return result->code;
    }
    return expect_refusal(trial, &late, SPS_ABSENT, "a late save brings the session back", result);
}

static sps_code_t expire(sps_trial_t *trial, sps_result_t *result)
{
    sps_change_t change;

    if (sps_session_create(&trial->rules, 1, &trial->session, trial->pool, result) != SPS_OK ||
        save(trial, trial->session, result) != SPS_OK) {
        return result->code;
    }
    change = stray_change(trial);
    apr_sleep(apr_time_from_msec(1100));
    if (expect_gone(trial, change.id, "an expired session loads", result) != SPS_OK) {
        return result->code;
    }
    change.last_access = sps_now_ms();
    return expect_refusal(trial, &change, SPS_ABSENT, "a late save brings an expired session back",
                          result);
}

/* Straight to the store: the repository would sweep as of now, and so take real sessions. */
static sps_code_t sweep(sps_trial_t *trial, sps_result_t *result)
{
    const sps_repository_config_t *config = sps_repository_config(trial->repository);
    sps_deadline_t deadline = sps_deadline_in(config->given->timeout);
    apr_pool_t *pool = NULL;
    void *connection = NULL;

    if (config->provider->sweep == NULL || able(trial, SPS_STORE_LISTENS | SPS_STORE_LOCAL)) {
        return sps_fail(result, SPS_E_UNSUPPORTED,
                        "it cannot be tried here without taking real sessions");
    }
    apr_pool_create(&pool, trial->pool);
    sps_code_t code =
        config->provider->connect(config->store.self, pool, deadline, &connection, result);
    if (code == SPS_OK) {
        code = config->provider->sweep(connection, LONG_AGO, 1,
                                       apr_array_make(pool, 1, sizeof(sps_ended_t)), pool, deadline,
                                       result);
    }
    apr_pool_destroy(pool);
    return code;
}

static sps_code_t clean_up(sps_trial_t *trial, sps_result_t *result)
{
    sps_op_t op = {
        .kind = SPS_OP_DELETE, .ids = (const char **)trial->ids->elts, .count = trial->ids->nelts};
    sps_result_t why;

    if (op.count > 0 && run(trial, op, &why) != SPS_OK) {
        return sps_fail(result, why.code, "%.400s; what is left expires in %d minutes", why.message,
                        LIFETIME / 60);
    }
    return sps_answer(result, SPS_OK);
}

const sps_trial_step_t sps_trial_steps[] = {
    {"connect", SPS_TRIAL_VITAL, reach},
    {"create", SPS_TRIAL_VITAL, create},
    {"add and change attributes", SPS_TRIAL_VITAL, add_and_change},
    {"remove an attribute", SPS_TRIAL_VITAL, remove_attribute},
    {"non-ASCII text", SPS_TRIAL_ALONE, wide_text},
    {"a 60 kB value", SPS_TRIAL_ALONE, large_value},
    {"conditional save", SPS_TRIAL_VITAL, condition},
    {"touch", SPS_TRIAL_VITAL, touch},
    {"change the id", SPS_TRIAL_VITAL, change_id},
    {"log in", SPS_TRIAL_ALONE, log_in},
    {"find by user", SPS_TRIAL_ALONE, find},
    {"list sessions", SPS_TRIAL_ALONE, list_sessions},
    {"list users", SPS_TRIAL_ALONE, list_users},
    {"delete", SPS_TRIAL_ALONE, delete_session},
    {"expire", SPS_TRIAL_ALONE, expire},
    {"sweep", SPS_TRIAL_ALONE, sweep},
    {"clean up", SPS_TRIAL_ALWAYS, clean_up},
    {NULL, SPS_TRIAL_ALONE, NULL},
};
