#include "config.h"
#include "store/sql/pipeline.h"

#include <errno.h>
#include <poll.h>
#include <string.h>

#include <apr_lib.h>
#include <apr_strings.h>

void sps_sql_pipeline_start(sps_sql_pipeline_t *pipeline, sps_sql_connection_t *connection,
                            apr_pool_t *pool, sps_deadline_t deadline)
{
    *pipeline = (sps_sql_pipeline_t){.connection = connection,
                                     .queries = &connection->store->queries,
                                     .dialect = connection->store->driver->dialect,
                                     .pool = pool,
                                     .deadline = deadline,
                                     .steps = apr_array_make(pool, 8, sizeof(sps_sql_step_t *))};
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
    const char *bytes = connection->json ? pipeline->dialect->json_bytes : "?";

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
    return add_step(pipeline, sps_sql_queries_expand(pipeline->queries, sql, pipeline->pool));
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

sps_sql_step_t *sps_sql_add_name_lock(sps_sql_pipeline_t *pipeline, const char *name)
{
    /* FNV-1a. Nodes of different versions must agree on it. */
    uint64_t hash = UINT64_C(14695981039346656037);
    for (; *name != '\0'; name++) {
        hash = (hash ^ (unsigned char)*name) * UINT64_C(1099511628211);
    }
    sps_sql_step_t *step = add_step(pipeline, pipeline->dialect->lock_name);
    sps_sql_bind_long(step->parameters, (int64_t)(hash >> 1));
    pipeline->holds_names = true;
    return step;
}

bool sps_sql_name_locked(sps_sql_pipeline_t *pipeline, const sps_sql_step_t *step)
{
    return (step->rows == 1 && sps_sql_cell(step, 0, 0)->number == 1) ||
           sps_sql_fail(pipeline, SPS_SQL_BUSY, step, "another transaction holds a lock", NULL);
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
        pipeline->connection->store->driver->run(pipeline, (sps_sql_step_t **)pipeline->steps->elts,
                                                 pipeline->steps->nelts);
        apr_array_clear(pipeline->steps);
    }
    return pipeline->fault.cause == SPS_SQL_FINE;
}

void sps_sql_begin(sps_sql_pipeline_t *pipeline)
{
    pipeline->write = NULL;
    pipeline->in_transaction = true;
    sps_sql_add_script(pipeline, pipeline->dialect->begin);
    if (pipeline->connection->preamble != NULL) {
        push_step(pipeline, pipeline->connection->preamble);
    }
}

static bool end_transaction(sps_sql_pipeline_t *pipeline, const char *script)
{
    pipeline->write = NULL;
    sps_sql_add_script(pipeline, script);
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
           end_transaction(pipeline, pipeline->dialect->commit);
}

bool sps_sql_abandon(sps_sql_pipeline_t *pipeline)
{
    sps_sql_fault_t fault = pipeline->fault;

    apr_array_clear(pipeline->steps);
    if (fault.cause >= SPS_SQL_LOST || !pipeline->in_transaction) {
        return fault.cause < SPS_SQL_LOST;
    }
    pipeline->fault.cause = SPS_SQL_FINE;
    if (!end_transaction(pipeline, pipeline->dialect->rollback)) {
        /* Only closing the connection will end the transaction now. */
        pipeline->fault.cause =
            pipeline->fault.cause == SPS_SQL_TIMEOUT ? SPS_SQL_TIMEOUT : SPS_SQL_LOST;
        return false;
    }
    pipeline->fault = fault;
    return true;
}

static bool starts_with_uuid(const char *text)
{
    static const char shape[] = "xxxxxxxx-xxxx-xxxx-xxxx-xxxxxxxxxxxx";

    for (int i = 0; i < SPS_ID_LENGTH; i++) {
        if (shape[i] == '-' ? text[i] != '-' : !apr_isxdigit(text[i])) {
            return false;
        }
    }
    return true;
}

/* Copies a server's message as one line, with its ids shortened. */
static void copy_detail(char *out, const char *end, const char *detail)
{
    static const char blanks[] = " \t\r\n";

    while (*detail != '\0' && end - out > SPS_ID_SHOWN + 4) {
        apr_size_t blank = strspn(detail, blanks);
        if (starts_with_uuid(detail)) {
            out += snprintf(out, (apr_size_t)(end - out), "%.*s...", SPS_ID_SHOWN, detail);
            detail += SPS_ID_LENGTH;
        }
        else if (blank == 0) {
            *out++ = *detail++;
        }
        else {
            detail += blank;
            *out = ' ';
            out += *detail != '\0';
        }
    }
    *out = '\0';
}

bool sps_sql_fail(sps_sql_pipeline_t *pipeline, sps_sql_cause_t cause, const sps_sql_step_t *step,
                  const char *summary, const char *detail)
{
    sps_sql_fault_t *fault = &pipeline->fault;

    if (fault->cause != SPS_SQL_FINE && (cause < SPS_SQL_LOST || fault->cause >= SPS_SQL_LOST)) {
        return false;
    }
    fault->cause = cause;
    fault->step = step;
    int size = apr_snprintf(fault->text, sizeof fault->text, "%s%s", summary ? summary : "",
                            summary != NULL && detail != NULL ? ": " : "");
    if (detail != NULL) {
        copy_detail(fault->text + size, fault->text + sizeof fault->text, detail);
    }
    return false;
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
