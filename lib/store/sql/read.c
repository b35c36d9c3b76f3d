/* Loading, finding and counting. Ids and principals are compared again here, byte for byte, since
 * a collation may take different ones for the same. */
#include "config.h"
#include "store/sql/sql.h"

#include <apr_cstr.h>
#include <apr_strings.h>

#include "base/text.h"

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

static void collect_row(const sps_sql_value_t *const *row, apr_hash_t *records, apr_pool_t *pool)
{
    sps_record_t *record = sps_sql_record(records, row[ID]->data);

    if (record == NULL) {
        record = apr_palloc(pool, sizeof *record);
        *record = (sps_record_t){.id = row[ID]->data,
                                 .primary_id = row[PRIMARY_ID]->data,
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

/* Without their attributes, sessions would pass for empty ones. */
static bool collect_whole(sps_sql_pipeline_t *pipeline, const sps_sql_step_t *step,
                          apr_hash_t *records)
{
    return require_column(pipeline, step, NAME) && require_column(pipeline, step, BYTES) &&
           sps_sql_collect(pipeline, step, records);
}

static sps_record_t *copy_record(const sps_record_t *record, apr_pool_t *pool)
{
    sps_record_t *copy = apr_pmemdup(pool, record, sizeof *record);

    copy->id = apr_pstrdup(pool, record->id);
    copy->primary_id = apr_pstrdup(pool, record->primary_id);
    copy->principal = apr_pstrdup(pool, record->principal);
    copy->attributes = apr_array_make(pool, record->attributes->nelts, sizeof(sps_attribute_t));
    for (int i = 0; i < record->attributes->nelts; i++) {
        const sps_attribute_t *attribute = &APR_ARRAY_IDX(record->attributes, i, sps_attribute_t);
        sps_bytes_t value = attribute->value;
        if (value.data != NULL) {
            APR_ARRAY_PUSH(copy->attributes, sps_attribute_t) =
                (sps_attribute_t){apr_pstrdup(pool, attribute->name),
                                  {apr_pmemdup(pool, value.data, value.size + 1), value.size}};
        }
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

static bool read_sessions(sps_sql_pipeline_t *pipeline, const apr_array_header_t *ids,
                          apr_hash_t *records)
{
    if (pipeline->queries->replaced[SPS_QUERY_GET_SESSION]) {
        return read_with_replaced(pipeline, ids, records);
    }
    const sps_sql_step_t *step = sps_sql_add_list(pipeline, SPS_QUERY_LOAD, ids);
    return sps_sql_send(pipeline) && sps_sql_collect(pipeline, step, records);
}

static bool load_some(sps_sql_pipeline_t *pipeline, sps_load_t *const *items, int count)
{
    apr_array_header_t *ids = apr_array_make(pipeline->pool, count, sizeof(const char *));
    apr_hash_t *records = apr_hash_make(pipeline->pool);

    for (int i = 0; i < count; i++) {
        if (sps_sql_id_plausible(items[i]->id)) {
            APR_ARRAY_PUSH(ids, const char *) = items[i]->id;
        }
    }
    if (ids->nelts > 0 && !read_sessions(pipeline, ids, records)) {
        return false;
    }
    for (int i = 0; i < count; i++) {
        const sps_record_t *record = sps_sql_record(records, items[i]->id);
        items[i]->record = record != NULL ? copy_record(record, items[i]->pool) : NULL;
        sps_answer(&items[i]->result, record != NULL ? SPS_OK : SPS_ABSENT);
    }
    return true;
}

typedef struct loading_t {
    sps_load_t *const *items;
    int count;
} loading_t;

static bool load(sps_sql_pipeline_t *pipeline, void *baton)
{
    loading_t *left = baton;

    while (left->count > 0) {
        int count = left->count < SPS_SQL_BATCH_MAX ? left->count : SPS_SQL_BATCH_MAX;
        if (!load_some(pipeline, left->items, count)) {
            return false;
        }
        *left = (loading_t){left->items + count, left->count - count};
    }
    return true;
}

sps_code_t sps_sql_load(void *connection, sps_load_t *const *items, int count, apr_pool_t *pool,
                        sps_deadline_t deadline, sps_result_t *result)
{
    return sps_sql_perform(connection, load, &(loading_t){items, count}, pool, deadline, result);
}

typedef struct finding_t {
    const char *principal;
    apr_array_header_t *records;
} finding_t;

static bool find(sps_sql_pipeline_t *pipeline, void *baton)
{
    const finding_t *finding = baton;
    apr_hash_t *records = apr_hash_make(pipeline->pool);
    sps_sql_step_t *listed = sps_sql_add(pipeline, SPS_QUERY_LIST_BY_PRINCIPAL);
    sps_sql_step_t *rows = NULL;

    sps_sql_bind_text(listed->parameters, finding->principal);
    if (pipeline->queries->replaced[SPS_QUERY_LIST_BY_PRINCIPAL]) {
        rows = sps_sql_add(pipeline, SPS_QUERY_READ_USER);
        sps_sql_bind_text(rows->parameters, finding->principal);
    }
    if (!sps_sql_send(pipeline) || !collect_whole(pipeline, listed, records) ||
        (rows != NULL && !add_principals(pipeline, rows, records))) {
        return false;
    }
    for (apr_hash_index_t *at = apr_hash_first(NULL, records); at != NULL; at = apr_hash_next(at)) {
        const sps_record_t *record = apr_hash_this_val(at);
        if (record->principal != NULL && strcmp(record->principal, finding->principal) == 0) {
            APR_ARRAY_PUSH(finding->records, sps_record_t *) = copy_record(record, pipeline->pool);
        }
    }
    return true;
}

sps_code_t sps_sql_find(void *connection, const char *principal, apr_array_header_t *records,
                        apr_pool_t *pool, sps_deadline_t deadline, sps_result_t *result)
{
    if (sps_utf8_length(principal, strlen(principal)) < 0) {
        return SPS_OK;
    }
    return sps_sql_perform(connection, find, &(finding_t){principal, records}, pool, deadline,
                           result);
}

typedef struct counting_t {
    int64_t now;
    sps_counts_t *counts;
} counting_t;

static bool count_rows(sps_sql_pipeline_t *pipeline, void *baton)
{
    const counting_t *counting = baton;
    sps_sql_step_t *step = sps_sql_add(pipeline, SPS_QUERY_COUNT);

    sps_sql_bind_long(step->parameters, counting->now);
    sps_sql_bind_long(step->parameters, counting->now);
    if (!sps_sql_send(pipeline)) {
        return false;
    }
    int64_t live = sps_sql_cell(step, 0, 1)->number;
    *counting->counts = (sps_counts_t){.live = live,
                                       .logged_in = sps_sql_cell(step, 0, 2)->number,
                                       .expired = sps_sql_cell(step, 0, 0)->number - live};
    return true;
}

sps_code_t sps_sql_count(void *connection, int64_t now, sps_counts_t *counts, apr_pool_t *pool,
                         sps_deadline_t deadline, sps_result_t *result)
{
    return sps_sql_perform(connection, count_rows, &(counting_t){now, counts}, pool, deadline,
                           result);
}
