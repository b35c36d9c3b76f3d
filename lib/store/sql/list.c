/* Walks through all sessions, or all users. A page starts at a key in an index, so it costs the
 * same wherever it lies. What a collation lets through is compared again here, byte for byte. */
#include "config.h"
#include "store/sql/sql.h"

#include <string.h>

#include <apr_escape.h>
#include <apr_lib.h>
#include <apr_strings.h>

#include "base/buffer.h"
#include "base/text.h"
#include "codec/expired.h"
#include "store/common/rules.h"

/* A page of sessions ends with the one that takes it past this. */
#define PAGE_BYTES (INT64_C(4) << 20)

typedef struct walk_t {
    sps_page_t *page;
    apr_array_header_t *found;
    const char *key;       /* the column that it goes by */
    const char *from;      /* the first key; may be NULL */
    const char *prefix;    /* of the key; may be NULL */
    const char *principal; /* may be NULL */
    int limit;
} walk_t;

/* The columns of SPS_QUERY_PAGE_OF_IDS. */
enum {
    KEY,
    ID,
    SIZE
};

static bool is_text(const char *text)
{
    return text == NULL || sps_utf8_length(text, strlen(text)) >= 0;
}

/* Only SQL Server gives [ a meaning, and Oracle refuses to escape it. */
static const char *like_pattern(const char *prefix, apr_pool_t *pool)
{
    sps_buffer_t pattern = {.pool = pool};

    for (; *prefix != '\0'; prefix++) {
        sps_buffer_add_text(&pattern, strchr("!%_", *prefix) != NULL ? "!" : "");
        sps_buffer_add_byte(&pattern, *prefix == '[' ? '_' : (unsigned char)*prefix);
    }
    sps_buffer_add_byte(&pattern, '%');
    return sps_buffer_text(&pattern);
}

static const char *size_text(const sps_sql_pipeline_t *pipeline)
{
    const sps_sql_dialect_t *dialect = pipeline->dialect;
    const char *size = pipeline->connection->layout->json ? dialect->json_size : dialect->size;

    if (size == NULL || pipeline->queries->replaced[SPS_QUERY_GET_SESSION]) {
        return apr_off_t_toa(pipeline->pool, PAGE_BYTES); /* unknown, so each is read alone */
    }
    return apr_pstrcat(pipeline->pool, "(SELECT SUM(", size,
                       ") FROM %TABLE_NAME%_ATTRIBUTES WHERE SESSION_PRIMARY_ID = ",
                       dialect->primary_id != NULL ? dialect->primary_id : "S.PRIMARY_ID", ")",
                       NULL);
}

static const char *range_text(const sps_sql_dialect_t *dialect, const walk_t *walk,
                              apr_pool_t *pool)
{
    sps_buffer_t range = {.pool = pool};

    sps_buffer_add_text(&range, walk->from != NULL ? "%KEY% >= ?" : "%KEY% IS NOT NULL");
    if (walk->prefix != NULL) {
        sps_buffer_printf(&range, " AND %s LIKE ? ESCAPE '!'",
                          dialect->like != NULL ? dialect->like : "%TEXT%");
    }
    if (walk->prefix != NULL && dialect->prefix_end != NULL) {
        sps_buffer_printf(&range, " AND %%KEY%% <= %s", dialect->prefix_end);
    }
    if (walk->principal != NULL) {
        sps_buffer_add_text(&range, " AND S.PRINCIPAL_NAME = ?");
    }
    return sps_buffer_text(&range);
}

static void bind_range(const sps_sql_pipeline_t *pipeline, sps_sql_step_t *step, const walk_t *walk)
{
    if (walk->from != NULL) {
        sps_sql_bind_text(step->parameters, walk->from);
    }
    if (walk->prefix != NULL) {
        sps_sql_bind_text(step->parameters, like_pattern(walk->prefix, pipeline->pool));
    }
    if (walk->prefix != NULL && pipeline->dialect->prefix_end != NULL) {
        sps_sql_bind_text(step->parameters, walk->prefix);
    }
    if (walk->principal != NULL) {
        sps_sql_bind_text(step->parameters, walk->principal);
    }
}

static sps_sql_step_t *add_query(sps_sql_pipeline_t *pipeline, sps_sql_query_t query,
                                 const walk_t *walk)
{
    apr_pool_t *pool = pipeline->pool;
    const char *sql = pipeline->queries->text[query];

    sql = sps_sql_replace(sql, "%RANGE%", range_text(pipeline->dialect, walk, pool), pool);
    sql = sps_sql_replace(sql, "%SIZE%", size_text(pipeline), pool);
    sql = sps_sql_replace(sql, "%TEXT%", walk->key, pool);
    return sps_sql_add_text(pipeline, sps_sql_replace(sql, "%KEY%", walk->key, pool));
}

/* Reads the page's keys, and the first of the next page. NULL after a fault. */
static const sps_sql_step_t *read_keys(sps_sql_pipeline_t *pipeline, sps_sql_query_t query,
                                       const walk_t *walk)
{
    sps_sql_step_t *step = add_query(pipeline, query, walk);

    apr_array_clear(walk->found);
    bind_range(pipeline, step, walk);
    sps_sql_limit(pipeline, step, walk->limit + 1);
    return sps_sql_send(pipeline) ? step : NULL;
}

static void set_next(const walk_t *walk, const char *key, apr_size_t size, apr_pool_t *pool)
{
    walk->page->next = apr_pescape_hex(pool, key, size, 0);
}

static const char *next_alphanumeric(const char *text)
{
    while (*text != '\0' && !(apr_isascii(*text) && apr_isalnum(*text))) {
        text++;
    }
    return text;
}

/* `next` ends up in URLs and logs, so it gets only as much of an id as sorts after the one before,
 * also where a collation ignores case and punctuation. */
static apr_size_t telling_length(const char *before, const char *id)
{
    const char *at = next_alphanumeric(id);

    before = next_alphanumeric(before);
    while (*at != '\0' && apr_tolower(*at) == apr_tolower(*before)) {
        at = next_alphanumeric(at + 1);
        before = next_alphanumeric(before + 1);
    }
    return (apr_size_t)(at - id) + (*at != '\0');
}

static int64_t size_of(const sps_record_t *record)
{
    int64_t size = 0;

    for (int i = 0; i < record->attributes->nelts; i++) {
        size += (int64_t)APR_ARRAY_IDX(record->attributes, i, sps_attribute_t).value.size;
    }
    return size;
}

/* Reads those of the ids that are still there, and takes their bytes off `room`. */
static bool take_sessions(sps_sql_pipeline_t *pipeline, const walk_t *walk,
                          const apr_array_header_t *ids, int64_t *room)
{
    apr_hash_t *records = apr_hash_make(pipeline->pool);

    if (!sps_sql_read_sessions(pipeline, ids, records)) {
        return false;
    }
    for (int i = 0; i < ids->nelts; i++) {
        sps_record_t *record = sps_sql_record(records, APR_ARRAY_IDX(ids, i, const char *));
        *room -= record != NULL ? size_of(record) : 0;
        if (record != NULL && sps_page_wants(walk->page, record->id) &&
            (walk->principal == NULL || sps_text_same(record->principal, walk->principal))) {
            APR_ARRAY_PUSH(walk->found, sps_record_t *) = record;
        }
    }
    return true;
}

static bool list_sessions(sps_sql_pipeline_t *pipeline, void *baton)
{
    const walk_t *walk = baton;
    const sps_sql_step_t *keys = read_keys(pipeline, SPS_QUERY_PAGE_OF_IDS, walk);
    int rows = keys == NULL ? 0 : keys->rows < walk->limit ? keys->rows : walk->limit;
    int row = 0;

    for (int64_t room = PAGE_BYTES; row < rows && room > 0;) {
        apr_array_header_t *ids = apr_array_make(pipeline->pool, 1, sizeof(const char *));
        int64_t planned = 0;
        do {
            planned += sps_sql_cell(keys, row, SIZE)->number;
            APR_ARRAY_PUSH(ids, const char *) =
                sps_sql_unpadded(sps_sql_cell(keys, row++, ID), pipeline->pool);
        } while (row < rows && planned + sps_sql_cell(keys, row, SIZE)->number <= room);
        if (!take_sessions(pipeline, walk, ids, &room)) {
            return false;
        }
    }
    if (keys != NULL && row < keys->rows) {
        const char *next = sps_sql_unpadded(sps_sql_cell(keys, row, KEY), pipeline->pool);
        set_next(walk, next, telling_length(sps_sql_cell(keys, row - 1, KEY)->data, next),
                 pipeline->pool);
    }
    return keys != NULL;
}

/* A name may come several times. `places` holds where each is in the page. */
static void add_user(const walk_t *walk, apr_hash_t *places, sps_user_t more)
{
    const int *place = apr_hash_get(places, more.name, APR_HASH_KEY_STRING);

    if (place != NULL) {
        sps_user_t *user = &APR_ARRAY_IDX(walk->found, *place, sps_user_t);
        user->sessions += more.sessions;
        user->last_access =
            more.last_access > user->last_access ? more.last_access : user->last_access;
    }
    else if (sps_page_wants(walk->page, more.name)) {
        apr_hash_set(places, more.name, APR_HASH_KEY_STRING,
                     apr_pmemdup(apr_hash_pool_get(places), &walk->found->nelts, sizeof *place));
        APR_ARRAY_PUSH(walk->found, sps_user_t) = more;
    }
}

static const sps_sql_step_t *add_users_query(sps_sql_pipeline_t *pipeline, sps_sql_query_t query,
                                             const walk_t *walk, const char *last)
{
    sps_sql_step_t *step = add_query(pipeline, query, walk);

    sps_sql_bind_text(step->parameters, SPS_EXPIRED_ATTRIBUTE);
    bind_range(pipeline, step, walk);
    sps_sql_bind_text(step->parameters, last);
    sps_sql_bind_long(step->parameters, walk->page->now);
    return step;
}

/* The server sums up the sessions without the attribute of expireNow(), which it cannot read. */
static bool take_users(sps_sql_pipeline_t *pipeline, const walk_t *walk, const char *last)
{
    const sps_sql_step_t *sums = add_users_query(pipeline, SPS_QUERY_SUM_UP_USERS, walk, last);
    const sps_sql_step_t *rest = add_users_query(pipeline, SPS_QUERY_READ_MARKED, walk, last);
    apr_hash_t *places = apr_hash_make(pipeline->pool);
    apr_hash_t *records = apr_hash_make(pipeline->pool);

    if (!sps_sql_send(pipeline) || !sps_sql_collect(pipeline, rest, records) ||
        !sps_sql_complete_marks(pipeline, records)) {
        return false;
    }
    for (int i = 0; i < sums->rows; i++) {
        const sps_sql_value_t *row = sps_sql_cell(sums, i, 0);
        add_user(walk, places, (sps_user_t){row[0].data, row[1].number, row[2].number});
    }
    for (apr_hash_index_t *at = apr_hash_first(NULL, records); at != NULL; at = apr_hash_next(at)) {
        const sps_record_t *record = apr_hash_this_val(at);
        if (sps_record_live(record, walk->page->now, pipeline->pool)) {
            add_user(walk, places, (sps_user_t){record->principal, 1, record->last_access});
        }
    }
    return true;
}

static bool list_users(sps_sql_pipeline_t *pipeline, void *baton)
{
    const walk_t *walk = baton;
    const sps_sql_step_t *keys = read_keys(pipeline, SPS_QUERY_PAGE_OF_NAMES, walk);

    if (keys == NULL || keys->rows == 0) {
        return keys != NULL;
    }
    int rows = keys->rows < walk->limit ? keys->rows : walk->limit;
    if (!take_users(pipeline, walk, sps_sql_cell(keys, rows - 1, KEY)->data)) {
        return false;
    }
    if (rows < keys->rows) {
        const sps_sql_value_t *next = sps_sql_cell(keys, rows, KEY);
        set_next(walk, next->data, next->size, pipeline->pool);
    }
    return true;
}

/* NULL if set_next() cannot have made it. */
static const char *read_after(const char *after, apr_pool_t *pool)
{
    apr_size_t digits = strspn(after, "0123456789abcdef");
    char *key = apr_pcalloc(pool, digits / 2 + 1);

    return digits > 0 && digits % 2 == 0 && after[digits] == '\0' &&
                   apr_unescape_hex(key, after, (apr_ssize_t)digits, 0, NULL) == APR_SUCCESS &&
                   strlen(key) == digits / 2 && is_text(key)
               ? key
               : NULL;
}

static sps_code_t take_page(void *connection, sps_sql_work_fn *work, walk_t *walk, apr_pool_t *pool,
                            sps_deadline_t deadline, sps_result_t *result)
{
    sps_page_t *page = walk->page;

    page->next = NULL;
    walk->prefix = page->prefix != NULL && *page->prefix != '\0' ? page->prefix : NULL;
    walk->from = page->after != NULL ? read_after(page->after, pool) : walk->prefix;
    walk->limit = page->limit < 1                   ? 1
                  : page->limit < SPS_SQL_BATCH_MAX ? page->limit
                                                    : SPS_SQL_BATCH_MAX;
    if (page->after != NULL && walk->from == NULL) {
        return sps_fail_place(result);
    }
    if (!is_text(walk->prefix) || !is_text(walk->principal)) {
        return SPS_OK;
    }
    return sps_sql_perform(connection, work, walk, pool, deadline, result);
}

sps_code_t sps_sql_list(void *connection, sps_page_t *page, apr_array_header_t *records,
                        apr_pool_t *pool, sps_deadline_t deadline, sps_result_t *result)
{
    /* InnoDB keeps the rows in the order of their primary ids, in the index of users too. */
    bool by_id = page->prefix != NULL && *page->prefix != '\0';
    walk_t walk = {.page = page,
                   .found = records,
                   .key = by_id ? "S.SESSION_ID" : "S.PRIMARY_ID",
                   .principal = page->principal};

    return take_page(connection, list_sessions, &walk, pool, deadline, result);
}

sps_code_t sps_sql_list_users(void *connection, sps_page_t *page, apr_array_header_t *users,
                              apr_pool_t *pool, sps_deadline_t deadline, sps_result_t *result)
{
    walk_t walk = {.page = page, .found = users, .key = "S.PRINCIPAL_NAME"};

    return take_page(connection, list_users, &walk, pool, deadline, result);
}
