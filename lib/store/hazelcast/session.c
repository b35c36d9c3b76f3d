/* A session in either format: reading it, changing it, and making a record of it. */
#include "config.h"
#include "store/hazelcast/format.h"

#include <apr_strings.h>

#include "codec/security.h"
#include "store/common/rules.h"

#define NANOS_PER_MS 1000000
#define SECONDS_MAX (INT64_MAX / 1000 - 1000)

static int64_t clamp(int64_t value, int64_t most)
{
    if (value > most) {
        return most;
    }
    return value < -most ? -most : value;
}

static int64_t time_to_ms(sps_hz_time_t time)
{
    return clamp(time.seconds, SECONDS_MAX) * 1000 + time.nanos / NANOS_PER_MS;
}

static sps_hz_time_t time_from_ms(int64_t ms)
{
    int64_t rest = (ms % 1000 + 1000) % 1000;
    return (sps_hz_time_t){ms / 1000 - (ms % 1000 < 0), (int32_t)rest * NANOS_PER_MS};
}

static int32_t interval_of(const sps_hz_session_t *session)
{
    return (int32_t)clamp(session->interval.seconds, INT32_MAX);
}

static sps_hz_session_t *session_new(sps_hz_format_t format, apr_pool_t *pool)
{
    sps_hz_session_t *session = apr_palloc(pool, sizeof *session);
    *session = (sps_hz_session_t){
        .pool = pool,
        .format = format,
        .attributes = apr_array_make(pool, 8, sizeof(sps_hz_attribute_t *)),
        .by_name = apr_hash_make(pool),
    };
    return session;
}

sps_code_t sps_hz_format_check(sps_bytes_t data, apr_pool_t *pool, sps_result_t *result)
{
    sps_hz_input_t input;
    int32_t type = sps_hz_data_open(data, &input);
    if (type == SPS_HZ_TYPE_SERIALIZABLE || type == SPS_HZ_TYPE_SESSION) {
        return SPS_OK;
    }
    return sps_fail(result, SPS_E_UNSUPPORTED,
                    "the session is stored in %s, and is left as it is; only a serialized "
                    "MapSession and HazelcastSessionSerializer's format can be used",
                    sps_hz_type_name(type, pool));
}

sps_code_t sps_hz_session_read(sps_bytes_t data, sps_hz_session_t **session, apr_pool_t *pool,
                               sps_result_t *result)
{
    sps_hz_input_t input;
    sps_code_t code = sps_hz_format_check(data, pool, result);
    if (code != SPS_OK) {
        return code;
    }
    if (sps_hz_data_open(data, &input) == SPS_HZ_TYPE_SESSION) {
        *session = session_new(SPS_HZ_SESSION_SERIALIZER, pool);
        return sps_hz_serializer_read(&input, *session, result);
    }
    *session = session_new(SPS_HZ_SERIALIZABLE, pool);
    return sps_hz_map_session_read(input.rest, *session, result);
}

sps_hz_session_t *sps_hz_session_create(sps_hz_format_t format, const sps_change_t *change,
                                        apr_pool_t *pool)
{
    sps_hz_session_t *session = session_new(format, pool);
    session->id = session->original_id = change->new_id;
    session->created = time_from_ms(change->created);
    session->last_access = time_from_ms(change->last_access);
    return session;
}

static sps_code_t check_whole(const sps_hz_session_t *session, sps_result_t *result)
{
    if (session->damage.code != SPS_OK) {
        *result = session->damage;
    }
    return session->damage.code;
}

static sps_code_t attribute_bytes(const sps_hz_attribute_t *attribute, apr_size_t limit,
                                  sps_bytes_t *bytes, apr_pool_t *pool, sps_result_t *result)
{
    sps_buffer_t out = {.pool = pool};
    sps_result_t why;
    if (attribute->bytes.data != NULL) {
        sps_buffer_add(&out, attribute->bytes.data, attribute->bytes.size);
    }
    else if (sps_java_write(attribute->value, limit, &out, &why) != SPS_OK) {
        return sps_fail(result, why.code,
                        "cannot take the attribute '%.200s' out of the session: %.200s",
                        attribute->name, why.message);
    }
    *bytes = sps_buffer_bytes(&out);
    return SPS_OK;
}

/* A value that is saved back as it was loaded stays the very object that Java stored. */
static bool is_stored(const sps_hz_session_t *session, const sps_attribute_t *given)
{
    const sps_hz_attribute_t *stored = sps_hz_session_get(session, given->name);
    sps_result_t ignored;
    sps_bytes_t bytes = {(const unsigned char *)"", 0};
    return stored != NULL && !stored->removed &&
           attribute_bytes(stored, given->value.size, &bytes, session->pool, &ignored) == SPS_OK &&
           bytes.size == given->value.size &&
           memcmp(bytes.data, given->value.data, bytes.size) == 0;
}

static sps_code_t prepare_attribute(const sps_hz_session_t *session, const sps_attribute_t *given,
                                    sps_hz_attribute_t *made, sps_result_t *result)
{
    sps_result_t why;
    *made = (sps_hz_attribute_t){
        .name = given->name, .bytes = given->value, .removed = given->value.data == NULL};
    if (made->removed) {
        return SPS_OK;
    }
    if (is_stored(session, given)) {
        *made = *sps_hz_session_get(session, given->name);
    }
    else if (sps_java_read(given->value, &made->value, session->pool, &why) != SPS_OK) {
        return sps_fail(result, why.code, "Hazelcast cannot hold the attribute '%.200s': %.200s",
                        given->name, why.message);
    }
    return SPS_OK;
}

static void set_principal(sps_hz_session_t *session, const char *principal)
{
    sps_hz_attribute_t index = {.name = SPS_PRINCIPAL_ATTRIBUTE, .removed = principal == NULL};
    if (principal != NULL) {
        index.value = sps_java_string_new(principal, strlen(principal), session->pool);
    }
    sps_hz_session_put(session, &index);
}

bool sps_hz_session_is_live(const sps_hz_session_t *session, int64_t now)
{
    return now < sps_expiry(time_to_ms(session->last_access), interval_of(session));
}

static sps_code_t check_change(const sps_hz_session_t *session, const sps_change_t *change,
                               int64_t now, sps_result_t *result)
{
    sps_record_t *stored = NULL;
    if (change->id != NULL && !sps_hz_session_is_live(session, now)) {
        return sps_answer(result, SPS_ABSENT);
    }
    if (change->expected == NULL) {
        return check_whole(session, result);
    }
    sps_code_t code = sps_hz_session_record(session, &stored, session->pool, result);
    return code == SPS_OK ? sps_conditions_check(change, stored, result) : code;
}

sps_code_t sps_hz_session_apply(sps_hz_session_t *session, const sps_change_t *change, int64_t now,
                                sps_result_t *result)
{
    int count = change->attributes->nelts;
    sps_hz_attribute_t *made = apr_palloc(session->pool, count * sizeof *made);
    sps_code_t code = check_change(session, change, now, result);
    for (int i = 0; i < count && code == SPS_OK; i++) {
        code = prepare_attribute(session, &APR_ARRAY_IDX(change->attributes, i, sps_attribute_t),
                                 &made[i], result);
    }
    if (code != SPS_OK) {
        return code;
    }
    for (int i = 0; i < count; i++) {
        sps_hz_session_put(session, &made[i]);
    }
    if (change->set_principal) {
        set_principal(session, change->principal);
    }
    if (change->set_interval) {
        session->interval = (sps_hz_time_t){change->interval, 0};
    }
    if (change->last_access > time_to_ms(session->last_access)) {
        session->last_access = time_from_ms(change->last_access);
    }
    if (change->new_id != NULL) {
        session->id = change->new_id;
    }
    return SPS_OK;
}

sps_code_t sps_hz_session_write(const sps_hz_session_t *session, sps_bytes_t *data,
                                sps_result_t *result)
{
    bool serializable = session->format == SPS_HZ_SERIALIZABLE;
    sps_buffer_t out = sps_hz_data_begin(
        serializable ? SPS_HZ_TYPE_SERIALIZABLE : SPS_HZ_TYPE_SESSION, session->pool);
    sps_code_t code = check_whole(session, result);
    if (code == SPS_OK) {
        code = serializable ? sps_hz_map_session_write(session, &out, result)
                            : sps_hz_serializer_write(session, &out, result);
    }
    *data = sps_buffer_bytes(&out);
    return code;
}

static const char *principal_of(const sps_hz_session_t *session)
{
    const sps_hz_attribute_t *index = sps_hz_session_get(session, SPS_PRINCIPAL_ATTRIBUTE);
    return index != NULL ? sps_java_text(index->value, session->pool) : NULL;
}

bool sps_hz_session_may_be_of(const sps_hz_session_t *session, const char *principal)
{
    const char *name = principal_of(session);
    return name == NULL || strcmp(name, principal) == 0;
}

static sps_record_t *empty_record(const sps_hz_session_t *session, apr_pool_t *pool)
{
    sps_record_t *record = apr_palloc(pool, sizeof *record);
    *record = (sps_record_t){
        .id = apr_pstrdup(pool, session->id),
        .created = time_to_ms(session->created),
        .last_access = time_to_ms(session->last_access),
        .interval = interval_of(session),
        .principal = apr_pstrdup(pool, principal_of(session)),
        .attributes = apr_array_make(pool, 0, sizeof(sps_attribute_t)),
    };
    return record;
}

sps_record_t *sps_hz_session_summary(const sps_hz_session_t *session, apr_pool_t *pool)
{
    const sps_hz_attribute_t *mark = sps_hz_session_get(session, SPS_EXPIRED_ATTRIBUTE);
    sps_record_t *record = empty_record(session, pool);
    sps_attribute_t taken = {.name = SPS_EXPIRED_ATTRIBUTE};
    sps_result_t ignored;
    if (mark != NULL && !mark->removed &&
        attribute_bytes(mark, SPS_HZ_SESSION_MAX, &taken.value, pool, &ignored) == SPS_OK) {
        APR_ARRAY_PUSH(record->attributes, sps_attribute_t) = taken;
    }
    return record;
}

sps_code_t sps_hz_session_record(const sps_hz_session_t *session, sps_record_t **record,
                                 apr_pool_t *pool, sps_result_t *result)
{
    apr_size_t room = SPS_HZ_SESSION_MAX;
    sps_code_t code = check_whole(session, result);
    *record = empty_record(session, pool);
    for (int i = 0; i < session->attributes->nelts && code == SPS_OK; i++) {
        const sps_hz_attribute_t *attribute =
            APR_ARRAY_IDX(session->attributes, i, sps_hz_attribute_t *);
        if (attribute->name != NULL && !attribute->removed) {
            sps_attribute_t *taken = apr_array_push((*record)->attributes);
            *taken = (sps_attribute_t){.name = apr_pstrdup(pool, attribute->name)};
            code = attribute_bytes(attribute, room, &taken->value, pool, result);
            room -= taken->value.size < room ? taken->value.size : room;
        }
    }
    return code;
}

int64_t sps_hz_session_ttl(const sps_hz_session_t *session, int64_t now)
{
    int64_t expiry = sps_expiry(time_to_ms(session->last_access), interval_of(session));
    if (expiry == INT64_MAX) {
        return 0;
    }
    /* Members round the moment of expiry down to a second. */
    return (expiry > now ? clamp(expiry - now, (int64_t)INT32_MAX * 1000) : 1) + 999;
}
