/* Runs steps in libpq's pipeline mode, with binary parameters and results. Steps that are sent
 * together are one transaction, and none runs after a failure. */
#include "config.h"
#include "store/sql/postgresql/postgresql.h"

#include <poll.h>
#include <stdlib.h>

#include <apr_strings.h>
#include <openssl/ssl.h>

#include "base/buffer.h"

#define BINARY 1
#define REFUSED_WRITABLE "25001" /* the state in which the preamble fails */

/* From pg_type, where they never change. */
enum {
    OID_BYTEA = 17,
    OID_INT8 = 20,
    OID_INT2 = 21,
    OID_INT4 = 23,
    OID_BPCHAR = 1042,
    OID_VARCHAR = 1043,
    OID_JSONB = 3802
};

/* Only an id that is typed varchar can use the index of a CHAR column and of a VARCHAR one. */
static const struct {
    Oid plain, array;
    int width; /* of a number */
} types[] = {
    [SPS_SQL_ID] = {OID_VARCHAR, 1015, 0},  [SPS_SQL_TEXT] = {OID_VARCHAR, 1015, 0},
    [SPS_SQL_BYTES] = {OID_BYTEA, 1001, 0}, [SPS_SQL_INT] = {OID_INT4, 1007, 4},
    [SPS_SQL_LONG] = {OID_INT8, 1016, 8},
};

/* The first entry whose state begins the server's applies. */
static const struct {
    const char *state;
    sps_sql_cause_t cause;
    const char *summary;
} failures[] = {
    {"40", SPS_SQL_BUSY, "a deadlock or conflict with another transaction"},
    {"55P03", SPS_SQL_BUSY, "another transaction holds a lock"},
    {"57014", SPS_SQL_BUSY, NULL}, /* a lock timeout that races with the grant looks like this */
    {"23505", SPS_SQL_DUPLICATE, NULL},
    {"42P07", SPS_SQL_DUPLICATE, NULL},
    {"42710", SPS_SQL_DUPLICATE, NULL},
    {"22001", SPS_SQL_TOO_LARGE, "too large for its column"},
    {"54", SPS_SQL_TOO_LARGE, "too large"},
    {"42P01", SPS_SQL_MISSING, "a table is missing"},
    {"42804", SPS_SQL_STALE, NULL},
    {REFUSED_WRITABLE, SPS_SQL_UNFIT, SPS_SQL_NOT_PRIMARY},
    {"25006", SPS_SQL_UNFIT, SPS_SQL_NOT_PRIMARY},
    {"53100", SPS_SQL_UNABLE, "the disk is full"},
    {"53300", SPS_SQL_LOST, "the connection limit is reached"},
    {"53", SPS_SQL_UNABLE, NULL},
    {"58", SPS_SQL_UNABLE, NULL},
    {"08", SPS_SQL_LOST, "the connection was lost"},
    {"57P", SPS_SQL_LOST, "the connection was lost"},
    {"", SPS_SQL_REJECTED, NULL},
};

typedef struct statement_t {
    const char *text; /* with $1 for the first ? */
    char name[16];
    enum {
        UNPREPARED,
        PREPARING,
        PREPARED
    } state;
} statement_t;

/* What one of the results to come belongs to. */
typedef struct expected_t {
    sps_sql_step_t *step;
    statement_t *statement;
    bool preparation;
} expected_t;

static const char *number_placeholders(const char *sql, apr_pool_t *pool)
{
    sps_buffer_t out = {.pool = pool};

    for (int number = 1;;) {
        const char *mark = sps_sql_scan(sql, "?");
        sps_buffer_add(&out, sql, (apr_size_t)(mark - sql));
        if (*mark == '\0') {
            return sps_buffer_text(&out);
        }
        if (mark[1] == '?') {
            sps_buffer_add_byte(&out, *mark++);
        }
        else {
            sps_buffer_printf(&out, "$%d", number++);
        }
        sql = mark + 1;
    }
}

static statement_t *find_statement(sps_postgresql_link_t *link, const char *sql)
{
    statement_t *statement = apr_hash_get(link->statements, sql, APR_HASH_KEY_STRING);

    if (statement == NULL) {
        statement = apr_pcalloc(link->pool, sizeof *statement);
        statement->text = number_placeholders(sql, link->pool);
        apr_hash_set(link->statements, apr_pstrdup(link->pool, sql), APR_HASH_KEY_STRING,
                     statement);
    }
    return statement;
}

static void add_number(sps_buffer_t *out, uint64_t number, int width)
{
    char *bytes = sps_buffer_reserve(out, (apr_size_t)width);

    for (int i = width - 1; i >= 0; i--, number >>= 8) {
        bytes[i] = (char)(number & 0xFF);
    }
    out->size += (apr_size_t)width;
}

static void add_array(sps_buffer_t *out, const sps_sql_value_t *array)
{
    int width = types[array->type].width;
    /* Dimensions, whether there are NULLs, the elements' type and number, the first index. */
    const uint64_t header[] = {1, 0, types[array->type].plain, (uint64_t)array->elements->nelts, 1};

    for (apr_size_t i = 0; i < sizeof header / sizeof *header; i++) {
        add_number(out, header[i], 4);
    }
    for (int i = 0; i < array->elements->nelts; i++) {
        const sps_sql_value_t *element = &APR_ARRAY_IDX(array->elements, i, sps_sql_value_t);
        add_number(out, width > 0 ? (uint64_t)width : element->size, 4);
        add_number(out, (uint64_t)element->number, width);
        sps_buffer_add(out, element->data, element->size);
    }
}

static sps_bytes_t encode(const sps_sql_value_t *value, apr_pool_t *pool)
{
    sps_buffer_t out = {.pool = pool};

    if (value->elements != NULL) {
        add_array(&out, value);
    }
    else if (types[value->type].width > 0) {
        add_number(&out, (uint64_t)value->number, types[value->type].width);
    }
    else {
        return (sps_bytes_t){(const unsigned char *)value->data, value->size};
    }
    return sps_buffer_bytes(&out);
}

static bool send_step(sps_sql_pipeline_t *pipeline, sps_sql_step_t *step,
                      apr_array_header_t *expected)
{
    sps_postgresql_link_t *link = pipeline->connection->link;
    statement_t *statement = find_statement(link, step->sql);
    int count = step->parameters->nelts;
    Oid *oids = apr_palloc(pipeline->pool, sizeof *oids * (apr_size_t)count);
    const char **values = apr_palloc(pipeline->pool, sizeof(char *) * (apr_size_t)count);
    int *sizes = apr_palloc(pipeline->pool, sizeof *sizes * (apr_size_t)count);
    int *formats = apr_palloc(pipeline->pool, sizeof *formats * (apr_size_t)count);

    for (int i = 0; i < count; i++) {
        const sps_sql_value_t *value = &APR_ARRAY_IDX(step->parameters, i, sps_sql_value_t);
        sps_bytes_t bytes = encode(value, pipeline->pool);
        oids[i] = value->elements != NULL ? types[value->type].array : types[value->type].plain;
        values[i] = (const char *)bytes.data;
        sizes[i] = (int)bytes.size;
        formats[i] = BINARY;
    }
    if (link->own_backend && statement->state == UNPREPARED) {
        statement->state = PREPARING;
        snprintf(statement->name, sizeof statement->name, "sps%d", link->names_given++);
        APR_ARRAY_PUSH(expected, expected_t) = (expected_t){step, statement, true};
        if (!PQsendPrepare(link->connection, statement->name, statement->text, count, oids)) {
            return false;
        }
    }
    APR_ARRAY_PUSH(expected, expected_t) = (expected_t){step, statement, false};
    return link->own_backend ? PQsendQueryPrepared(link->connection, statement->name, count, values,
                                                   sizes, formats, BINARY)
                             : PQsendQueryParams(link->connection, statement->text, count, oids,
                                                 values, sizes, formats, BINARY);
}

static sps_sql_value_t decode(const PGresult *reply, int row, int column)
{
    char *data = PQgetvalue(reply, row, column);
    apr_size_t size = (apr_size_t)PQgetlength(reply, row, column);
    Oid type = PQftype(reply, column);

    if (size == 0) {
        return (sps_sql_value_t){.data = PQgetisnull(reply, row, column) ? NULL : data};
    }
    if (type == OID_INT8 || type == OID_INT4 || type == OID_INT2) {
        uint64_t number = (data[0] & 0x80) != 0 ? UINT64_MAX : 0;
        for (apr_size_t i = 0; i < size; i++) {
            number = number << 8 | (unsigned char)data[i];
        }
        return (sps_sql_value_t){.data = "", .number = (int64_t)number};
    }
    if (type == OID_JSONB) {
        return (sps_sql_value_t){.data = data + 1, .size = size - 1}; /* after a version byte */
    }
    while (type == OID_BPCHAR && size > 0 && data[size - 1] == ' ') {
        data[--size] = '\0';
    }
    return (sps_sql_value_t){.data = data, .size = size};
}

static void take_rows(sps_sql_step_t *step, PGresult *reply, apr_pool_t *pool)
{
    step->changed = strtoll(PQcmdTuples(reply), NULL, 10);
    step->rows = PQntuples(reply);
    step->columns = PQnfields(reply);
    step->names = apr_palloc(pool, sizeof(char *) * (apr_size_t)step->columns);
    step->cells =
        apr_palloc(pool, sizeof *step->cells * (apr_size_t)step->rows * (apr_size_t)step->columns);
    for (int column = 0; column < step->columns; column++) {
        step->names[column] = PQfname(reply, column);
    }
    sps_sql_value_t *cell = step->cells;
    for (int row = 0; row < step->rows; row++) {
        for (int column = 0; column < step->columns; column++) {
            *cell++ = decode(reply, row, column);
        }
    }
}

static bool lose(sps_sql_pipeline_t *pipeline, const PGconn *connection)
{
    /* Its later lines may repeat a server's details, which hold values. */
    const char *message = PQerrorMessage(connection);

    return sps_sql_fail(pipeline, SPS_SQL_LOST, NULL, "the connection was lost",
                        apr_pstrmemdup(pipeline->pool, message, strcspn(message, "\n")));
}

/* `expected` is NULL for a failure of the commit at the pipeline's end. */
static void take_failure(sps_sql_pipeline_t *pipeline, const PGresult *reply,
                         const expected_t *expected)
{
    const sps_postgresql_link_t *link = pipeline->connection->link;
    const char *state = PQresultErrorField(reply, PG_DIAG_SQLSTATE);
    const char *function = PQresultErrorField(reply, PG_DIAG_SOURCE_FUNCTION);
    char *message = apr_pstrdup(pipeline->pool, PQresultErrorField(reply, PG_DIAG_MESSAGE_PRIMARY));
    const sps_sql_step_t *step = expected != NULL ? expected->step : NULL;
    apr_size_t known = 0;

    if (state == NULL || message == NULL) {
        lose(pipeline, link->connection);
        return;
    }
    if (expected != NULL && function != NULL && strcmp(function, "RevalidateCachedQuery") == 0) {
        expected->statement->state = UNPREPARED;
        sps_sql_fail(pipeline, SPS_SQL_STALE, step, NULL, message);
        return;
    }
    if (strncmp(state, "22", 2) == 0) {
        message[strcspn(message, ":\"")] = '\0'; /* the offending value follows */
    }
    if (strcmp(state, REFUSED_WRITABLE) == 0) {
        message = NULL; /* it is about our test */
    }
    while (strncmp(state, failures[known].state, strlen(failures[known].state)) != 0) {
        known++;
    }
    sps_sql_fail(pipeline, failures[known].cause, step, failures[known].summary, message);
}

/* A TLS record may be larger than the room in libpq's buffer. The rest is then no longer in the
 * socket, which stays quiet. */
static bool holds_decrypted(PGconn *connection)
{
    const SSL *tls = PQsslStruct(connection, "OpenSSL");

    return tls != NULL && SSL_pending(tls) > 0;
}

static bool await_reply(sps_sql_pipeline_t *pipeline, PGconn *connection)
{
    while (PQisBusy(connection)) {
        int unsent = PQflush(connection);
        if (unsent < 0) {
            return lose(pipeline, connection);
        }
        /* Flushing may have read the reply. */
        if (!PQisBusy(connection)) {
            break;
        }
        if (!holds_decrypted(connection) &&
            !sps_sql_await(pipeline, PQsocket(connection),
                           unsent > 0 ? POLLIN | POLLOUT : POLLIN)) {
            return false;
        }
        if (!PQconsumeInput(connection)) {
            return lose(pipeline, connection);
        }
    }
    return true;
}

static apr_status_t clear_reply(void *reply)
{
    PQclear(reply);
    return APR_SUCCESS;
}

static void take_reply(sps_sql_pipeline_t *pipeline, PGresult *reply, const expected_t *expected)
{
    ExecStatusType status = PQresultStatus(reply);
    bool succeeded = status == PGRES_COMMAND_OK || status == PGRES_TUPLES_OK;

    if (expected != NULL && expected->preparation) {
        expected->statement->state = succeeded ? PREPARED : UNPREPARED;
    }
    else if (expected != NULL && succeeded) {
        take_rows(expected->step, reply, pipeline->pool);
        if (expected->step->rows > 0) {
            apr_pool_cleanup_register(pipeline->pool, reply, clear_reply, apr_pool_cleanup_null);
            return;
        }
    }
    if (!succeeded && status != PGRES_PIPELINE_ABORTED) {
        take_failure(pipeline, reply, expected);
    }
    PQclear(reply);
}

/* A NULL follows each command's reply, and the last reply is that to the sync. */
static void receive(sps_sql_pipeline_t *pipeline, PGconn *connection,
                    const apr_array_header_t *expected)
{
    for (int at = 0; pipeline->fault.cause < SPS_SQL_LOST && await_reply(pipeline, connection);) {
        PGresult *reply = PQgetResult(connection);
        if (reply == NULL) {
            if (++at > expected->nelts + 1) {
                lose(pipeline, connection);
            }
        }
        else if (PQresultStatus(reply) == PGRES_PIPELINE_SYNC) {
            PQclear(reply);
            return;
        }
        else {
            take_reply(pipeline, reply,
                       at < expected->nelts ? &APR_ARRAY_IDX(expected, at, expected_t) : NULL);
        }
    }
}

/* The server reports this with the reply that follows the change. What we sent has then been done,
 * so the fault is not one that has a write repeated. */
static void check_fence(sps_sql_pipeline_t *pipeline, const sps_postgresql_link_t *link)
{
    const char *fence = PQparameterStatus(link->connection, SPS_POSTGRESQL_FENCE);

    if (link->own_backend && fence != NULL && strcmp(fence, "on") == 0) {
        sps_sql_fail(pipeline, SPS_SQL_LOST, NULL, SPS_SQL_NOT_PRIMARY,
                     SPS_POSTGRESQL_FENCE " is on");
    }
}

void sps_postgresql_run(sps_sql_pipeline_t *pipeline, sps_sql_step_t *const *steps, int count)
{
    const sps_postgresql_link_t *link = pipeline->connection->link;
    apr_array_header_t *expected = apr_array_make(pipeline->pool, count, sizeof(expected_t));
    bool sent = true;

    for (int i = 0; sent && i < count; i++) {
        sent = send_step(pipeline, steps[i], expected);
    }
    if (sent && PQpipelineSync(link->connection)) {
        receive(pipeline, link->connection, expected);
        check_fence(pipeline, link);
    }
    else {
        lose(pipeline, link->connection);
    }
}
