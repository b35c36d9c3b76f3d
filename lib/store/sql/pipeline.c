/* Collects statements and their parameters, and sends them. */
#include "config.h"
#include "store/sql/pipeline.h"

#include <errno.h>
#include <poll.h>
#include <string.h>

#include <apr_strings.h>

void sps_sql_pipeline_start(sps_sql_pipeline_t *pipeline, sps_sql_connection_t *connection,
                            apr_pool_t *pool, sps_deadline_t deadline)
{
    *pipeline = (sps_sql_pipeline_t){.connection = connection,
                                     .queries = connection->layout->queries,
                                     .dialect = connection->store->driver->dialect,
                                     .pool = pool,
                                     .deadline = deadline,
                                     .steps = apr_array_make(pool, 8, sizeof(sps_sql_step_t *)),
                                     .sent = apr_array_make(pool, 8, sizeof(sps_sql_step_t *))};
}

static sps_sql_step_t *push_step(sps_sql_pipeline_t *pipeline, const char *sql)
{
    sps_sql_step_t *step = apr_palloc(pipeline->pool, sizeof *step);

    *step =
        (sps_sql_step_t){.sql = sql,
                         .parameters = apr_array_make(pipeline->pool, 4, sizeof(sps_sql_value_t)),
                         .write = pipeline->write};
    APR_ARRAY_PUSH(pipeline->steps, sps_sql_step_t *) = step;
    return step;
}

static sps_sql_step_t *add_step(sps_sql_pipeline_t *pipeline, const char *sql)
{
    const sps_sql_connection_t *connection = pipeline->connection;
    const char *bytes = connection->layout->json ? pipeline->dialect->json_bytes : "?";

    if (connection->preamble != NULL && !pipeline->in_transaction && pipeline->steps->nelts == 0) {
        push_step(pipeline, connection->preamble);
    }
    return push_step(pipeline, sps_sql_replace(sql, "%BYTES%", bytes, pipeline->pool));
}

sps_sql_step_t *sps_sql_add(sps_sql_pipeline_t *pipeline, sps_sql_query_t query)
{
    return add_step(pipeline, pipeline->queries->text[query]);
}

sps_sql_step_t *sps_sql_add_text(sps_sql_pipeline_t *pipeline, const char *sql)
{
    return add_step(pipeline, sps_sql_names_expand(&pipeline->queries->names, sql, pipeline->pool));
}

void sps_sql_add_script(sps_sql_pipeline_t *pipeline, const char *script)
{
    while (*(script += strspn(script, "; \n")) != '\0') {
        const char *end = sps_sql_scan(script, ";");
        add_step(pipeline, apr_pstrmemdup(pipeline->pool, script, (apr_size_t)(end - script)));
        script = end;
    }
}

int sps_sql_padded(int count)
{
    int padded = 1;

    while (padded < count) {
        padded *= 2;
    }
    return padded;
}

sps_sql_step_t *sps_sql_add_list(sps_sql_pipeline_t *pipeline, sps_sql_query_t query,
                                 const apr_array_header_t *ids)
{
    bool as_array = pipeline->dialect->has_arrays;
    int count = as_array ? ids->nelts : sps_sql_padded(ids->nelts);
    const char *test =
        as_array ? "= ANY(?)"
                 : apr_pstrcat(pipeline->pool, "IN (",
                               sps_sql_repeat("?", ",", count, pipeline->pool), ")", NULL);
    sps_sql_step_t *step = add_step(
        pipeline, sps_sql_replace(pipeline->queries->text[query], "%LIST%", test, pipeline->pool));
    apr_array_header_t *values =
        as_array ? sps_sql_bind_array(step->parameters, SPS_SQL_ID) : step->parameters;

    for (int i = 0; i < count; i++) {
        sps_sql_bind_id(values, APR_ARRAY_IDX(ids, i < ids->nelts ? i : 0, const char *));
    }
    return step;
}

void sps_sql_limit(const sps_sql_pipeline_t *pipeline, sps_sql_step_t *step, int rows)
{
    if (pipeline->dialect->has_limit) {
        sps_sql_bind_long(step->parameters, rows);
    }
    else {
        step->row_limit = rows;
    }
}

static void bind_string(apr_array_header_t *values, sps_sql_type_t type, const char *text)
{
    APR_ARRAY_PUSH(values, sps_sql_value_t) =
        (sps_sql_value_t){.type = type, .data = text, .size = text != NULL ? strlen(text) : 0};
}

void sps_sql_bind_id(apr_array_header_t *values, const char *id)
{
    bind_string(values, SPS_SQL_ID, id);
}

void sps_sql_bind_text(apr_array_header_t *values, const char *text)
{
    bind_string(values, SPS_SQL_TEXT, text);
}

void sps_sql_bind_bytes(apr_array_header_t *values, sps_bytes_t bytes)
{
    APR_ARRAY_PUSH(values, sps_sql_value_t) = (sps_sql_value_t){
        .type = SPS_SQL_BYTES, .data = (const char *)bytes.data, .size = bytes.size};
}

void sps_sql_bind_int(apr_array_header_t *values, int32_t number)
{
    APR_ARRAY_PUSH(values, sps_sql_value_t) =
        (sps_sql_value_t){.type = SPS_SQL_INT, .data = "", .number = number};
}

void sps_sql_bind_long(apr_array_header_t *values, int64_t number)
{
    APR_ARRAY_PUSH(values, sps_sql_value_t) =
        (sps_sql_value_t){.type = SPS_SQL_LONG, .data = "", .number = number};
}

apr_array_header_t *sps_sql_bind_array(apr_array_header_t *values, sps_sql_type_t type)
{
    apr_array_header_t *elements = apr_array_make(values->pool, 16, sizeof(sps_sql_value_t));

    APR_ARRAY_PUSH(values, sps_sql_value_t) =
        (sps_sql_value_t){.type = type, .data = "", .elements = elements};
    return elements;
}

bool sps_sql_send(sps_sql_pipeline_t *pipeline)
{
    if (pipeline->steps->nelts > 0) {
        apr_array_cat(pipeline->sent, pipeline->steps);
        pipeline->connection->store->driver->run(pipeline, (sps_sql_step_t **)pipeline->steps->elts,
                                                 pipeline->steps->nelts);
        apr_array_clear(pipeline->steps);
    }
    return pipeline->fault.cause == SPS_SQL_FINE;
}

static void add_boundary(sps_sql_pipeline_t *pipeline, sps_sql_kind_t kind, const char *script)
{
    pipeline->write = NULL;
    if (script != NULL) {
        sps_sql_add_script(pipeline, script);
    }
    else {
        push_step(pipeline, NULL)->kind = kind;
    }
}

void sps_sql_begin(sps_sql_pipeline_t *pipeline)
{
    pipeline->in_transaction = true;
    add_boundary(pipeline, SPS_SQL_BEGIN, pipeline->dialect->begin);
    if (pipeline->connection->preamble != NULL) {
        push_step(pipeline, pipeline->connection->preamble);
    }
}

static bool end_transaction(sps_sql_pipeline_t *pipeline, sps_sql_kind_t kind, const char *script)
{
    add_boundary(pipeline, kind, script);
    if (pipeline->holds_names && pipeline->dialect->unlock_names != NULL) {
        push_step(pipeline, pipeline->dialect->unlock_names);
    }
    if (!sps_sql_send(pipeline)) {
        return false;
    }
    pipeline->in_transaction = pipeline->holds_names = false;
    return true;
}

bool sps_sql_commit(sps_sql_pipeline_t *pipeline)
{
    return (!pipeline->dialect->runs_past_errors || sps_sql_send(pipeline)) &&
           end_transaction(pipeline, SPS_SQL_COMMIT, pipeline->dialect->commit);
}

bool sps_sql_abandon(sps_sql_pipeline_t *pipeline)
{
    sps_sql_fault_t fault = pipeline->fault;

    apr_array_clear(pipeline->steps);
    if (fault.cause >= SPS_SQL_LOST || !pipeline->in_transaction) {
        return fault.cause < SPS_SQL_LOST;
    }
    pipeline->fault.cause = SPS_SQL_FINE;
    if (!end_transaction(pipeline, SPS_SQL_ROLLBACK, pipeline->dialect->rollback)) {
        /* Only closing the connection will end the transaction now. */
        pipeline->fault.cause =
            pipeline->fault.cause == SPS_SQL_TIMEOUT ? SPS_SQL_TIMEOUT : SPS_SQL_LOST;
        return false;
    }
    pipeline->fault = fault;
    return true;
}

bool sps_sql_await(sps_sql_pipeline_t *pipeline, int socket, short events)
{
    struct pollfd watched = {.fd = socket, .events = events};
    int ready = 0;

    do {
        int left = sps_deadline_left_ms(pipeline->deadline);
        ready = left > 0 ? poll(&watched, 1, left) : 0;
    } while (ready < 0 && errno == EINTR);
    return ready > 0 || sps_sql_fail(pipeline, SPS_SQL_TIMEOUT, NULL, "no answer in time", NULL);
}

bool sps_sql_socket_quiet(int socket)
{
    struct pollfd watched = {.fd = socket, .events = POLLIN};

    return socket >= 0 && poll(&watched, 1, 0) == 0;
}

void sps_sql_pause(apr_interval_time_t most, sps_deadline_t deadline)
{
    sps_deadline_t now = sps_deadline_in(0);
    /* The clock's last digits are random enough. */
    apr_interval_time_t pause = most / 2 + now % 1000 * most / 2000;

    if (now < deadline) {
        apr_sleep(pause < deadline - now ? pause : deadline - now);
    }
}
