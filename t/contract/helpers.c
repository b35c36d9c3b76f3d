#include "config.h"
#include "contract.h"

#include "../unit/inner_daemon.h"

#include <pthread.h>
#include <semaphore.h>
#include <stdlib.h>
#include <string.h>

#include <apr_hash.h>

#include "codec/security.h"
#include "codec/value.h"
#include "session/id.h"

#define CONNECTIONS 3
#define EVENT_POLL apr_time_from_msec(10)

sps_repository_t *nodes[NODES];

typedef struct sighting_t {
    int count;
    const char *principal;
} sighting_t;

static struct {
    pthread_mutex_t mutex;
    apr_pool_t *pool;
    apr_hash_t *by_id[SPS_EVENT_EXPIRED + 1]; /* of sighting_t */
} events = {.mutex = PTHREAD_MUTEX_INITIALIZER};

static void note_event(void *baton, const sps_event_t *event)
{
    (void)baton;
    pthread_mutex_lock(&events.mutex);
    sighting_t *sighting = apr_hash_get(events.by_id[event->type], event->id, APR_HASH_KEY_STRING);
    if (sighting == NULL) {
        sighting = apr_pcalloc(events.pool, sizeof *sighting);
        apr_hash_set(events.by_id[event->type], apr_pstrdup(events.pool, event->id),
                     APR_HASH_KEY_STRING, sighting);
    }
    sighting->count++;
    sighting->principal = apr_pstrdup(events.pool, event->principal);
    pthread_mutex_unlock(&events.mutex);
}

static sighting_t sighting_of(sps_event_type_t type, const char *id)
{
    pthread_mutex_lock(&events.mutex);
    const sighting_t *found = apr_hash_get(events.by_id[type], id, APR_HASH_KEY_STRING);
    sighting_t sighting = found != NULL ? *found : (sighting_t){0};
    pthread_mutex_unlock(&events.mutex);
    return sighting;
}

int events_seen(sps_event_type_t type, const char *id)
{
    return sighting_of(type, id).count;
}

bool event_comes(sps_event_type_t type, const char *id, const char *principal,
                 apr_interval_time_t timeout)
{
    sps_deadline_t deadline = sps_deadline_in(timeout);

    while (events_seen(type, id) == 0 && sps_deadline_left_ms(deadline) > 0) {
        apr_sleep(EVENT_POLL);
    }
    sighting_t sighting = sighting_of(type, id);
    return sighting.count > 0 &&
           (principal == NULL ||
            (sighting.principal != NULL && strcmp(sighting.principal, principal) == 0));
}

void nodes_start(apr_pool_t *root)
{
    sps_repository_config_t config = {.provider = subject.provider,
                                      .store = subject.store,
                                      .given = &subject.config,
                                      .connections = CONNECTIONS,
                                      .on_event = note_event};
    sps_result_t result;

    apr_pool_create(&events.pool, NULL);
    for (int type = 0; type <= SPS_EVENT_EXPIRED; type++) {
        events.by_id[type] = apr_hash_make(events.pool);
    }
    for (int i = 0; i < NODES; i++) {
        if (sps_repository_create(&config, &nodes[i], root, &result) != SPS_OK) {
            fprintf(stderr, "%s\n", result.message);
            exit(2);
        }
    }
    if (store_can(SPS_STORE_LISTENS)) {
        sps_repository_listen(nodes[0]);
    }
    for (int i = 0; i < NODES && subject.via != NULL; i++) {
        nodes[i] = inner_daemon_start(nodes[i], root);
    }
}

void assert_code_at(const sps_result_t *result, sps_code_t expected, const char *file, int line)
{
    if (result->code != expected) {
        _assert_true(false,
                     apr_psprintf(pool, "code %d (%s), expected %d", result->code, result->message,
                                  expected),
                     file, line);
    }
}

bool store_can(unsigned ability)
{
    return (subject.store.abilities & ability) != 0;
}

void need(unsigned abilities)
{
    if ((subject.store.abilities & abilities) != abilities) {
        skip();
    }
}

const char *new_id(void)
{
    const char *id = NULL;
    sps_result_t result;

    assert_int_equal(sps_id_generate(&id, pool, &result), SPS_OK);
    return id;
}

const char *new_user(void)
{
    return apr_psprintf(pool, "zoë o'neil %.8s", new_id());
}

const char *repeated(const char *text, int count)
{
    sps_buffer_t out = {.pool = pool};

    while (count-- > 0) {
        sps_buffer_add_text(&out, text);
    }
    return sps_buffer_text(&out);
}

sps_change_t *creation(const char *principal)
{
    sps_change_t *change = apr_palloc(pool, sizeof *change);
    int64_t now = sps_now_ms();

    *change = (sps_change_t){.created = now,
                             .last_access = now,
                             .attributes = apr_array_make(pool, 4, sizeof(sps_attribute_t))};
    with_interval(with_rotation(change), INTERVAL);
    return principal != NULL ? with_principal(change, principal) : change;
}

sps_change_t *update_of(const sps_record_t *record)
{
    sps_change_t *change = apr_palloc(pool, sizeof *change);
    const char *principal =
        record->principal != NULL ? record->principal : text_of(record, SPS_PRINCIPAL_ATTRIBUTE);

    *change = (sps_change_t){.id = record->id,
                             .primary_id = record->primary_id,
                             .created = record->created,
                             .last_access = record->last_access,
                             .interval = record->interval,
                             .principal = principal,
                             .old_principal = principal,
                             .attributes = apr_array_make(pool, 4, sizeof(sps_attribute_t))};
    return change;
}

sps_change_t *with_text(sps_change_t *change, const char *name, const char *text)
{
    sps_attribute_t attribute = {.name = name};
    sps_result_t result;

    if (text != NULL) {
        assert_int_equal(sps_value_encode_string(text, strlen(text), subject.config.serializer,
                                                 &attribute.value, pool, &result),
                         SPS_OK);
    }
    APR_ARRAY_PUSH(change->attributes, sps_attribute_t) = attribute;
    return change;
}

sps_change_t *with_rotation(sps_change_t *change)
{
    change->new_id = new_id();
    change->new_primary_id = new_id();
    return change;
}

sps_change_t *with_interval(sps_change_t *change, int32_t interval)
{
    change->set_interval = true;
    change->interval = interval;
    return change;
}

/* As in a real session, an attribute says the same, and some layouts have nothing else. */
sps_change_t *with_principal(sps_change_t *change, const char *principal)
{
    change->set_principal = true;
    change->principal = principal;
    return with_text(change, SPS_PRINCIPAL_ATTRIBUTE, principal);
}

sps_change_t *used_ago(sps_change_t *change, int seconds)
{
    change->created = change->last_access -= seconds * INT64_C(1000);
    return change;
}

sps_change_t *with_mark(sps_change_t *change)
{
    sps_attribute_t mark = {.name = SPS_EXPIRED_ATTRIBUTE};
    sps_result_t result;

    assert_int_equal(sps_value_encode(json_true(), (sps_bytes_t){0}, subject.config.serializer,
                                      &mark.value, pool, &result),
                     SPS_OK);
    APR_ARRAY_PUSH(change->attributes, sps_attribute_t) = mark;
    return change;
}

static sps_op_t id_op(sps_op_kind_t kind, const char *id)
{
    return (sps_op_t){.kind = kind, .count = 1, .ids = apr_pmemdup(pool, &id, sizeof id)};
}

sps_op_t save_op(const sps_change_t *change)
{
    return (sps_op_t){.kind = SPS_OP_SAVE, .change = change};
}

sps_op_t delete_op(const char *id)
{
    return id_op(SPS_OP_DELETE, id);
}

sps_op_t touch_op(const char *id, int64_t last_access)
{
    sps_touch_t touch = {.id = id, .last_access = last_access};

    return (sps_op_t){
        .kind = SPS_OP_TOUCH, .count = 1, .touches = apr_pmemdup(pool, &touch, sizeof touch)};
}

sps_reply_t *run(sps_op_t op)
{
    sps_reply_t *reply = apr_pcalloc(pool, sizeof *reply);
    bool reads = op.kind == SPS_OP_LOAD || op.kind == SPS_OP_FIND;

    sps_repository_run(nodes[reads], &op, reply, pool);
    return reply;
}

const sps_record_t *stored(const sps_change_t *change)
{
    assert_code(&run(save_op(change))->result, SPS_OK);
    return load(change->new_id != NULL ? change->new_id : change->id);
}

const sps_record_t *load(const char *id)
{
    const sps_reply_t *reply = run(id_op(SPS_OP_LOAD, id));

    assert_code(&reply->result, SPS_OK);
    return reply->records->nelts > 0 ? APR_ARRAY_IDX(reply->records, 0, sps_record_t *) : NULL;
}

const apr_array_header_t *find(const char *principal)
{
    const sps_reply_t *reply = run((sps_op_t){.kind = SPS_OP_FIND, .principal = principal});

    assert_code(&reply->result, SPS_OK);
    return reply->records;
}

typedef struct runner_t {
    outcome_t *outcome;
    sem_t *finished;
} runner_t;

static void finish(void *baton, const sps_reply_t *reply)
{
    const runner_t *runner = baton;
    bool fine = reply->result.code == SPS_OK;

    *runner->outcome = (outcome_t){.result = reply->result,
                                   .records = fine && reply->records ? reply->records->nelts : 0,
                                   .ended = fine && reply->ended ? reply->ended->nelts : 0};
    sem_post(runner->finished);
}

outcome_t *race(const sps_op_t *ops, int count, int node_count)
{
    outcome_t *outcomes = apr_pcalloc(pool, sizeof *outcomes * (size_t)count);
    runner_t *runners = apr_palloc(pool, sizeof *runners * (size_t)count);
    sem_t finished;

    sem_init(&finished, 0, 0);
    for (int i = 0; i < count; i++) {
        runners[i] = (runner_t){&outcomes[i], &finished};
        sps_repository_submit(nodes[i % node_count], &ops[i], finish, &runners[i]);
    }
    for (int waiting = count; waiting > 0;) {
        waiting -= sem_wait(&finished) == 0;
    }
    sem_destroy(&finished);
    return outcomes;
}

const sps_change_t *const *many_sessions(const char *principal, int count)
{
    const sps_change_t **changes = apr_palloc(pool, sizeof *changes * (size_t)count);
    sps_op_t *ops = apr_palloc(pool, sizeof *ops * (size_t)count);

    for (int i = 0; i < count; i++) {
        changes[i] = with_text(creation(principal), "n", apr_itoa(pool, i));
        ops[i] = save_op(changes[i]);
    }
    const outcome_t *outcomes = race(ops, count, NODES);
    for (int i = 0; i < count; i++) {
        assert_code(&outcomes[i].result, SPS_OK);
    }
    return changes;
}

const char *text_of(const sps_record_t *record, const char *name)
{
    const char *text = NULL;
    sps_result_t result;

    assert_non_null(record);
    for (int i = 0; i < record->attributes->nelts; i++) {
        const sps_attribute_t *attribute = &APR_ARRAY_IDX(record->attributes, i, sps_attribute_t);
        if (strcmp(attribute->name, name) == 0) {
            assert_int_equal(sps_value_read_string(attribute->value, &text, pool, &result), SPS_OK);
        }
    }
    return text;
}

int attribute_count(const sps_record_t *record)
{
    bool has_principal = text_of(record, SPS_PRINCIPAL_ATTRIBUTE) != NULL;

    return record->attributes->nelts - has_principal;
}

bool lists(const apr_array_header_t *records, const char *id)
{
    for (int i = 0; i < records->nelts; i++) {
        if (strcmp(APR_ARRAY_IDX(records, i, sps_record_t *)->id, id) == 0) {
            return true;
        }
    }
    return false;
}
