/* Ends sessions in small steps, each with its own deadline, so that other work runs in between. */
#include "config.h"
#include "admin/revocation.h"

#include "admin/walk.h"

#define STEP 64
#define ROUNDS_MAX 10

sps_code_t sps_revoke_ids(sps_revocation_t *revocation, const char *const *ids, int count,
                          apr_pool_t *pool)
{
    sps_reply_t reply;

    for (int done = 0; done < count; done += STEP) {
        int left = count - done;
        sps_op_t op = {
            .kind = SPS_OP_DELETE, .ids = ids + done, .count = left < STEP ? left : STEP};
        if (sps_repository_run(revocation->repository, &op, &reply, pool) != SPS_OK) {
            revocation->uncertain = sps_outcome_unknown(reply.result.code);
            revocation->result = reply.result;
            return reply.result.code;
        }
        revocation->revoked += reply.ended->nelts;
        if (revocation->on_step != NULL) {
            revocation->on_step(revocation->revoked);
        }
    }
    return sps_answer(&revocation->result, SPS_OK);
}

/* One walk, which ends what was created up to `newest`. SPS_ABSENT if it met no such session. */
static sps_code_t revoke_round(sps_revocation_t *revocation, const char *principal, int64_t newest,
                               apr_pool_t *pool)
{
    sps_walk_t walk = sps_walk_start(revocation->repository, SPS_OP_LIST,
                                     (sps_page_t){.principal = principal}, pool);
    bool met = false;

    while (sps_walk_next(&walk)) {
        const char **ids = apr_palloc(walk.pool, (apr_size_t)walk.items->nelts * sizeof *ids);
        int count = 0;
        for (int i = 0; i < walk.items->nelts; i++) {
            const sps_record_t *record = APR_ARRAY_IDX(walk.items, i, sps_record_t *);
            if (record->created <= newest) {
                ids[count++] = record->id;
            }
        }
        met |= count > 0;
        if (sps_revoke_ids(revocation, ids, count, walk.pool) != SPS_OK) {
            return revocation->result.code;
        }
    }
    revocation->result = walk.result;
    return walk.result.code != SPS_OK || met ? walk.result.code : SPS_ABSENT;
}

/* A session that changes its id slips past a walk, so this goes on until one meets nothing. A busy
 * site's new visitors would keep that from happening: later walks of the whole store spare them. */
sps_code_t sps_revoke_all(sps_revocation_t *revocation, const char *principal, apr_pool_t *pool)
{
    int64_t start = sps_now_ms();

    for (int round = 0; round < ROUNDS_MAX; round++) {
        int64_t newest = principal == NULL && round > 0 ? start : INT64_MAX;
        sps_code_t code = revoke_round(revocation, principal, newest, pool);
        if (code != SPS_OK) {
            return code == SPS_ABSENT ? SPS_OK : code;
        }
    }
    return sps_fail(&revocation->result, SPS_E_STORE, "new sessions keep appearing: %s",
                    principal != NULL ? "lock the account first" : "stop the site first");
}
