/* Opens the database and runs steps on it. */
#include "config.h"
#include "store/sql/sqlite/sqlite.h"

#include <string.h>

#include <apr_strings.h>
#include <sqlite3.h>

#define FIRST_PAUSE 200
#define LONGEST_PAUSE apr_time_from_msec(4)
#define INSTRUCTIONS_PER_CHECK 100000
#define PAGES_TO_CHECKPOINT 1000
#define PAGES_TO_HOLD_WRITERS 8000

typedef struct link_t {
    sqlite3 *database;
    apr_pool_t *pool;
    sps_sqlite_turns_t *turns; /* NULL while the database is being opened */
    apr_hash_t *statements;    /* sqlite3_stmt *, by their text */
    sps_deadline_t deadline;   /* of the pipeline that is running */
    sps_deadline_t patience;   /* when its wait for the write lock ends */
    int logged;                /* pages in the log, after a commit that is not yet on the disk */
} link_t;

static bool fail(sps_sql_pipeline_t *pipeline, const sps_sql_step_t *step)
{
    const link_t *link = pipeline->connection->link;
    int code = sqlite3_extended_errcode(link->database);
    const char *message = sqlite3_errmsg(link->database);

    switch (code & 0xFF) {
    case SQLITE_BUSY:
    case SQLITE_LOCKED:
    case SQLITE_PROTOCOL:
        return sps_sql_fail(pipeline, SPS_SQL_BUSY, NULL, "another transaction holds a lock",
                            message);
    case SQLITE_CONSTRAINT:
        return sps_sql_fail(pipeline,
                            code == SQLITE_CONSTRAINT_PRIMARYKEY || code == SQLITE_CONSTRAINT_UNIQUE
                                ? SPS_SQL_DUPLICATE
                                : SPS_SQL_REJECTED,
                            step, NULL, message);
    case SQLITE_TOOBIG:
        return sps_sql_fail(pipeline, SPS_SQL_TOO_LARGE, step, NULL, message);
    case SQLITE_FULL:
        return sps_sql_fail(pipeline, SPS_SQL_UNABLE, step, "the disk is full", message);
    case SQLITE_READONLY:
    case SQLITE_CANTOPEN:
        return sps_sql_fail(pipeline, SPS_SQL_READ_ONLY, step,
                            "the file or its directory is read-only or closed to this user",
                            message);
    case SQLITE_INTERRUPT:
        return sps_sql_fail(pipeline, SPS_SQL_TIMEOUT, step, "no answer in time", NULL);
    case SQLITE_IOERR:
        return sps_sql_fail(pipeline, SPS_SQL_LOST, step, "the disk is full or failing",
                            strerror(sqlite3_system_errno(link->database)));
    case SQLITE_ERROR:
    case SQLITE_MISMATCH:
        return strncmp(message, "no such table", strlen("no such table")) == 0
                   ? sps_sql_fail(pipeline, SPS_SQL_MISSING, step, "a table is missing", message)
                   : sps_sql_fail(pipeline, SPS_SQL_REJECTED, step, NULL, message);
    default:
        return sps_sql_fail(pipeline, SPS_SQL_LOST, step, NULL, message);
    }
}

/* SQLite's own handler soon sleeps for 100 ms at a time, in which hundreds of commits pass. */
static int wait_for_lock(void *baton, int attempts)
{
    link_t *link = baton;
    apr_interval_time_t pause = FIRST_PAUSE * (apr_interval_time_t)(attempts + 1);

    if (attempts == 0) {
        link->patience = sps_deadline_in(apr_time_from_msec(SPS_SQL_LOCK_WAIT_MS));
    }
    sps_sql_pause(pause < LONGEST_PAUSE ? pause : LONGEST_PAUSE, link->deadline);
    return sps_deadline_left_ms(link->patience) > 0 && sps_deadline_left_ms(link->deadline) > 0;
}

static int is_late(void *baton)
{
    const link_t *link = baton;

    return sps_deadline_left_ms(link->deadline) == 0;
}

static sqlite3_stmt *prepare(link_t *link, const char *sql)
{
    sqlite3_stmt *statement = apr_hash_get(link->statements, sql, APR_HASH_KEY_STRING);

    if (statement == NULL && sqlite3_prepare_v3(link->database, sql, -1, SQLITE_PREPARE_PERSISTENT,
                                                &statement, NULL) == SQLITE_OK) {
        apr_hash_set(link->statements, apr_pstrdup(link->pool, sql), APR_HASH_KEY_STRING,
                     statement);
    }
    return statement;
}

static int bind_value(sqlite3_stmt *statement, int position, const sps_sql_value_t *value)
{
    switch (value->type) {
    case SPS_SQL_INT:
    case SPS_SQL_LONG:
        return sqlite3_bind_int64(statement, position, value->number);
    case SPS_SQL_BYTES:
        return sqlite3_bind_blob64(statement, position, value->data, value->size, SQLITE_STATIC);
    default:
        return sqlite3_bind_text64(statement, position, value->data, value->size, SQLITE_STATIC,
                                   SQLITE_UTF8);
    }
}

static sps_sql_value_t take_cell(sqlite3_stmt *statement, int column, apr_pool_t *pool)
{
    int type = sqlite3_column_type(statement, column);

    if (type == SQLITE_NULL) {
        return (sps_sql_value_t){0};
    }
    if (type == SQLITE_INTEGER || type == SQLITE_FLOAT) {
        return (sps_sql_value_t){.data = "", .number = sqlite3_column_int64(statement, column)};
    }
    const void *data = type == SQLITE_TEXT ? (const void *)sqlite3_column_text(statement, column)
                                           : sqlite3_column_blob(statement, column);
    apr_size_t size = data != NULL ? (apr_size_t)sqlite3_column_bytes(statement, column) : 0;
    return (sps_sql_value_t){.data = size > 0 ? apr_pstrmemdup(pool, data, size) : "",
                             .size = size};
}

static int take_rows(sps_sql_step_t *step, sqlite3_stmt *statement, apr_pool_t *pool)
{
    apr_array_header_t *cells = apr_array_make(pool, 64, sizeof(sps_sql_value_t));
    int code = SQLITE_ROW;

    step->columns = sqlite3_column_count(statement);
    step->names = apr_palloc(pool, sizeof(char *) * (apr_size_t)step->columns);
    for (int i = 0; i < step->columns; i++) {
        step->names[i] = apr_pstrdup(pool, sqlite3_column_name(statement, i));
    }
    for (; code == SQLITE_ROW; code = sqlite3_step(statement), step->rows++) {
        for (int i = 0; i < step->columns; i++) {
            APR_ARRAY_PUSH(cells, sps_sql_value_t) = take_cell(statement, i, pool);
        }
    }
    step->cells = (sps_sql_value_t *)cells->elts;
    return code;
}

static int note_commit(void *baton, sqlite3 *database, const char *name, int pages)
{
    (void)database;
    (void)name;
    ((link_t *)baton)->logged = pages;
    return SQLITE_OK;
}

/* SQLite would sync a commit while it holds the write lock, so that writers wait for the disk one
 * after the other. Syncing afterwards is as durable, and they then wait together. */
static bool sync_log(sps_sql_pipeline_t *pipeline, const link_t *link)
{
    sqlite3_file *log = NULL;

    sqlite3_file_control(link->database, NULL, SQLITE_FCNTL_JOURNAL_POINTER, (void *)&log);
    return (log != NULL && log->pMethods->xSync(log, SQLITE_SYNC_NORMAL) == SQLITE_OK) ||
           sps_sql_fail(pipeline, SPS_SQL_LOST, NULL, "the disk is full or failing",
                        "a commit could not be synced");
}

/* The log starts over only after a checkpoint during which nobody wrote. So once it is long, the
 * checkpoint comes before the next writer's turn. */
static bool end_transaction(sps_sql_pipeline_t *pipeline, link_t *link)
{
    int pages = link->logged;

    link->logged = 0;
    if (pages >= PAGES_TO_HOLD_WRITERS) {
        sqlite3_wal_checkpoint_v2(link->database, NULL, SQLITE_CHECKPOINT_RESTART, NULL, NULL);
    }
    if (link->turns != NULL) {
        sps_sqlite_turn_end(link->turns);
    }
    if (pages > 0 && !sync_log(pipeline, link)) {
        return false;
    }
    if (pages >= PAGES_TO_CHECKPOINT) {
        sqlite3_wal_checkpoint_v2(link->database, NULL, SQLITE_CHECKPOINT_PASSIVE, NULL, NULL);
    }
    return true;
}

static bool await_turn(sps_sql_pipeline_t *pipeline, const sps_sql_step_t *step)
{
    const link_t *link = pipeline->connection->link;

    return strcmp(step->sql, pipeline->dialect->begin) != 0 ||
           sps_sqlite_turn_take(link->turns, pipeline->deadline) ||
           sps_sql_fail(pipeline, SPS_SQL_TIMEOUT, NULL, "another transaction holds a lock",
                        "other writers took all of the time");
}

static bool run_step(sps_sql_pipeline_t *pipeline, sps_sql_step_t *step)
{
    link_t *link = pipeline->connection->link;
    sqlite3_stmt *statement = prepare(link, step->sql);
    int code = statement != NULL ? SQLITE_OK : SQLITE_ERROR;

    for (int i = 0; code == SQLITE_OK && i < step->parameters->nelts; i++) {
        code = bind_value(statement, i + 1, &APR_ARRAY_IDX(step->parameters, i, sps_sql_value_t));
    }
    code = code == SQLITE_OK ? sqlite3_step(statement) : code;
    if (code == SQLITE_ROW) {
        code = take_rows(step, statement, pipeline->pool);
    }
    bool done = code == SQLITE_DONE || fail(pipeline, step);
    step->changed = sqlite3_changes(link->database);
    sqlite3_reset(statement);
    return (!sqlite3_get_autocommit(link->database) || end_transaction(pipeline, link)) && done;
}

void sps_sqlite_run(sps_sql_pipeline_t *pipeline, sps_sql_step_t *const *steps, int count)
{
    link_t *link = pipeline->connection->link;

    link->deadline = pipeline->deadline;
    for (int i = 0; i < count; i++) {
        /* The transaction may never have begun, or have ended with its failure. */
        bool needless = strcmp(steps[i]->sql, pipeline->dialect->rollback) == 0 &&
                        sqlite3_get_autocommit(link->database);
        if (!needless && !(await_turn(pipeline, steps[i]) && run_step(pipeline, steps[i]))) {
            return;
        }
    }
}

static apr_status_t close_link(void *baton)
{
    link_t *link = baton;

    link->deadline = 0;
    for (apr_hash_index_t *at = apr_hash_first(NULL, link->statements); at != NULL;
         at = apr_hash_next(at)) {
        sqlite3_finalize(apr_hash_this_val(at));
    }
    sqlite3_close_v2(link->database);
    return APR_SUCCESS;
}

/* NORMAL leaves it to us to sync a commit. The first read opens the log. */
static bool adapt(sps_sql_pipeline_t *pipeline, void *baton)
{
    (void)baton;
    sps_sql_add_script(pipeline, "PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL; "
                                 "PRAGMA foreign_keys = ON; PRAGMA trusted_schema = OFF; "
                                 "PRAGMA schema_version");
    return sps_sql_send(pipeline);
}

/* SQLite gives the -wal and -shm files the database's mode and, as root, its owner. */
bool sps_sqlite_open(sps_sql_pipeline_t *pipeline, const sps_host_t *host, apr_pool_t *pool)
{
    link_t *link = apr_palloc(pool, sizeof *link);
    const char *path = pipeline->connection->store->options;
    sps_result_t result;

    (void)host;
    if (sps_sqlite_file_provide(path, NULL, &path, pipeline->pool, &result) != SPS_OK) {
        return sps_sql_fail(pipeline, SPS_SQL_LOST, NULL, result.message, NULL);
    }
    *link = (link_t){.pool = pool, .statements = apr_hash_make(pool)};
    pipeline->connection->link = link;
    int code =
        sqlite3_open_v2(path, &link->database,
                        SQLITE_OPEN_READWRITE | SQLITE_OPEN_NOMUTEX | SQLITE_OPEN_NOFOLLOW, NULL);
    apr_pool_cleanup_register(pool, link, close_link, apr_pool_cleanup_null);
    if (code != SQLITE_OK) {
        return fail(pipeline, NULL);
    }
    sqlite3_busy_handler(link->database, wait_for_lock, link);
    sqlite3_wal_hook(link->database, note_commit, link);
    sqlite3_progress_handler(link->database, INSTRUCTIONS_PER_CHECK, is_late, link);
    if (sps_sql_attempt(pipeline, adapt, NULL, &result) != SPS_OK) {
        return false;
    }
    link->turns = sps_sqlite_turns_open(path, pool);
    return true;
}

/* Sessions written to a file that was deleted or replaced would be seen by no other process. */
bool sps_sqlite_usable(void *link)
{
    const link_t *self = link;
    int moved = 0;

    sqlite3_file_control(self->database, NULL, SQLITE_FCNTL_HAS_MOVED, &moved);
    return !moved;
}
