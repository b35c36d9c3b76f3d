/* What a repository counts. Plain counters, so that all processes can add to one shared copy. */
#ifndef SPS_STATS_H
#define SPS_STATS_H

#include <stdint.h>

#define SPS_STATS_KINDS 10 /* one per sps_op_kind_t */
#define SPS_STATS_BUCKETS 16
#define SPS_STATS_FIRST_SIZE 1
#define SPS_STATS_FIRST_MICROSECONDS 125

/* Bucket N counts the values over bucket N-1's bound, up to first << N. The last has no bound. */
typedef struct sps_histogram_t {
    uint64_t sum;
    uint64_t buckets[SPS_STATS_BUCKETS];
} sps_histogram_t;

typedef struct sps_stats_t {
    uint64_t operations[SPS_STATS_KINDS];
    uint64_t errors[SPS_STATS_KINDS];
    sps_histogram_t batch_size[SPS_STATS_KINDS];   /* items in a call to the store */
    sps_histogram_t microseconds[SPS_STATS_KINDS]; /* how long that call took */
    uint64_t events[3];                            /* by sps_event_type_t */
    uint64_t retries;
    uint64_t connects;
} sps_stats_t;

static inline void sps_stats_add(uint64_t *counter, uint64_t amount)
{
    __atomic_fetch_add(counter, amount, __ATOMIC_RELAXED);
}

static inline uint64_t sps_stats_get(const uint64_t *counter)
{
    return __atomic_load_n(counter, __ATOMIC_RELAXED);
}

static inline void sps_stats_observe(sps_histogram_t *histogram, uint64_t first, uint64_t value)
{
    int bucket = 0;
    while (bucket < SPS_STATS_BUCKETS - 1 && value > first << bucket) {
        bucket++;
    }
    sps_stats_add(&histogram->buckets[bucket], 1);
    sps_stats_add(&histogram->sum, value);
}

#endif
