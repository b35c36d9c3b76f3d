/* The statements that change one session's rows. */
#include "config.h"
#include "store/sql/rows.h"

/* For a list of ids, MariaDB may read all of a small table, and so meet the locks of others. */
#define FEW 64

static const sps_sql_step_t *add_keyed(sps_sql_pipeline_t *pipeline, sps_sql_query_t query,
                                       const char *id)
{
    sps_sql_step_t *step = sps_sql_add(pipeline, query);

    sps_sql_bind_id(step->parameters, id);
    return step;
}

void sps_sql_delete_attributes(sps_sql_pipeline_t *pipeline, const sps_record_t *record)
{
    if (!pipeline->connection->layout->cascades) {
        add_keyed(pipeline, SPS_QUERY_DELETE_ATTRIBUTES, record->primary_id);
    }
}

const sps_sql_step_t *sps_sql_delete_row(sps_sql_pipeline_t *pipeline, const sps_record_t *record)
{
    sps_sql_delete_attributes(pipeline, record);
    return add_keyed(pipeline, SPS_QUERY_DELETE_ROW, record->primary_id);
}

static void note_ending(sps_sql_pipeline_t *pipeline, sps_sql_ending_t ending)
{
    if (pipeline->write->endings == NULL) {
        pipeline->write->endings = apr_array_make(pipeline->pool, 1, sizeof ending);
    }
    APR_ARRAY_PUSH(pipeline->write->endings, sps_sql_ending_t) = ending;
}

void sps_sql_end_session(sps_sql_pipeline_t *pipeline, const sps_record_t *record,
                         apr_array_header_t *report)
{
    sps_sql_ending_t ending = {.record = record, .report = report};

    sps_sql_delete_attributes(pipeline, record);
    if (pipeline->queries->replaced[SPS_QUERY_DELETE_SESSION]) {
        ending.steps[0] = add_keyed(pipeline, SPS_QUERY_DELETE_SESSION, record->id);
    }
    /* Spring's own text, which replacements start from, spares sessions that never expire. */
    if (ending.steps[0] == NULL || record->interval < 0) {
        ending.steps[1] = add_keyed(pipeline, SPS_QUERY_DELETE_ROW, record->primary_id);
    }
    note_ending(pipeline, ending);
}

/* One statement cannot tell which rows it found, so that is only for rows that were seen locked. */
void sps_sql_end_sessions(sps_sql_pipeline_t *pipeline, const apr_array_header_t *records)
{
    sps_record_t *const *each = (sps_record_t *const *)records->elts;
    apr_array_header_t *report = pipeline->write->ended;

    if (records->nelts <= FEW || pipeline->queries->replaced[SPS_QUERY_DELETE_SESSION] ||
        sps_sql_locks_by_update(pipeline->dialect)) {
        for (int i = 0; i < records->nelts; i++) {
            sps_sql_end_session(pipeline, each[i], report);
        }
        return;
    }
    apr_array_header_t *keys = apr_array_make(pipeline->pool, records->nelts, sizeof(const char *));
    for (int i = 0; i < records->nelts; i++) {
        sps_sql_delete_attributes(pipeline, each[i]);
        APR_ARRAY_PUSH(keys, const char *) = each[i]->primary_id;
    }
    const sps_sql_step_t *step = sps_sql_add_list(pipeline, SPS_QUERY_DELETE_ROWS, keys);
    for (int i = 0; i < records->nelts; i++) {
        note_ending(pipeline, (sps_sql_ending_t){each[i], {step}, report});
    }
}

static void bind_lifetime_and_user(sps_sql_step_t *step, const sps_record_t *record)
{
    sps_sql_bind_long(step->parameters, record->last_access);
    sps_sql_bind_int(step->parameters, record->interval);
    sps_sql_bind_long(step->parameters, sps_expiry(record->last_access, record->interval));
    sps_sql_bind_text(step->parameters, record->principal);
}

static void insert_row(sps_sql_pipeline_t *pipeline, const sps_record_t *record)
{
    sps_sql_step_t *step = sps_sql_add(pipeline, SPS_QUERY_CREATE_SESSION);

    sps_sql_bind_id(step->parameters, record->primary_id);
    sps_sql_bind_id(step->parameters, record->id);
    sps_sql_bind_long(step->parameters, record->created);
    pipeline->write->insert = step;
    bind_lifetime_and_user(step, record);
}

static void update_row(sps_sql_pipeline_t *pipeline, const sps_change_t *change,
                       const sps_record_t *old, const sps_record_t *record)
{
    bool whole = change->new_id != NULL || change->set_interval || change->set_principal;
    sps_sql_step_t *step = NULL;

    if (!whole && record->last_access == old->last_access) {
        return;
    }
    if (whole || pipeline->queries->replaced[SPS_QUERY_UPDATE_SESSION]) {
        step = sps_sql_add(pipeline, SPS_QUERY_UPDATE_SESSION);
        pipeline->write->insert = change->new_id != NULL ? step : NULL;
        sps_sql_bind_id(step->parameters, record->id);
        bind_lifetime_and_user(step, record);
    }
    else {
        step = sps_sql_add(pipeline, SPS_QUERY_ADVANCE);
        sps_sql_bind_long(step->parameters, record->last_access);
        sps_sql_bind_long(step->parameters, sps_expiry(record->last_access, record->interval));
    }
    sps_sql_bind_id(step->parameters, record->primary_id);
}

/* Spring saves by primary id, so a Java request that is under way would put the old id back into
 * the same row. The foreign key does not follow an update of the primary id, so the row is new. */
static void replace_row(sps_sql_pipeline_t *pipeline, const sps_record_t *old,
                        const sps_record_t *record)
{
    insert_row(pipeline, record);
    sps_sql_step_t *move = sps_sql_add(pipeline, SPS_QUERY_MOVE_ATTRIBUTES);
    sps_sql_bind_id(move->parameters, record->primary_id);
    sps_sql_bind_id(move->parameters, old->primary_id);
    add_keyed(pipeline, SPS_QUERY_DELETE_ROW, old->primary_id);
}

static sps_record_t *changed_record(const sps_change_t *change, const sps_record_t *old,
                                    apr_pool_t *pool)
{
    sps_record_t *record = apr_palloc(pool, sizeof *record);

    *record = old != NULL
                  ? *old
                  : (sps_record_t){.created = change->created,
                                   .last_access = change->last_access,
                                   .attributes = apr_array_make(pool, 8, sizeof(sps_attribute_t))};
    if (change->new_id != NULL) {
        record->id = change->new_id;
        record->primary_id = change->new_primary_id;
    }
    if (change->last_access > record->last_access) {
        record->last_access = change->last_access;
    }
    if (change->set_interval || old == NULL) {
        record->interval = change->interval;
    }
    if (change->set_principal || old == NULL) {
        record->principal = change->principal;
    }
    return record;
}

sps_record_t *sps_sql_write_row(sps_sql_pipeline_t *pipeline, const sps_change_t *change,
                                const sps_record_t *old)
{
    sps_record_t *record = changed_record(change, old, pipeline->pool);

    if (old == NULL) {
        insert_row(pipeline, record);
    }
    else if (change->new_id != NULL && !pipeline->connection->layout->keeps_rows) {
        replace_row(pipeline, old, record);
    }
    else {
        record->primary_id = old->primary_id;
        update_row(pipeline, change, old, record);
    }
    return record;
}

static sps_sql_step_t *add_attribute_step(sps_sql_pipeline_t *pipeline, sps_sql_query_t query,
                                          const sps_record_t *record,
                                          const sps_attribute_t *attribute)
{
    sps_sql_step_t *step = sps_sql_add(pipeline, query);

    step->attribute = attribute;
    if (query == SPS_QUERY_UPDATE_ATTRIBUTE) {
        sps_sql_bind_bytes(step->parameters, attribute->value);
    }
    sps_sql_bind_id(step->parameters, record->primary_id);
    sps_sql_bind_text(step->parameters, attribute->name);
    if (query == SPS_QUERY_CREATE_ATTRIBUTE) {
        sps_sql_bind_bytes(step->parameters, attribute->value);
    }
    return step;
}

static void insert_attribute(sps_sql_pipeline_t *pipeline, const sps_record_t *record,
                             const sps_attribute_t *attribute, apr_array_header_t *probes)
{
    /* The replacement may be an upsert, which would overwrite `cart` with `Cart`. */
    if (pipeline->queries->replaced[SPS_QUERY_CREATE_ATTRIBUTE] &&
        pipeline->dialect->runs_past_errors) {
        APR_ARRAY_PUSH(probes, sps_sql_step_t *) =
            add_attribute_step(pipeline, SPS_QUERY_FIND_ATTRIBUTE, record, attribute);
    }
    add_attribute_step(pipeline, SPS_QUERY_CREATE_ATTRIBUTE, record, attribute);
}

/* Of sps_attribute_t *, and of several with one name the first. */
static apr_hash_t *attributes_by_name(const sps_record_t *record, apr_pool_t *pool)
{
    apr_hash_t *stored = apr_hash_make(pool);

    for (int i = 0; i < record->attributes->nelts; i++) {
        const sps_attribute_t *attribute = &APR_ARRAY_IDX(record->attributes, i, sps_attribute_t);
        if (apr_hash_get(stored, attribute->name, APR_HASH_KEY_STRING) == NULL) {
            apr_hash_set(stored, attribute->name, APR_HASH_KEY_STRING, attribute);
        }
    }
    return stored;
}

/* Removals go first, to make way for names that the collation takes for the same. */
void sps_sql_write_attributes(sps_sql_pipeline_t *pipeline, const sps_change_t *change,
                              sps_record_t *record, apr_array_header_t *probes)
{
    apr_hash_t *stored = attributes_by_name(record, pipeline->pool);

    for (int i = 0; i < change->attributes->nelts; i++) {
        const sps_attribute_t *attribute = &APR_ARRAY_IDX(change->attributes, i, sps_attribute_t);
        if (attribute->value.data == NULL &&
            apr_hash_get(stored, attribute->name, APR_HASH_KEY_STRING) != NULL) {
            add_attribute_step(pipeline, SPS_QUERY_DELETE_ATTRIBUTE, record, attribute);
            apr_hash_set(stored, attribute->name, APR_HASH_KEY_STRING, NULL);
        }
    }
    for (int i = 0; i < change->attributes->nelts; i++) {
        const sps_attribute_t *attribute = &APR_ARRAY_IDX(change->attributes, i, sps_attribute_t);
        if (attribute->value.data == NULL) {
            continue;
        }
        if (apr_hash_get(stored, attribute->name, APR_HASH_KEY_STRING) != NULL) {
            add_attribute_step(pipeline, SPS_QUERY_UPDATE_ATTRIBUTE, record, attribute);
        }
        else {
            insert_attribute(pipeline, record, attribute, probes);
        }
        apr_hash_set(stored, attribute->name, APR_HASH_KEY_STRING, attribute);
    }
    record->attributes =
        apr_array_make(pipeline->pool, (int)apr_hash_count(stored), sizeof(sps_attribute_t));
    for (apr_hash_index_t *at = apr_hash_first(NULL, stored); at != NULL; at = apr_hash_next(at)) {
        APR_ARRAY_PUSH(record->attributes, sps_attribute_t) =
            *(const sps_attribute_t *)apr_hash_this_val(at);
    }
}
