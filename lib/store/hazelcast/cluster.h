/* What all of a process's connections to a cluster share. */
#ifndef SPS_HZ_CLUSTER_H
#define SPS_HZ_CLUSTER_H

#include <pthread.h>

#include "spring_session_store.h"
#include "store/hazelcast/session.h"

#define SPS_HZ_DOUBTS_MAX 256

typedef struct sps_hz_cluster_t {
    const sps_store_config_t *config;
    const char *name;
    const char *map;
    sps_hz_format_t format;      /* of new sessions */
    apr_array_header_t *members; /* of sps_host_t */
    int preferred;               /* the member to try first; atomic */
    bool announced;              /* the map has been; atomic */

    /* Sessions whose last write was cut off, perhaps between the value and its time to live. */
    pthread_mutex_t mutex;
    int doubt_count;
    char doubts[SPS_HZ_DOUBTS_MAX][SPS_ID_MAX + 1];
} sps_hz_cluster_t;

sps_code_t sps_hz_cluster_configure(const sps_store_config_t *config, sps_hz_cluster_t **cluster,
                                    apr_pool_t *pool, sps_result_t *result);

/* Has the next connection start with the member after this one. */
void sps_hz_cluster_avoid(sps_hz_cluster_t *cluster, int member);

void sps_hz_cluster_doubt(sps_hz_cluster_t *cluster, const char *id);

/* The ids in doubt, which are now the caller's to settle. */
apr_array_header_t *sps_hz_cluster_take_doubts(sps_hz_cluster_t *cluster, apr_pool_t *pool);

#endif
