/* What the contract suite cannot see of the memory store: deaths at any moment, and a full store.
 */
#include "config.h"

#include <setjmp.h>
#include <signal.h>
#include <stdarg.h>
#include <stdlib.h>
#include <sys/mman.h>
#include <sys/ptrace.h>
#include <sys/wait.h>
#include <unistd.h>

#include <apr_general.h>
#include <apr_strings.h>
#include <cmocka.h>

#include "base/buffer.h"
#include "store/memory/region.h"
#include "store/memory/save.h"
#include "store/memory/table.h"

#define SIZE SPS_ARENA_SIZE_MIN
#define NOW INT64_C(1700000000000)
#define LONG_AGO (NOW - 3600000)
#define INTERVAL 1800

static apr_pool_t *pool;
static sps_arena_t arena;

static int set_up(void **state)
{
    sps_result_t result;

    (void)state;
    apr_pool_create(&pool, NULL);
    return sps_region_create(NULL, SIZE, &arena, &result) != SPS_OK;
}

static int tear_down(void **state)
{
    (void)state;
    apr_pool_destroy(pool);
    return munmap(arena.header, arena.size);
}

/* Sets the attribute "a" to `size` times `letter`. A NULL `id` creates. */
static sps_change_t change_of(const char *id, const char *new_id, char letter, apr_size_t size)
{
    apr_array_header_t *attributes = apr_array_make(pool, 1, sizeof(sps_attribute_t));
    unsigned char *value = memset(apr_palloc(pool, size + 1), letter, size);

    APR_ARRAY_PUSH(attributes, sps_attribute_t) = (sps_attribute_t){"a", {value, size}};
    return (sps_change_t){.id = id,
                          .new_id = new_id,
                          .last_access = NOW,
                          .set_interval = true,
                          .interval = INTERVAL,
                          .attributes = attributes};
}

static sps_save_t item_of(const sps_change_t *change)
{
    return (sps_save_t){.pool = pool,
                        .change = change,
                        .evicted = apr_array_make(pool, 1, sizeof(sps_ended_t)),
                        .expired = apr_array_make(pool, 1, sizeof(sps_ended_t))};
}

static sps_save_t save(sps_change_t change)
{
    sps_save_t item = item_of(apr_pmemdup(pool, &change, sizeof change));

    sps_memory_save(&arena, &item, NOW, pool);
    sps_arena_commit(&arena);
    return item;
}

static void add(const char *id, const char *user, int64_t last_access)
{
    sps_change_t change = change_of(NULL, id, *id, 200);

    change.principal = user;
    change.last_access = last_access;
    assert_int_equal(save(change).result.code, SPS_OK);
}

static void claim(const sps_arena_t *in, sps_block_t block, uint32_t count, bool *claimed)
{
    for (; count > 0; count--, block = in->next[block]) {
        assert_in_range(block, 1, in->block_count);
        assert_false(claimed[block]);
        claimed[block] = true;
    }
}

static bool listed_under(const sps_arena_t *in, const char *user, sps_block_t session)
{
    const apr_array_header_t *found = sps_table_find_user(in, user, pool);

    for (int i = 0; i < found->nelts; i++) {
        if (APR_ARRAY_IDX(found, i, sps_block_t) == session) {
            return true;
        }
    }
    return false;
}

static void describe(const sps_arena_t *in, sps_block_t session, sps_buffer_t *out)
{
    const sps_record_t *record = sps_table_read(in, session, pool);
    uint32_t slice = sps_table_entry(in, session)->links[SPS_BY_ID].bucket / SPS_SLICE_BUCKETS;

    assert_int_equal(sps_table_find(in, record->id), session);
    assert_true(in->earliest[slice] <= sps_table_expiry(in, session));
    assert_true(record->principal == NULL || listed_under(in, record->principal, session));
    sps_buffer_printf(out, "%s of %s", record->id, record->principal ? record->principal : "-");
    for (int i = 0; i < record->attributes->nelts; i++) {
        const sps_attribute_t *attribute = &APR_ARRAY_IDX(record->attributes, i, sps_attribute_t);
        sps_buffer_printf(out, " %s=", attribute->name);
        sps_buffer_add(out, attribute->value.data, attribute->value.size);
    }
    sps_buffer_add_byte(out, '\n');
}

/* The sessions of an index, whose links must agree in both directions. */
static apr_array_header_t *walk(const sps_arena_t *in, sps_index_t index)
{
    apr_array_header_t *sessions = apr_array_make(pool, 8, sizeof(sps_block_t));

    for (uint32_t bucket = 0; bucket < in->bucket_count; bucket++) {
        sps_block_t previous = 0;
        for (sps_block_t session = in->buckets[index][bucket]; session != 0;) {
            const sps_links_t *links = &sps_table_entry(in, session)->links[index];
            assert_int_equal(links->previous, previous);
            assert_int_equal(links->bucket, bucket);
            APR_ARRAY_PUSH(sessions, sps_block_t) = previous = session;
            session = links->next;
        }
    }
    return sessions;
}

/* Proves that each block is free or in exactly one session, and returns all sessions as text. */
static const char *audit(const sps_arena_t *in)
{
    bool *claimed = apr_pcalloc(pool, in->block_count + 1);
    const apr_array_header_t *sessions = walk(in, SPS_BY_ID);
    uint32_t blocks = in->header->free_count;
    int with_user = 0;
    sps_buffer_t out = {.pool = pool};

    claim(in, in->header->free, blocks, claimed);
    for (int i = 0; i < sessions->nelts; i++) {
        sps_block_t session = APR_ARRAY_IDX(sessions, i, sps_block_t);
        const sps_entry_t *entry = sps_table_entry(in, session);
        claim(in, session, entry->chain.count, claimed);
        blocks += entry->chain.count;
        with_user += entry->user_size > 0;
        describe(in, session, &out);
    }
    assert_int_equal(blocks, in->block_count);
    assert_int_equal(walk(in, SPS_BY_USER)->nelts, with_user);
    return sps_buffer_text(&out);
}

/* What the next holder of the lock would find, were the writer killed now. */
static const char *audit_after_death(void)
{
    static _Alignas(SPS_BLOCK_SIZE) unsigned char memory[SIZE];
    sps_arena_t copy;

    sps_arena_view(&copy, memcpy(memory, arena.header, SIZE), SIZE);
    sps_arena_roll_back(&copy);
    return audit(&copy);
}

/* Saves in a child, one instruction at a time, and returns each state that a death would leave. */
static apr_array_header_t *states_of(const sps_change_t *change)
{
    apr_array_header_t *states = apr_array_make(pool, 4, sizeof(const char *));
    unsigned char *seen = apr_pcalloc(pool, SIZE);
    sps_save_t item = item_of(change);
    const char *last = "";
    int status = 0;

    pid_t child = fork();
    if (child == 0) {
        if (ptrace(PTRACE_TRACEME, 0, NULL, NULL) == 0 && raise(SIGSTOP) == 0) {
            sps_memory_save(&arena, &item, NOW, pool);
            sps_arena_commit(&arena);
        }
        raise(SIGKILL);
    }
    while (waitpid(child, &status, 0) == child && WIFSTOPPED(status)) {
        if (memcmp(seen, (const unsigned char *)arena.header, SIZE) != 0) {
            const char *state = audit_after_death();
            if (strcmp(state, last) != 0) {
                APR_ARRAY_PUSH(states, const char *) = last = state;
            }
            memcpy(seen, arena.header, SIZE);
        }
        if (ptrace(PTRACE_SINGLESTEP, child, NULL, NULL) != 0) {
            kill(child, SIGKILL);
        }
    }
    return states;
}

static void a_death_at_any_instruction_leaves_the_old_state_or_the_new(void **state)
{
    sps_change_t login = change_of("visitor", "rotated", 'x', 300);

    (void)state;
    add("oldest", "alice", NOW - 2);
    add("newer", "alice", NOW - 1);
    add("visitor", NULL, NOW);
    login.set_principal = true;
    login.principal = "alice";
    login.max_sessions = 2;

    const char *before = audit(&arena);
    const apr_array_header_t *states = states_of(&login);
    if (states->nelts == 0) {
        print_message("this system does not let a process be traced\n");
        skip();
    }
    const char *after = audit(&arena);
    assert_non_null(strstr(after, "rotated of alice a=xxx"));
    assert_non_null(strstr(after, "newer of alice"));
    assert_null(strstr(after, "oldest"));
    assert_null(strstr(after, "visitor"));
    assert_int_equal(states->nelts, 2);
    assert_string_equal(APR_ARRAY_IDX(states, 0, const char *), before);
    assert_string_equal(APR_ARRAY_IDX(states, 1, const char *), after);
}

/* Returns once the child has stopped, with the lock held and a save not yet committed. */
static pid_t stall_a_writer(void)
{
    sps_change_t change = change_of("kept", "uncommitted", 'x', 500);
    sps_save_t item = item_of(&change);
    int status = 0;

    pid_t child = fork();
    if (child == 0) {
        sps_arena_lock(&arena, sps_deadline_in(apr_time_from_sec(60)), &item.result);
        sps_memory_save(&arena, &item, NOW, pool);
        raise(SIGSTOP);
        _exit(1);
    }
    assert_int_equal(waitpid(child, &status, WUNTRACED), child);
    return child;
}

static void a_stopped_holder_times_out_and_a_killed_one_is_undone(void **state)
{
    sps_result_t result;

    (void)state;
    add("kept", "alice", NOW);
    const char *before = audit(&arena);
    pid_t child = stall_a_writer();
    sps_code_t while_stopped = sps_arena_lock(&arena, sps_deadline_in(20000), &result);
    sps_block_t half_done = sps_table_find(&arena, "uncommitted");
    kill(child, SIGKILL);
    waitpid(child, NULL, 0);
    assert_int_equal(while_stopped, SPS_E_TIMEOUT);
    assert_int_not_equal(half_done, 0);

    for (int turn = 0; turn < 2; turn++) {
        assert_int_equal(sps_arena_lock(&arena, sps_deadline_in(apr_time_from_sec(60)), &result),
                         SPS_OK);
        assert_string_equal(audit(&arena), before);
        sps_arena_unlock(&arena);
    }
}

static void a_full_store_drops_the_expired_and_then_refuses(void **state)
{
    sps_save_t item;
    int added = 0;
    int expired = 0;

    (void)state;
    for (int i = 0; i < 20; i++) {
        add(apr_psprintf(pool, "dead%d", i), "bob", LONG_AGO);
    }
    do {
        item = save(change_of(NULL, apr_psprintf(pool, "live%d", added), 'v', 200));
        added += item.result.code == SPS_OK;
        expired += item.expired->nelts;
    } while (item.result.code == SPS_OK);
    assert_int_equal(item.result.code, SPS_E_STORE);
    assert_non_null(strstr(item.result.message, "memory store is full"));
    assert_int_equal(expired, 20);
    assert_true(added > 100);
    for (int i = 0; i < added; i++) {
        assert_int_not_equal(sps_table_find(&arena, apr_psprintf(pool, "live%d", i)), 0);
    }

    const char *full = audit(&arena);
    assert_int_equal(save(change_of("live0", NULL, 'w', 2000)).result.code, SPS_E_STORE);
    assert_int_equal(save(change_of("live0", NULL, 'w', SIZE)).result.code, SPS_E_TOO_LARGE);
    assert_string_equal(audit(&arena), full);
    assert_int_equal(save(change_of("live0", "rotated", 'w', 200)).result.code, SPS_OK);
    assert_non_null(strstr(audit(&arena), "rotated of - a=www"));
}

static void a_lowered_cap_evicts_more_than_the_journal_holds(void **state)
{
    sps_change_t login = change_of(NULL, "last", 'x', 1);

    (void)state;
    for (int i = 0; i < 120; i++) {
        add(apr_psprintf(pool, "%d", i), "alice", NOW - 1000 + i);
    }
    login.principal = "alice";
    login.max_sessions = 2;
    assert_int_equal(save(login).evicted->nelts, 119);
    assert_int_equal(sps_table_find_user(&arena, "alice", pool)->nelts, 2);
    assert_non_null(strstr(audit(&arena), "119 of alice"));
}

/* Blocks that lie together are copied at once. */
static void a_cursor_follows_a_chain_over_gaps_and_past_the_last_block(void **state)
{
    const sps_block_t last = arena.block_count;
    const sps_block_t chain[] = {1, 2, 3, 7, 5, 6, last - 1, last, 4};
    unsigned char written[sizeof chain / sizeof *chain * SPS_BLOCK_SIZE];
    unsigned char read[sizeof written];

    (void)state;
    for (apr_size_t i = 1; i < sizeof chain / sizeof *chain; i++) {
        arena.next[chain[i - 1]] = chain[i];
    }
    for (apr_size_t split = 0; split <= sizeof written; split++) {
        sps_cursor_t writer = {&arena, chain[0], 0};
        sps_cursor_t reader = writer;
        for (apr_size_t i = 0; i < sizeof written; i++) {
            written[i] = (unsigned char)((i + split) % 251);
        }
        sps_cursor_write(&writer, written, split);
        sps_cursor_write(&writer, written + split, sizeof written - split);
        for (apr_size_t i = 0; i < sizeof chain / sizeof *chain; i++) {
            assert_memory_equal(sps_arena_block(&arena, chain[i]), written + i * SPS_BLOCK_SIZE,
                                SPS_BLOCK_SIZE);
        }
        sps_cursor_read(&reader, read, split);
        sps_cursor_read(&reader, read + split, sizeof read - split);
        assert_memory_equal(read, written, sizeof read);
    }
}

int main(void)
{
#define TEST(function) cmocka_unit_test_setup_teardown(function, set_up, tear_down)
    const struct CMUnitTest tests[] = {
        TEST(a_death_at_any_instruction_leaves_the_old_state_or_the_new),
        TEST(a_stopped_holder_times_out_and_a_killed_one_is_undone),
        TEST(a_full_store_drops_the_expired_and_then_refuses),
        TEST(a_lowered_cap_evicts_more_than_the_journal_holds),
        TEST(a_cursor_follows_a_chain_over_gaps_and_past_the_last_block),
    };

    apr_initialize();
    int failed = cmocka_run_group_tests(tests, NULL, NULL);
    apr_terminate();
    return failed;
}
