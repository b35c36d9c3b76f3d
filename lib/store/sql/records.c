/* Turns rows into sessions. */
#include "config.h"
#include "store/sql/records.h"

#include <string.h>

#include <apr_cstr.h>
#include <apr_strings.h>

#include "codec/security.h"
#include "store/common/rules.h"

/* Those from PRINCIPAL on may be absent. */
enum {
    PRIMARY_ID,
    ID,
    CREATED,
    LAST_ACCESS,
    INTERVAL,
    PRINCIPAL,
    NAME,
    BYTES,
    FIELDS
};

static const char *const field_names[FIELDS] = {"PRIMARY_ID",
                                                "SESSION_ID",
                                                "CREATION_TIME",
                                                "LAST_ACCESS_TIME",
                                                "MAX_INACTIVE_INTERVAL",
                                                "PRINCIPAL_NAME",
                                                "ATTRIBUTE_NAME",
                                                "ATTRIBUTE_BYTES"};

static int find_column(const sps_sql_step_t *step, int field)
{
    for (int column = 0; column < step->columns; column++) {
        if (apr_cstr_casecmp(step->names[column], field_names[field]) == 0) {
            return column;
        }
    }
    return -1;
}

static bool require_column(sps_sql_pipeline_t *pipeline, const sps_sql_step_t *step, int field)
{
    return step->rows == 0 || find_column(step, field) >= 0 ||
           sps_sql_fail(pipeline, SPS_SQL_UNABLE, step, "a replaced query lacks a column",
                        field_names[field]);
}

const char *sps_sql_unpadded(const sps_sql_value_t *id, apr_pool_t *pool)
{
    apr_size_t size = id->size;

    while (size > 0 && id->data[size - 1] == ' ') {
        size--;
    }
    return size == id->size ? id->data : apr_pstrmemdup(pool, id->data, size);
}

static void collect_row(const sps_sql_value_t *const *row, apr_hash_t *records, apr_pool_t *pool)
{
    const char *id = sps_sql_unpadded(row[ID], pool);
    sps_record_t *record = sps_sql_record(records, id);

    if (record == NULL) {
        record = apr_palloc(pool, sizeof *record);
        *record = (sps_record_t){.id = id,
                                 .primary_id = sps_sql_unpadded(row[PRIMARY_ID], pool),
                                 .created = row[CREATED]->number,
                                 .last_access = row[LAST_ACCESS]->number,
                                 .interval = (int32_t)row[INTERVAL]->number,
                                 .principal = row[PRINCIPAL]->data,
                                 .attributes = apr_array_make(pool, 8, sizeof(sps_attribute_t))};
        apr_hash_set(records, record->id, APR_HASH_KEY_STRING, record);
    }
    if (row[NAME]->data != NULL) {
        APR_ARRAY_PUSH(record->attributes, sps_attribute_t) = (sps_attribute_t){
            row[NAME]->data, {(const unsigned char *)row[BYTES]->data, row[BYTES]->size}};
    }
}

bool sps_sql_collect(sps_sql_pipeline_t *pipeline, const sps_sql_step_t *step, apr_hash_t *records)
{
    static const sps_sql_value_t null = {0};
    int columns[FIELDS];

    for (int field = 0; field < FIELDS && step->rows > 0; field++) {
        columns[field] = find_column(step, field);
        if (columns[field] < 0 && field < PRINCIPAL) {
            return require_column(pipeline, step, field);
        }
    }
    for (int i = 0; i < step->rows; i++) {
        const sps_sql_value_t *row[FIELDS];
        for (int field = 0; field < FIELDS; field++) {
            row[field] = columns[field] >= 0 ? sps_sql_cell(step, i, columns[field]) : &null;
        }
        if (row[ID]->data != NULL && row[PRIMARY_ID]->data != NULL) {
            collect_row(row, records, pipeline->pool);
        }
    }
    return true;
}

static void drop_null_values(apr_array_header_t *attributes)
{
    sps_attribute_t *all = (sps_attribute_t *)attributes->elts;
    int kept = 0;

    for (int i = 0; i < attributes->nelts; i++) {
        if (all[i].value.data != NULL) {
            all[kept++] = all[i];
        }
    }
    attributes->nelts = kept;
}

/* Without their attributes, sessions would pass for empty ones. */
static bool collect_whole(sps_sql_pipeline_t *pipeline, const sps_sql_step_t *step,
                          apr_hash_t *records)
{
    if (!require_column(pipeline, step, NAME) || !require_column(pipeline, step, BYTES) ||
        !sps_sql_collect(pipeline, step, records)) {
        return false;
    }
    for (apr_hash_index_t *at = apr_hash_first(NULL, records); at != NULL; at = apr_hash_next(at)) {
        drop_null_values(((sps_record_t *)apr_hash_this_val(at))->attributes);
    }
    return true;
}

sps_record_t *sps_sql_record_copy(const sps_record_t *record, apr_pool_t *pool)
{
    sps_record_t *copy = apr_pmemdup(pool, record, sizeof *record);

    copy->id = apr_pstrdup(pool, record->id);
    copy->primary_id = apr_pstrdup(pool, record->primary_id);
    copy->principal = apr_pstrdup(pool, record->principal);
    copy->attributes = apr_array_make(pool, record->attributes->nelts, sizeof(sps_attribute_t));
    for (int i = 0; i < record->attributes->nelts; i++) {
        const sps_attribute_t *attribute = &APR_ARRAY_IDX(record->attributes, i, sps_attribute_t);
        sps_bytes_t value = attribute->value;
        APR_ARRAY_PUSH(copy->attributes, sps_attribute_t) =
            (sps_attribute_t){apr_pstrdup(pool, attribute->name),
                              {apr_pmemdup(pool, value.data, value.size + 1), value.size}};
    }
    return copy;
}

/* Spring's queries leave the principal out, so it comes from `rows`, a query of our own. */
static bool add_principals(sps_sql_pipeline_t *pipeline, const sps_sql_step_t *rows,
                           apr_hash_t *records)
{
    apr_hash_t *own = apr_hash_make(pipeline->pool);

    if (!sps_sql_collect(pipeline, rows, own)) {
        return false;
    }
    for (apr_hash_index_t *at = apr_hash_first(NULL, own); at != NULL; at = apr_hash_next(at)) {
        const sps_record_t *row = apr_hash_this_val(at);
        sps_record_t *record = sps_sql_record(records, row->id);
        if (record != NULL && record->principal == NULL) {
            record->principal = row->principal;
        }
    }
    return true;
}

static bool read_with_replaced(sps_sql_pipeline_t *pipeline, const apr_array_header_t *ids,
                               apr_hash_t *records)
{
    sps_sql_step_t **steps = apr_palloc(pipeline->pool, sizeof(void *) * (apr_size_t)ids->nelts);

    for (int i = 0; i < ids->nelts; i++) {
        steps[i] = sps_sql_add(pipeline, SPS_QUERY_GET_SESSION);
        sps_sql_bind_id(steps[i]->parameters, APR_ARRAY_IDX(ids, i, const char *));
    }
    const sps_sql_step_t *rows = sps_sql_add_list(pipeline, SPS_QUERY_READ_ROWS, ids);
    if (!sps_sql_send(pipeline)) {
        return false;
    }
    for (int i = 0; i < ids->nelts; i++) {
        const char *id = APR_ARRAY_IDX(ids, i, const char *);
        apr_hash_t *found = apr_hash_make(pipeline->pool);
        if (!collect_whole(pipeline, steps[i], found)) {
            return false;
        }
        apr_hash_set(records, id, APR_HASH_KEY_STRING, sps_sql_record(found, id));
    }
    return add_principals(pipeline, rows, records);
}

bool sps_sql_read_sessions(sps_sql_pipeline_t *pipeline, const apr_array_header_t *ids,
                           apr_hash_t *records)
{
    if (pipeline->queries->replaced[SPS_QUERY_GET_SESSION]) {
        return read_with_replaced(pipeline, ids, records);
    }
    const sps_sql_step_t *step = sps_sql_add_list(pipeline, SPS_QUERY_LOAD, ids);
    return sps_sql_send(pipeline) && collect_whole(pipeline, step, records);
}

bool sps_sql_read_user(sps_sql_pipeline_t *pipeline, const char *principal, apr_hash_t *records)
{
    sps_sql_step_t *listed = sps_sql_add(pipeline, SPS_QUERY_LIST_BY_PRINCIPAL);
    sps_sql_step_t *rows = NULL;

    sps_sql_bind_text(listed->parameters, principal);
    if (pipeline->queries->replaced[SPS_QUERY_LIST_BY_PRINCIPAL]) {
        rows = sps_sql_add(pipeline, SPS_QUERY_READ_USER);
        sps_sql_bind_text(rows->parameters, principal);
    }
    return sps_sql_send(pipeline) && collect_whole(pipeline, listed, records) &&
           (rows == NULL || add_principals(pipeline, rows, records));
}

static bool read_mark(sps_sql_pipeline_t *pipeline, const char *id, sps_attribute_t *mark)
{
    apr_hash_t *whole = apr_hash_make(pipeline->pool);
    sps_sql_step_t *step = sps_sql_add(pipeline, SPS_QUERY_GET_SESSION);

    sps_sql_bind_id(step->parameters, id);
    if (!sps_sql_send(pipeline) || !collect_whole(pipeline, step, whole)) {
        return false;
    }
    mark->value = sps_record_attribute(sps_sql_record(whole, id), mark->name);
    return true;
}

bool sps_sql_complete_marks(sps_sql_pipeline_t *pipeline, apr_hash_t *records)
{
    if (!pipeline->queries->replaced[SPS_QUERY_GET_SESSION]) {
        return true;
    }
    for (apr_hash_index_t *at = apr_hash_first(NULL, records); at != NULL; at = apr_hash_next(at)) {
        const sps_record_t *record = apr_hash_this_val(at);
        for (int i = 0; i < record->attributes->nelts; i++) {
            sps_attribute_t *mark = &APR_ARRAY_IDX(record->attributes, i, sps_attribute_t);
            if (mark->value.data == NULL && strcmp(mark->name, SPS_EXPIRED_ATTRIBUTE) == 0 &&
                !read_mark(pipeline, record->id, mark)) {
                return false;
            }
        }
    }
    return true;
}

void sps_sql_push_ended(apr_array_header_t *ended, const sps_record_t *record, apr_pool_t *pool)
{
    APR_ARRAY_PUSH(ended, sps_ended_t) =
        (sps_ended_t){apr_pstrdup(pool, record->id), apr_pstrdup(pool, record->principal)};
}

bool sps_sql_id_plausible(const char *id)
{
    const char *end = id;

    while (*end > ' ' && *end <= '~') {
        end++;
    }
    return *end == '\0' && end != id && end - id <= SPS_ID_MAX;
}
