/* Goes through a store's sessions or users a page at a time, in constant memory. */
#ifndef SPS_ADMIN_WALK_H
#define SPS_ADMIN_WALK_H

#include "base/buffer.h"
#include "repository/repository.h"

#define SPS_WALK_PAGE 128

typedef struct sps_walk_t {
    sps_repository_t *repository;
    sps_op_kind_t kind;
    sps_page_t page;           /* what the next step asks for */
    sps_buffer_t cursor;       /* holds page.after */
    bool ended;                /* there is no further page */
    apr_pool_t *pool;          /* of the current page; each step clears it */
    apr_array_header_t *items; /* of that page: sps_record_t *, or sps_user_t */
    sps_result_t result;
} sps_walk_t;

/* `kind` is SPS_OP_LIST or SPS_OP_USERS. A page with no limit gets SPS_WALK_PAGE. */
sps_walk_t sps_walk_start(sps_repository_t *repository, sps_op_kind_t kind, sps_page_t page,
                          apr_pool_t *pool);

/* Reads the next page, which may be empty. False at the end, and after a failure. */
bool sps_walk_next(sps_walk_t *walk);

#endif
