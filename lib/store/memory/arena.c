/* The shared memory's lock, journal and blocks. */
#include "config.h"
#include "store/memory/arena.h"

#include <errno.h>
#include <string.h>

#define BLOCKS_PER_BUCKET 4
#define LOCK_RETRY_MS 100

/* A killed process stops between two instructions, and all that it stored until then arrives. So
 * the order of stores matters to the compiler alone. */
static void keep_order(void)
{
    __atomic_signal_fence(__ATOMIC_SEQ_CST);
}

void sps_arena_view(sps_arena_t *arena, void *memory, apr_size_t size)
{
    unsigned char *start = memory;
    apr_size_t slices = size / SPS_BLOCK_SIZE / BLOCKS_PER_BUCKET / SPS_SLICE_BUCKETS + 1;
    apr_size_t at = APR_ALIGN(sizeof(sps_arena_header_t), sizeof(int64_t));

    *arena = (sps_arena_t){.header = memory,
                           .size = size,
                           .slice_count = (uint32_t)slices,
                           .bucket_count = (uint32_t)slices * SPS_SLICE_BUCKETS,
                           .earliest = (void *)(start + at)};
    at += slices * sizeof(int64_t);
    for (int index = 0; index < SPS_INDEXES; index++) {
        arena->buckets[index] = (void *)(start + at);
        at += arena->bucket_count * sizeof(sps_block_t);
    }
    apr_size_t slots = (size - at - SPS_BLOCK_SIZE) / (SPS_BLOCK_SIZE + sizeof(sps_block_t));
    arena->block_count = (uint32_t)slots - 1;
    arena->next = (void *)(start + at);
    arena->blocks = start + APR_ALIGN(at + slots * sizeof(sps_block_t), SPS_BLOCK_SIZE);
}

static int make_mutex(pthread_mutex_t *mutex)
{
    pthread_mutexattr_t attributes;

    int error = pthread_mutexattr_init(&attributes);
    if (error != 0) {
        return error;
    }
    error = pthread_mutexattr_setpshared(&attributes, PTHREAD_PROCESS_SHARED);
    if (error == 0) {
        error = pthread_mutexattr_setrobust(&attributes, PTHREAD_MUTEX_ROBUST);
    }
    if (error == 0) {
        error = pthread_mutex_init(mutex, &attributes);
    }
    pthread_mutexattr_destroy(&attributes);
    return error;
}

int sps_arena_format(const sps_arena_t *arena)
{
    sps_arena_header_t *header = arena->header;

    int error = make_mutex(&header->mutex);
    if (error != 0) {
        return error;
    }
    for (uint32_t slice = 0; slice < arena->slice_count; slice++) {
        arena->earliest[slice] = INT64_MAX;
    }
    for (sps_block_t block = 1; block < arena->block_count; block++) {
        arena->next[block] = block + 1;
    }
    header->free = 1;
    header->free_count = arena->block_count;
    keep_order();
    header->version = SPS_ARENA_VERSION;
    return 0;
}

/* Waits in short turns: a waiter that is killed just as it is woken takes the wake-up with it. */
static int wait_for(pthread_mutex_t *mutex, sps_deadline_t deadline)
{
    int error = ETIMEDOUT;
    int left = 0;

    while (error == ETIMEDOUT && (left = sps_deadline_left_ms(deadline)) > 0) {
        apr_time_t until =
            apr_time_now() + apr_time_from_msec(left < LOCK_RETRY_MS ? left : LOCK_RETRY_MS);
        struct timespec time = {(time_t)apr_time_sec(until), (long)apr_time_usec(until) * 1000};
        error = pthread_mutex_timedlock(mutex, &time);
    }
    return error;
}

sps_code_t sps_arena_lock(const sps_arena_t *arena, sps_deadline_t deadline, sps_result_t *result)
{
    pthread_mutex_t *mutex = &arena->header->mutex;
    char reason[120];

    int error = pthread_mutex_trylock(mutex);
    if (error == EBUSY) {
        error = wait_for(mutex, deadline);
    }
    if (error == EOWNERDEAD) {
        sps_arena_roll_back(arena);
        error = pthread_mutex_consistent(mutex);
    }
    if (error == ETIMEDOUT) {
        return sps_fail(result, SPS_E_TIMEOUT,
                        "the memory store's lock was not free in time; is a process stopped?");
    }
    if (error != 0) {
        return sps_fail(result, SPS_E_STORE, "cannot lock the memory store: %s",
                        apr_strerror(error, reason, sizeof reason));
    }
    return SPS_OK;
}

void sps_arena_unlock(const sps_arena_t *arena)
{
    sps_arena_commit(arena);
    pthread_mutex_unlock(&arena->header->mutex);
}

void sps_arena_set(const sps_arena_t *arena, uint32_t *word, uint32_t value)
{
    sps_arena_header_t *header = arena->header;
    uint32_t length = header->journal_length % SPS_JOURNAL_SIZE;

    header->journal[length] = (sps_undo_t){(uint32_t)(word - (uint32_t *)header), *word};
    keep_order();
    header->journal_length = length + 1;
    keep_order();
    *word = value;
}

void sps_arena_commit(const sps_arena_t *arena)
{
    keep_order();
    arena->header->journal_length = 0;
    keep_order();
}

void sps_arena_roll_back(const sps_arena_t *arena)
{
    sps_arena_header_t *header = arena->header;
    uint32_t *words = (uint32_t *)header;

    for (uint32_t left = header->journal_length; left > 0 && left <= SPS_JOURNAL_SIZE; left--) {
        sps_undo_t undo = header->journal[left - 1];
        if (undo.word < arena->size / sizeof *words) {
            words[undo.word] = undo.value;
        }
    }
    sps_arena_commit(arena);
}

static sps_block_t after(const sps_arena_t *arena, sps_block_t block)
{
    return arena->next[sps_arena_checked(arena, block)];
}

sps_chain_t sps_arena_take(const sps_arena_t *arena, uint32_t count)
{
    sps_arena_header_t *header = arena->header;
    sps_chain_t chain = {header->free, header->free, count};

    for (uint32_t taken = 1; taken < count; taken++) {
        chain.last = after(arena, chain.last);
    }
    sps_arena_set(arena, &header->free, after(arena, chain.last));
    sps_arena_set(arena, &header->free_count, header->free_count - count);
    return chain;
}

void sps_arena_free(const sps_arena_t *arena, sps_chain_t chain)
{
    sps_arena_header_t *header = arena->header;

    sps_arena_set(arena, &arena->next[sps_arena_checked(arena, chain.last)], header->free);
    sps_arena_set(arena, &header->free, chain.first);
    sps_arena_set(arena, &header->free_count, header->free_count + chain.count);
}

/* Moves past the next run of bytes that lie together, at most `wanted`, and returns where it is. */
static unsigned char *next_run(sps_cursor_t *cursor, apr_size_t wanted, apr_size_t *size)
{
    if (cursor->offset == SPS_BLOCK_SIZE) {
        cursor->block = after(cursor->arena, cursor->block);
        cursor->offset = 0;
    }
    const sps_arena_t *arena = cursor->arena;
    unsigned char *start = (unsigned char *)sps_arena_block(arena, cursor->block) + cursor->offset;
    apr_size_t room = SPS_BLOCK_SIZE - cursor->offset;

    while (room < wanted && cursor->block < arena->block_count &&
           arena->next[cursor->block] == cursor->block + 1) {
        cursor->block++;
        room += SPS_BLOCK_SIZE;
    }
    *size = wanted < room ? wanted : room;
    cursor->offset = SPS_BLOCK_SIZE - (room - *size);
    return start;
}

void sps_cursor_read(sps_cursor_t *cursor, void *bytes, apr_size_t size)
{
    for (apr_size_t done = 0, run = 0; done < size; done += run) {
        const unsigned char *from = next_run(cursor, size - done, &run);
        memcpy((unsigned char *)bytes + done, from, run);
    }
}

void sps_cursor_write(sps_cursor_t *cursor, const void *bytes, apr_size_t size)
{
    for (apr_size_t done = 0, run = 0; done < size; done += run) {
        unsigned char *to = next_run(cursor, size - done, &run);
        memcpy(to, (const unsigned char *)bytes + done, run);
    }
}
