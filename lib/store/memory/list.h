/* Walking through the memory store, a page at a time. `connection` is an sps_arena_t. */
#ifndef SPS_MEMORY_LIST_H
#define SPS_MEMORY_LIST_H

#include "spring_session_store.h"

sps_code_t sps_memory_list(void *connection, sps_page_t *page, apr_array_header_t *records,
                           apr_pool_t *pool, sps_deadline_t deadline, sps_result_t *result);
sps_code_t sps_memory_list_users(void *connection, sps_page_t *page, apr_array_header_t *users,
                                 apr_pool_t *pool, sps_deadline_t deadline, sps_result_t *result);

#endif
