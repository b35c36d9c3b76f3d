/* Turns an app's calls into commands for a unit of work. */
#include "config.h"
#include "daemon/apps/visit.h"

#include <apr_sha1.h>
#include <apr_strings.h>
#include <apr_uuid.h>

#include "base/log_tag.h"
#include "base/text.h"
#include "codec/value.h"
#include "daemon/apps/lease.h"
#include "daemon/apps/variables.h"

static bool is_shared(const sps_visit_t *visit)
{
    return visit->call.name == NULL;
}

static sps_serializer_t serializer_of(const sps_visit_t *visit)
{
    return visit->store.rules->serializer;
}

static sps_variables_t variables_of(const sps_visit_t *visit, const sps_commands_t *commands)
{
    return (sps_variables_t){.packer = {.session = visit->unit.draft.session,
                                        .serializer = serializer_of(visit),
                                        .in_pieces = visit->in_pieces,
                                        .changes = commands->encoded},
                             .format = sps_php_format(visit->call.format),
                             .shared = is_shared(visit),
                             .exported = visit->ticket.exported,
                             .pool = visit->pool};
}

static sps_commands_t no_commands(const sps_visit_t *visit)
{
    return (sps_commands_t){.encoded = apr_array_make(visit->pool, 4, sizeof(sps_attribute_t))};
}

/* ---- Which session ---- */

/* A session of the app's own is stored under a name-based UUID, which no random one can equal. The
 * login is part of the name, so what was used under a login cannot be reached without it. */
static const char *own_id(const sps_call_t *call, const char *login, apr_pool_t *pool)
{
    const char *const parts[] = {call->name, call->id, login};
    unsigned char digest[APR_SHA1_DIGESTSIZE];
    char *text = apr_palloc(pool, APR_UUID_FORMATTED_LENGTH + 1);
    apr_sha1_ctx_t hash;
    apr_uuid_t uuid;

    apr_sha1_init(&hash);
    for (size_t i = 0; i < sizeof parts / sizeof *parts; i++) {
        apr_sha1_update(&hash, parts[i], (unsigned)strlen(parts[i]) + 1);
    }
    apr_sha1_final(digest, &hash);
    memcpy(uuid.data, digest, sizeof uuid.data);
    uuid.data[6] = (uuid.data[6] & 0x0F) | 0x50; /* version 5 */
    uuid.data[8] = (uuid.data[8] & 0x3F) | 0x80; /* variant 1 */
    apr_uuid_format(text, &uuid);
    return text;
}

static void add_id(sps_visit_t *visit, const char *id)
{
    if (id != NULL && sps_id_valid(id)) {
        visit->ids.ids[visit->ids.count++] = id;
    }
}

static void choose_ids(sps_visit_t *visit)
{
    const sps_call_t *call = &visit->call;

    visit->ids = (sps_candidates_t){0};
    if (is_shared(visit)) {
        add_id(visit, call->id);
        add_id(visit, call->next_id);
        return;
    }
    if (visit->ticket.login != NULL) {
        add_id(visit, own_id(call, visit->ticket.login, visit->pool));
    }
    add_id(visit, own_id(call, "", visit->pool));
}

/* PHP's idle time is for its own sessions. The shared one keeps the module's. */
static void choose_options(sps_visit_t *visit)
{
    int64_t idle_time = visit->call.idle_time;

    visit->options = (sps_unit_options_t){
        .never_create = is_shared(visit) && visit->ticket.never_create,
        .interval = visit->ticket.interval,
        .max_lifetime = visit->ticket.max_lifetime,
        .takes_private = !is_shared(visit),
    };
    if (!is_shared(visit) && idle_time > 0) {
        visit->options.interval = idle_time < INT32_MAX ? (int32_t)idle_time : INT32_MAX;
    }
}

static sps_code_t admit(sps_visit_t *visit, const sps_apps_config_t *config, sps_result_t *result)
{
    const sps_call_t *call = &visit->call;

    visit->admitted = sps_ticket_verify(call->ticket, config->secret, &visit->ticket, visit->pool);
    if (!visit->admitted) {
        return sps_fail(result, SPS_E_INVALID, "the ticket is not from this run of httpd");
    }
    if (call->deadline <= sps_deadline_in(0)) {
        return sps_fail(result, SPS_E_TIMEOUT, "the call reached the daemon too late");
    }
    if (!config->find_store(&visit->ticket, &visit->store)) {
        return sps_fail(result, SPS_E_UNAVAILABLE,
                        "the store of this request is no longer in httpd's configuration");
    }
    choose_ids(visit);
    choose_options(visit);
    return SPS_OK;
}

/* ---- The store ---- */

/* SPS_ABSENT if there is no session. */
static sps_code_t load(sps_visit_t *visit, sps_result_t *result)
{
    sps_unit_init(&visit->unit, &visit->store, visit->pool);
    if (is_shared(visit) && (visit->ticket.id_settled || visit->call.next_id != NULL)) {
        sps_unit_settle_id(&visit->unit);
    }
    sps_unit_load(&visit->unit, &visit->ids, &visit->options);
    if (visit->unit.load_failure != NULL) {
        *result = *visit->unit.load_failure;
        return result->code;
    }
    return sps_answer(result, visit->unit.draft.session != NULL ? SPS_OK : SPS_ABSENT);
}

/* Takes over the session that the previous visit opened, if it is this one's. */
static bool resume(sps_visit_t *visit, const sps_visit_t *previous)
{
    if (previous == NULL || previous->call.type > SPS_CALL_OPEN || previous->reply.id == NULL ||
        previous->store.baton != visit->store.baton || is_shared(previous) != is_shared(visit) ||
        visit->ids.count == 0 || !sps_text_same(previous->reply.id, visit->ids.ids[0])) {
        return false;
    }
    visit->unit = previous->unit;
    return true;
}

/* SPS_ABSENT if the session has ended. */
static sps_code_t commit(sps_visit_t *visit, const sps_commands_t *commands, sps_result_t *result)
{
    sps_code_t code = sps_unit_apply(&visit->unit, commands, &visit->options, result);

    if (code != SPS_OK) {
        return code;
    }
    if (sps_unit_save(&visit->unit, NULL) != SPS_OK) {
        *result = *visit->unit.failure;
        return result->code;
    }
    return sps_answer(result, visit->unit.gone ? SPS_ABSENT : SPS_OK);
}

/* ---- Opening ---- */

static void add_all(sps_commands_t *commands, const sps_session_t *session)
{
    apr_array_cat(commands->encoded, sps_session_record(session)->attributes);
}

/* Creates the session; or, at its first use under a login, moves it to that login's id. */
static void settle_own(sps_visit_t *visit, sps_commands_t *commands)
{
    const sps_session_t *session = visit->unit.draft.session;
    const char *name = sps_text_printable(visit->call.name, visit->pool);
    sps_attribute_t mark = {.name = SPS_PRIVATE_ATTRIBUTE};
    sps_result_t cannot_fail;

    if (session != NULL && sps_text_same(sps_session_stored_id(session), visit->ids.ids[0])) {
        commands->interval = visit->options.interval;
        commands->has_interval = sps_session_record(session)->interval != commands->interval;
        return;
    }
    if (session != NULL) {
        commands->invalidate = true;
        add_all(commands, session);
    }
    commands->create = true;
    sps_unit_reserve_id(&visit->unit, visit->ids.ids[0]);
    sps_value_encode_string(name, strlen(name), serializer_of(visit), &mark.value, visit->pool,
                            &cannot_fail);
    APR_ARRAY_PUSH(commands->encoded, sps_attribute_t) = mark;
}

static sps_code_t lock(sps_visit_t *visit, sps_commands_t *commands, sps_result_t *result)
{
    const sps_session_t *session = visit->unit.draft.session;

    if (session != NULL && sps_lease_is_held(session, visit->call.lease, visit->pool)) {
        visit->reply.lease = visit->call.lease;
        return SPS_OK;
    }
    if ((visit->store.store->abilities & SPS_STORE_CONDITIONS) == 0) {
        return sps_fail(result, SPS_E_UNSUPPORTED,
                        "spring_session.lock cannot work: this store has no conditional save");
    }
    return sps_lease_take(commands, session, visit->call.lease_time, serializer_of(visit),
                          &visit->reply.lease, result);
}

/* Stores all that opening takes, which most often is nothing. */
static sps_code_t prepare(sps_visit_t *visit, sps_result_t *result)
{
    sps_commands_t commands = no_commands(visit);

    if (!is_shared(visit)) {
        settle_own(visit, &commands);
    }
    else if (visit->unit.draft.session == NULL) {
        commands.create = true;
    }
    if (visit->call.lease_time > 0 && lock(visit, &commands, result) != SPS_OK) {
        return result->code;
    }
    if (!is_shared(visit) && visit->ticket.touch) { /* httpd touches the shared one */
        sps_unit_touch(&visit->unit, &visit->options);
    }
    sps_code_t code = commit(visit, &commands, result);

    /* Between the load and the lock, another request may have come and gone. */
    if (code == SPS_OK && commands.expected != NULL) {
        code = load(visit, result);
    }
    return code != SPS_ABSENT ? code : sps_fail(result, SPS_E_CONFLICT, "the session has ended");
}

static sps_code_t open_session(sps_visit_t *visit, sps_result_t *result)
{
    sps_code_t code = load(visit, result);

    if (sps_failed(code) || (code == SPS_ABSENT && visit->call.type == SPS_CALL_FIND)) {
        return code;
    }
    if (prepare(visit, result) != SPS_OK) {
        visit->reply.lease = NULL;
        return result->code;
    }
    sps_variables_t variables = variables_of(visit, &(sps_commands_t){0});
    return sps_variables_read(&variables, &visit->reply.data, result);
}

/* ---- Changing ---- */

/* An id that a script makes up asks for a new one; but it must not take another's for its own. */
static sps_code_t rotate(const sps_visit_t *visit, sps_commands_t *commands, sps_result_t *result)
{
    const char *chosen = visit->call.chosen;
    const char *id = chosen != NULL ? sps_id_decode(chosen, strlen(chosen), visit->pool) : NULL;

    commands->rotate = id == NULL || !sps_id_is_uuid(id);
    if (!is_shared(visit) || (!commands->rotate && !sps_text_same(id, visit->unit.stored_id))) {
        return sps_fail(result, SPS_E_INVALID,
                        "session_id() cannot choose another shared session than the request's");
    }
    return SPS_OK;
}

static sps_code_t describe(const sps_visit_t *visit, sps_commands_t *commands, sps_result_t *result)
{
    sps_variables_t variables = variables_of(visit, commands);

    switch (visit->call.type) {
    case SPS_CALL_WRITE:
        return sps_variables_write(&variables, visit->call.before, visit->call.after, result);
    case SPS_CALL_ROTATE:
        return rotate(visit, commands, result);
    case SPS_CALL_DISCARD:
        sps_variables_drop_packed(&variables);
        return SPS_OK;
    default:
        commands->invalidate = visit->call.type == SPS_CALL_DESTROY;
        return SPS_OK;
    }
}

/* A logout needs no lock. */
static sps_code_t try_change(sps_visit_t *visit, sps_result_t *result)
{
    const sps_call_t *call = &visit->call;
    sps_commands_t commands = no_commands(visit);

    if (describe(visit, &commands, result) != SPS_OK) {
        return result->code;
    }
    if (call->lease == NULL || commands.invalidate) {
        return commit(visit, &commands, result);
    }
    sps_lease_require(&commands, call->lease, serializer_of(visit));
    if (!call->keeps_lease) {
        sps_lease_end(&commands);
    }
    if (!sps_lease_is_held(visit->unit.draft.session, call->lease, visit->pool) ||
        commit(visit, &commands, result) == SPS_E_CONFLICT) {
        return sps_fail(result, SPS_E_CONFLICT,
                        "the script held the lock for longer than spring_session.lock_lease, and "
                        "another request has taken it");
    }
    return result->code;
}

static sps_code_t load_and_change(sps_visit_t *visit, sps_result_t *result)
{
    return load(visit, result) == SPS_OK ? try_change(visit, result) : result->code;
}

static sps_code_t change_session(sps_visit_t *visit, const sps_visit_t *previous,
                                 sps_result_t *result)
{
    bool resumed = resume(visit, previous);
    sps_code_t code = resumed ? try_change(visit, result) : SPS_ABSENT;

    /* A login in this response may have moved the shared session to the next id. */
    if (!resumed || (code == SPS_ABSENT && is_shared(visit) && visit->ids.count > 1)) {
        code = load_and_change(visit, result);
    }
    if (code == SPS_E_TOO_LARGE && visit->unit.failure != NULL) { /* for the store, not for us */
        visit->in_pieces = true;
        code = load_and_change(visit, result);
    }
    if (code == SPS_OK && !visit->call.keeps_lease) {
        visit->reply.lease = NULL;
    }
    if (code == SPS_ABSENT && visit->call.type < SPS_CALL_DISCARD) {
        return sps_fail(result, SPS_E_CONFLICT,
                        "the session has ended or changed its id since the script opened it");
    }
    return code != SPS_ABSENT ? code : SPS_OK;
}

static sps_code_t serve(sps_visit_t *visit, const sps_visit_t *previous, sps_result_t *result)
{
    if (visit->call.type == SPS_CALL_HELLO) {
        return SPS_OK;
    }
    if (visit->call.type <= SPS_CALL_OPEN) {
        return open_session(visit, result);
    }
    visit->reply.lease = visit->call.lease;
    return change_session(visit, previous, result);
}

void sps_visit_serve(sps_visit_t *visit, const sps_visit_t *previous,
                     const sps_apps_config_t *config)
{
    sps_result_t *result = &visit->reply.result;
    sps_code_t code = admit(visit, config, result);

    if (code == SPS_OK) {
        code = serve(visit, previous, result);
    }
    if (code == SPS_OK) {
        sps_answer(result, SPS_OK);
        visit->reply.id = apr_pstrdup(visit->pool, visit->unit.stored_id);
    }

    /* A script can hide PHP's warning. The repository logs the store's faults itself. */
    if (visit->admitted && visit->call.type == SPS_CALL_WRITE && code != SPS_OK &&
        !sps_is_store_fault(code)) {
        sps_log(&config->log, SPS_LOG_WARNING, SPS_LOGNO(0401) "$_SESSION not saved: %s",
                result->message);
    }
}

void sps_visit_abandon(sps_visit_t *visit, const sps_apps_config_t *config)
{
    sps_visit_t release = {.pool = visit->pool, .call = visit->call};

    if (visit->reply.lease == NULL) {
        return;
    }
    release.call.type = SPS_CALL_RELEASE;
    release.call.deadline = sps_deadline_in(APR_USEC_PER_SEC);
    release.call.lease = visit->reply.lease;
    release.call.keeps_lease = false;
    if (is_shared(visit) && visit->reply.id != NULL) {
        release.call.id = visit->reply.id;
    }
    sps_visit_serve(&release, NULL, config);
}
