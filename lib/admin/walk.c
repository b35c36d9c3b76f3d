/* Goes through a store's sessions or users a page at a time, in constant memory. */
#include "config.h"
#include "admin/walk.h"

sps_walk_t sps_walk_start(sps_repository_t *repository, sps_op_kind_t kind, sps_page_t page,
                          apr_pool_t *pool)
{
    sps_walk_t walk = {repository, kind, page, .cursor = {.pool = pool}};

    walk.page.limit = page.limit > 0 ? page.limit : SPS_WALK_PAGE;
    apr_pool_create(&walk.pool, pool);
    return walk;
}

/* A store that cannot page through a user's sessions gives them all at once, or says why not. */
static sps_op_t next_op(const sps_walk_t *walk)
{
    const unsigned needed = SPS_STORE_FINDS | SPS_STORE_LISTS;
    unsigned abilities = sps_repository_config(walk->repository)->store.abilities;

    if (walk->page.principal != NULL && (abilities & needed) != needed) {
        return (sps_op_t){.kind = SPS_OP_FIND, .principal = walk->page.principal};
    }
    return (sps_op_t){.kind = walk->kind, .page = walk->page};
}

static apr_array_header_t *real_users(apr_array_header_t *users)
{
    sps_user_t *all = (sps_user_t *)users->elts;
    int kept = 0;

    for (int i = 0; i < users->nelts; i++) {
        if (strcmp(all[i].name, SPS_ANONYMOUS_NAME) != 0) {
            all[kept++] = all[i];
        }
    }
    users->nelts = kept;
    return users;
}

static void move_to(sps_walk_t *walk, const char *next)
{
    walk->ended = next == NULL;
    walk->cursor.size = 0;
    sps_buffer_add_text(&walk->cursor, walk->ended ? "" : next);
    walk->page.after = walk->ended ? NULL : sps_buffer_text(&walk->cursor);
}

bool sps_walk_next(sps_walk_t *walk)
{
    sps_op_t op = next_op(walk);
    sps_reply_t reply;

    if (walk->ended) {
        return false;
    }
    apr_pool_clear(walk->pool);
    if (sps_repository_run(walk->repository, &op, &reply, walk->pool) != SPS_OK) {
        walk->result = reply.result;
        return false;
    }
    walk->items = op.kind == SPS_OP_USERS ? real_users(reply.users) : reply.records;
    move_to(walk, op.kind == SPS_OP_FIND ? NULL : reply.next);
    return true;
}
