/* The Cookie header, the id header and the ids in them. */
#include "config.h"
#include "support/fuzz.h"

#include <string.h>

#include <apr_lib.h>

#include "session/id.h"

static void check_id(const char *id, apr_pool_t *pool)
{
    for (const char *at = id; *at != '\0'; at++) {
        SPS_FUZZ_CHECK(apr_isgraph(*at));
    }
    const char *cookie = sps_id_encode(id, "node1", true, pool);
    const char *back = sps_id_decode(cookie, strlen(cookie), pool);
    SPS_FUZZ_CHECK(back != NULL && strcmp(back, id) == 0);
}

static void check_candidates(sps_candidates_t candidates, apr_pool_t *pool)
{
    SPS_FUZZ_CHECK(candidates.count <= SPS_CANDIDATES_MAX);
    for (int i = 0; i < candidates.count; i++) {
        check_id(candidates.ids[i], pool);
    }
}

void sps_fuzz(sps_bytes_t input, apr_pool_t *pool)
{
    const char *header = sps_fuzz_text(input, pool);
    const char *id = sps_id_decode((const char *)input.data, input.size, pool);

    if (id != NULL) {
        check_id(id, pool);
    }
    check_candidates(sps_id_candidates(header, "SESSION", pool), pool);
    check_candidates(sps_id_candidates(header, NULL, pool), pool);
}
