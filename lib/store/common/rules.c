/* The rules that the stores share. */
#include "config.h"
#include "store/common/rules.h"

#include <errno.h>
#include <stdlib.h>

#include <apr_lib.h>

#include "base/text.h"
#include "base/buffer.h"
#include "codec/expired.h"

#define PAGE_TIME_SHARE 20

sps_bytes_t sps_record_attribute(const sps_record_t *record, const char *name)
{
    for (int i = 0; record != NULL && i < record->attributes->nelts; i++) {
        const sps_attribute_t *attribute = &APR_ARRAY_IDX(record->attributes, i, sps_attribute_t);
        if (strcmp(attribute->name, name) == 0) {
            return attribute->value;
        }
    }
    return (sps_bytes_t){0};
}

static bool same_value(sps_bytes_t a, sps_bytes_t b)
{
    if (a.data == NULL || b.data == NULL) {
        return a.data == NULL && b.data == NULL;
    }
    return a.size == b.size && memcmp(a.data, b.data, a.size) == 0;
}

sps_code_t sps_conditions_check(const sps_change_t *change, const sps_record_t *stored,
                                sps_result_t *result)
{
    for (int i = 0; change->expected != NULL && i < change->expected->nelts; i++) {
        const sps_attribute_t *expected = &APR_ARRAY_IDX(change->expected, i, sps_attribute_t);
        if (!same_value(expected->value, sps_record_attribute(stored, expected->name))) {
            return sps_fail_changed(expected->name, result);
        }
    }
    return SPS_OK;
}

sps_code_t sps_fail_changed(const char *attribute, sps_result_t *result)
{
    return sps_fail(result, SPS_E_CONFLICT, "another request has changed the attribute '%.200s'",
                    attribute);
}

sps_code_t sps_fail_taken(const char *id, sps_result_t *result)
{
    return sps_fail(result, SPS_E_CONFLICT, "there already is a session with the id %.*s...",
                    SPS_ID_SHOWN, id);
}

sps_code_t sps_fail_capped(const sps_change_t *change, sps_result_t *result)
{
    return sps_fail(result, SPS_E_REFUSED,
                    "the user '%.200s' already has as many sessions as are allowed, which is %d",
                    change->principal, change->max_sessions);
}

static int least_recent_first(const void *left, const void *right)
{
    const sps_record_t *a = *(sps_record_t *const *)left;
    const sps_record_t *b = *(sps_record_t *const *)right;

    if (a->last_access != b->last_access) {
        return a->last_access < b->last_access ? -1 : 1;
    }
    return strcmp(a->id, b->id);
}

sps_code_t sps_cap_keep_surplus(const sps_change_t *change, apr_array_header_t *records,
                                int64_t now, sps_result_t *result)
{
    const apr_array_header_t *all = apr_array_copy(records->pool, records);
    apr_array_header_t *rivals = apr_array_make(records->pool, all->nelts, sizeof(sps_record_t *));

    apr_array_clear(records);
    for (int i = 0; i < all->nelts; i++) {
        sps_record_t *record = APR_ARRAY_IDX(all, i, sps_record_t *);
        if (now < sps_expiry(record->last_access, record->interval) &&
            !sps_text_same(record->id, change->id)) {
            APR_ARRAY_PUSH(sps_record_live(record, now, all->pool) ? rivals : records,
                           sps_record_t *) = record;
        }
    }
    if (rivals->nelts < change->max_sessions) {
        return SPS_OK;
    }
    if (change->cap_policy == SPS_CAP_REFUSE) {
        return sps_fail_capped(change, result);
    }
    qsort(rivals->elts, (size_t)rivals->nelts, sizeof(sps_record_t *), least_recent_first);
    rivals->nelts -= change->max_sessions - 1;
    apr_array_cat(records, rivals);
    return SPS_OK;
}

void sps_user_add_session(sps_user_t *user, const sps_record_t *record, int64_t now,
                          apr_pool_t *pool)
{
    if (sps_record_live(record, now, pool)) {
        user->sessions++;
        if (record->last_access > user->last_access) {
            user->last_access = record->last_access;
        }
    }
}

bool sps_page_wants(const sps_page_t *page, const char *text)
{
    return page->prefix == NULL || strncmp(text, page->prefix, strlen(page->prefix)) == 0;
}

static int by_text(const void *left, const void *right)
{
    return strcmp(*(const char *const *)left, *(const char *const *)right);
}

void sps_page_keep_ids(sps_page_t *page, apr_array_header_t *ids)
{
    const char **texts = (const char **)ids->elts;
    int limit = page->limit > 0 ? page->limit : 1;
    int kept = 0;

    for (int i = 0; i < ids->nelts; i++) {
        if (sps_page_wants(page, texts[i]) &&
            (page->after == NULL || strcmp(texts[i], page->after) > 0)) {
            texts[kept++] = texts[i];
        }
    }
    qsort((void *)texts, (size_t)kept, sizeof *texts, by_text);
    ids->nelts = kept < limit ? kept : limit;
    page->next = kept > limit ? texts[limit - 1] : NULL;
}

sps_code_t sps_fail_place(sps_result_t *result)
{
    return sps_fail(result, SPS_E_INVALID,
                    "the place to go on from is not one that this store gave; start again");
}

int sps_page_read_place(const sps_page_t *page, uint64_t *numbers, int capacity,
                        sps_result_t *result)
{
    const char *at = page->after;

    if (at == NULL) {
        return 0;
    }
    for (int count = 0; count < capacity && apr_isdigit(*at);) {
        char *end = NULL;
        errno = 0;
        numbers[count++] = strtoull(at, &end, 10);
        if (errno == 0 && *end == '\0') {
            return count;
        }
        at = errno == 0 && *end == '.' ? end + 1 : "";
    }
    sps_fail_place(result);
    return -1;
}

void sps_page_set_next(sps_page_t *page, const uint64_t *numbers, int count, apr_pool_t *pool)
{
    sps_buffer_t text = {.pool = pool};

    for (int i = 0; i < count; i++) {
        sps_buffer_printf(&text, "%s%" APR_UINT64_T_FMT, i > 0 ? "." : "", numbers[i]);
    }
    page->next = sps_buffer_text(&text);
}

sps_deadline_t sps_page_time_up(sps_deadline_t deadline)
{
    return sps_deadline_in((deadline - sps_deadline_in(0)) / PAGE_TIME_SHARE);
}
