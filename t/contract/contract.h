/* What the contract's tests share. Each test makes its own sessions and users, so the store need
 * not be empty. Two repositories stand for two nodes. */
#ifndef CONTRACT_H
#define CONTRACT_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include <apr_strings.h>

#include "repository/repository.h"
#include "subject.h"

#define NODES 2
#define INTERVAL 1800

extern subject_t subject;
extern sps_repository_t *nodes[NODES];
extern apr_pool_t *pool; /* cleared after each test */

typedef struct group_t {
    const struct CMUnitTest *tests;
    size_t count;
} group_t;

#define GROUP(tests) {tests, sizeof(tests) / sizeof *(tests)}

extern const group_t saving, racing, conditions, users, listing, sharing, ending;

void nodes_start(apr_pool_t *root);

/* Fails the test with the store's message unless the code is as expected. */
#define assert_code(result, expected) assert_code_at(result, expected, __FILE__, __LINE__)
void assert_code_at(const sps_result_t *result, sps_code_t expected, const char *file, int line);

bool store_can(unsigned ability);

/* Skips the test unless the store has all these abilities. */
void need(unsigned abilities);

const char *new_id(void);
const char *new_user(void);
const char *repeated(const char *text, int count);

/* ---- Changes ---- */

sps_change_t *creation(const char *principal);

/* A change of nothing yet, by a request that loaded `record`. */
sps_change_t *update_of(const sps_record_t *record);

/* A NULL text removes the attribute. */
sps_change_t *with_text(sps_change_t *change, const char *name, const char *text);
sps_change_t *with_rotation(sps_change_t *change);
sps_change_t *with_interval(sps_change_t *change, int32_t interval);
sps_change_t *with_principal(sps_change_t *change, const char *principal);
sps_change_t *used_ago(sps_change_t *change, int seconds);

/* As Spring Security's expireNow() leaves a session. */
sps_change_t *with_mark(sps_change_t *change);

/* ---- Operations. Writes go to one node and reads to the other. ---- */

sps_op_t save_op(const sps_change_t *change);
sps_op_t delete_op(const char *id);
sps_op_t touch_op(const char *id, int64_t last_access);

sps_reply_t *run(sps_op_t op);

/* Saves, which must succeed, and loads the session again; NULL if it has expired. */
const sps_record_t *stored(const sps_change_t *change);

/* NULL if there is no such live session. */
const sps_record_t *load(const char *id);
const apr_array_header_t *find(const char *principal);

/* What became of an operation that ran beside others. */
typedef struct outcome_t {
    sps_result_t result;
    int records;
    int ended;
} outcome_t;

/* Submits all at once, taking turns among the first `node_count` nodes, and waits. */
outcome_t *race(const sps_op_t *ops, int count, int node_count);

/* Creates that many sessions, each with its number as the attribute "n". */
const sps_change_t *const *many_sessions(const char *principal, int count);

/* ---- Observations ---- */

/* NULL if the session has no such attribute. */
const char *text_of(const sps_record_t *record, const char *name);

/* APR prints a NULL as "(null)", where cmocka would crash. */
#define assert_text(record, name, expected) \
    assert_string_equal(apr_psprintf(pool, "%s", text_of(record, name)), expected)

/* Without the principal, which some stores keep as an attribute. */
int attribute_count(const sps_record_t *record);

bool lists(const apr_array_header_t *records, const char *id);

/* How many such events the nodes have reported. */
int events_seen(sps_event_type_t type, const char *id);

/* Whether such an event comes before the timeout. A principal, if given, must be the event's. */
bool event_comes(sps_event_type_t type, const char *id, const char *principal,
                 apr_interval_time_t timeout);

#endif
