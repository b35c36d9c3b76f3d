/* Walking through the map, a page at a time. Members hand out one partition's entries in steps,
 * each with the pointers from which the next goes on. */
#include "config.h"
#include "store/hazelcast/operations.h"

#include <apr_strings.h>

#include "store/common/rules.h"
#include "store/hazelcast/data.h"

#define SEARCH_STEP 500 /* entries in a step, where most will not have the prefix */
#define PAGE_BYTES ((apr_size_t)16 << 20)

typedef struct walk_t {
    sps_hz_task_t task;
    sps_page_t *page;
    sps_deadline_t deadline;
    sps_result_t *result;
    apr_size_t bytes; /* of the entries read, wanted or not, which all stay in the pool */
} walk_t;

/* Whether the page wants the session. */
typedef bool filter_fn(const sps_page_t *page, const sps_hz_session_t *session);

static walk_t begin(void *connection, sps_page_t *page, apr_pool_t *pool, sps_deadline_t deadline,
                    sps_result_t *result)
{
    sps_hz_client_begin(connection, pool);
    return (walk_t){{.client = connection, .pool = pool}, page, deadline, result, 0};
}

static sps_code_t run(const walk_t *walk)
{
    return sps_hz_client_run(walk->task.client, walk->deadline, walk->result);
}

/* What is in a foreign format is no session of ours. */
static void add_session(const walk_t *walk, sps_bytes_t value, filter_fn *wanted,
                        apr_array_header_t *sessions)
{
    sps_hz_session_t *session = NULL;
    sps_result_t ignored;

    if (value.data != NULL &&
        sps_hz_session_read(value, &session, walk->task.pool, &ignored) == SPS_OK &&
        wanted(walk->page, session)) {
        APR_ARRAY_PUSH(sessions, sps_hz_session_t *) = session;
    }
}

/* In a page, a place is its partition and then its pointers. */
static sps_code_t read_place(const walk_t *walk, sps_hz_place_t *place)
{
    uint64_t numbers[1 + SPS_HZ_POINTER_WORDS] = {0};
    int count = sps_page_read_place(walk->page, numbers, 1 + SPS_HZ_POINTER_WORDS, walk->result);

    if (count < 0 || (count > 0 && count % 2 == 0) ||
        numbers[0] >= (uint64_t)walk->task.client->partitions) {
        return sps_fail_place(walk->result);
    }
    *place = (sps_hz_place_t){.partition = (int32_t)numbers[0], .words = count > 0 ? count - 1 : 0};
    for (int i = 0; i < place->words; i++) {
        place->pointers[i] = (uint32_t)numbers[1 + i];
    }
    return SPS_OK;
}

static void write_place(const walk_t *walk, const sps_hz_place_t *place)
{
    uint64_t numbers[1 + SPS_HZ_POINTER_WORDS] = {(uint64_t)place->partition};

    for (int i = 0; i < place->words; i++) {
        numbers[1 + i] = place->pointers[i];
    }
    walk->page->next = NULL;
    if (place->partition < walk->task.client->partitions) {
        sps_page_set_next(walk->page, numbers, 1 + place->words, walk->task.pool);
    }
}

static sps_code_t take_step(walk_t *walk, sps_hz_place_t *place, filter_fn *wanted,
                            apr_array_header_t *sessions)
{
    int room = walk->page->limit - sessions->nelts;
    bool searching = walk->page->prefix != NULL && *walk->page->prefix != '\0';
    const sps_hz_call_t *call =
        sps_hz_map_fetch(&walk->task, place, searching ? SEARCH_STEP : (room > 0 ? room : 1));
    apr_array_header_t *entries = apr_array_make(walk->task.pool, 16, sizeof(sps_bytes_t));
    sps_hz_message_t reply;

    if (run(walk) != SPS_OK || sps_hz_call_check(call, walk->result) != SPS_OK) {
        return walk->result->code;
    }
    reply = call->reply;
    walk->bytes += reply.frames.size;
    if (!sps_hz_map_fetched(&reply, place, entries)) {
        return sps_fail(walk->result, SPS_E_STORE, "Hazelcast sent a malformed page of entries");
    }
    for (int i = 1; i < entries->nelts; i += 2) {
        add_session(walk, APR_ARRAY_IDX(entries, i, sps_bytes_t), wanted, sessions);
    }
    return SPS_OK;
}

static sps_code_t walk_map(walk_t *walk, filter_fn *wanted, apr_array_header_t *sessions)
{
    sps_deadline_t until = sps_page_time_up(walk->deadline);
    sps_hz_place_t place;

    if (read_place(walk, &place) != SPS_OK) {
        return walk->result->code;
    }
    do {
        if (take_step(walk, &place, wanted, sessions) != SPS_OK) {
            return walk->result->code;
        }
    } while (place.partition < walk->task.client->partitions &&
             sessions->nelts < walk->page->limit && walk->bytes < PAGE_BYTES &&
             sps_deadline_left_ms(until) > 0);
    write_place(walk, &place);
    return SPS_OK;
}

/* The ids, of const char *, that a query for a user's keys has brought. */
static sps_code_t read_ids(const walk_t *walk, const sps_hz_call_t *query, apr_array_header_t **ids)
{
    apr_array_header_t *keys = NULL;

    *ids = apr_array_make(walk->task.pool, 4, sizeof(const char *));
    if (sps_hz_query_read(query, &keys, walk->result) != SPS_OK) {
        return walk->result->code;
    }
    for (int i = 0; i < keys->nelts; i++) {
        sps_hz_input_t input;
        int32_t type = sps_hz_data_open(APR_ARRAY_IDX(keys, i, sps_bytes_t), &input);
        sps_bytes_t id = sps_hz_read_string(&input);
        if (type == SPS_HZ_TYPE_STRING && id.data != NULL) {
            APR_ARRAY_PUSH(*ids, const char *) =
                apr_pstrmemdup(walk->task.pool, (const char *)id.data, id.size);
        }
    }
    return SPS_OK;
}

static bool is_of_principal(const sps_page_t *page, const sps_hz_session_t *session)
{
    return sps_hz_session_may_be_of(session, page->principal);
}

static sps_code_t walk_user(walk_t *walk, apr_array_header_t *sessions)
{
    const sps_hz_call_t *query =
        sps_hz_map_keys(&walk->task, SPS_HZ_PRINCIPAL, walk->page->principal);
    apr_array_header_t *ids = NULL;

    if (run(walk) != SPS_OK || read_ids(walk, query, &ids) != SPS_OK) {
        return walk->result->code;
    }
    sps_page_keep_ids(walk->page, ids);
    sps_hz_call_t **gets = apr_palloc(walk->task.pool, ids->nelts * sizeof *gets);
    for (int i = 0; i < ids->nelts; i++) {
        sps_hz_key_t key = sps_hz_key(&walk->task, APR_ARRAY_IDX(ids, i, const char *));
        gets[i] = sps_hz_map_get(&key);
    }
    sps_code_t code = run(walk);
    for (int i = 0; i < ids->nelts && code == SPS_OK; i++) {
        sps_bytes_t value = {0};
        code = sps_hz_call_data(gets[i], &value, walk->result);
        add_session(walk, value, is_of_principal, sessions);
    }
    return code;
}

static bool has_wanted_id(const sps_page_t *page, const sps_hz_session_t *session)
{
    return sps_page_wants(page, session->id);
}

sps_code_t sps_hz_list(void *connection, sps_page_t *page, apr_array_header_t *records,
                       apr_pool_t *pool, sps_deadline_t deadline, sps_result_t *result)
{
    walk_t walk = begin(connection, page, pool, deadline, result);
    apr_array_header_t *sessions = apr_array_make(pool, 16, sizeof(sps_hz_session_t *));
    sps_code_t code = page->principal != NULL ? walk_user(&walk, sessions)
                                              : walk_map(&walk, has_wanted_id, sessions);

    sps_hz_add_records(sessions, page->principal, records, pool);
    return code;
}

/* ---- Users. Nothing lists those, so each is reported where the walk meets its lowest id. ---- */

typedef struct sighting_t {
    const char *name;
    sps_hz_call_t *query;
} sighting_t;

static bool has_wanted_user(const sps_page_t *page, const sps_hz_session_t *session)
{
    const char *name = sps_hz_session_summary(session, session->pool)->principal;

    return name != NULL && sps_page_wants(page, name);
}

/* Asks for the keys of each of these sessions' users, and notes the sessions' ids in `met`. */
static apr_array_header_t *ask_for_keys(walk_t *walk, const apr_array_header_t *sessions,
                                        apr_hash_t *met)
{
    apr_pool_t *pool = walk->task.pool;
    apr_array_header_t *sightings = apr_array_make(pool, sessions->nelts, sizeof(sighting_t));
    apr_hash_t *asked = apr_hash_make(pool);

    for (int i = 0; i < sessions->nelts; i++) {
        const sps_record_t *record =
            sps_hz_session_summary(APR_ARRAY_IDX(sessions, i, sps_hz_session_t *), pool);
        apr_hash_set(met, record->id, APR_HASH_KEY_STRING, record);
        if (apr_hash_get(asked, record->principal, APR_HASH_KEY_STRING) == NULL) {
            apr_hash_set(asked, record->principal, APR_HASH_KEY_STRING, record);
            APR_ARRAY_PUSH(sightings, sighting_t) =
                (sighting_t){record->principal,
                             sps_hz_map_keys(&walk->task, SPS_HZ_PRINCIPAL, record->principal)};
        }
    }
    return sightings;
}

/* Asks for the user's sessions if the lowest id is among those met; otherwise drops the query. */
static sps_code_t ask_for_sessions(walk_t *walk, sighting_t *sighting, apr_hash_t *met)
{
    apr_array_header_t *ids = NULL;

    if (read_ids(walk, sighting->query, &ids) != SPS_OK) {
        return walk->result->code;
    }
    sps_page_keep_ids(&(sps_page_t){.limit = 1}, ids);
    bool due = ids->nelts > 0 &&
               apr_hash_get(met, APR_ARRAY_IDX(ids, 0, const char *), APR_HASH_KEY_STRING) != NULL;
    sighting->query = due ? sps_hz_find_ask(&walk->task, sighting->name) : NULL;
    return SPS_OK;
}

static sps_code_t add_user(const walk_t *walk, const sighting_t *sighting,
                           apr_array_header_t *users)
{
    apr_pool_t *pool = walk->task.pool;
    sps_user_t user = {.name = sighting->name};
    apr_array_header_t *sessions = NULL;

    if (sighting->query == NULL) {
        return SPS_OK;
    }
    sps_code_t code = sps_hz_find_read(sighting->query, user.name, &sessions, walk->result);
    for (int i = 0; i < sessions->nelts; i++) {
        const sps_hz_session_t *session = APR_ARRAY_IDX(sessions, i, sps_hz_session_t *);
        sps_user_add_session(&user, sps_hz_session_summary(session, pool), walk->page->now, pool);
    }
    if (user.sessions > 0) {
        APR_ARRAY_PUSH(users, sps_user_t) = user;
    }
    return code;
}

sps_code_t sps_hz_list_users(void *connection, sps_page_t *page, apr_array_header_t *users,
                             apr_pool_t *pool, sps_deadline_t deadline, sps_result_t *result)
{
    walk_t walk = begin(connection, page, pool, deadline, result);
    apr_array_header_t *sessions = apr_array_make(pool, 16, sizeof(sps_hz_session_t *));
    apr_hash_t *met = apr_hash_make(pool);

    if (walk_map(&walk, has_wanted_user, sessions) != SPS_OK) {
        return result->code;
    }
    apr_array_header_t *sightings = ask_for_keys(&walk, sessions, met);
    sps_code_t code = run(&walk);
    for (int i = 0; i < sightings->nelts && code == SPS_OK; i++) {
        code = ask_for_sessions(&walk, &APR_ARRAY_IDX(sightings, i, sighting_t), met);
    }
    code = code == SPS_OK ? run(&walk) : code;
    for (int i = 0; i < sightings->nelts && code == SPS_OK; i++) {
        code = add_user(&walk, &APR_ARRAY_IDX(sightings, i, sighting_t), users);
    }
    return code;
}
