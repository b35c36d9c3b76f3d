/* Whole sessions without waiting: Spring's reactive repository, on top of the queue. The arguments
 * are copied. `attributes` is a JSON object as in Spring-Session-Set, or NULL. */
#ifndef SPS_ASYNC_H
#define SPS_ASYNC_H

#include "repository/repository.h"
#include "session/session.h"
#include "spring_session_view.h"

typedef struct sps_caller_t {
    sps_repository_t *repository;
    const sps_session_rules_t *rules;
    sps_view_fn *done;
    void *baton;
} sps_caller_t;

/* These answer with the session, or with SPS_ABSENT. */
void sps_async_create(const sps_caller_t *caller, int32_t interval, const char *attributes);
void sps_async_find(const sps_caller_t *caller, const char *id);
void sps_async_save(const sps_caller_t *caller, const char *id, const char *attributes);

/* SPS_ABSENT if it was not there. */
void sps_async_delete(const sps_caller_t *caller, const char *id);

void sps_async_find_by_principal(const sps_caller_t *caller, const char *principal);

/* Answers at once, with no sessions. */
void sps_async_refuse(const sps_caller_t *caller, const sps_result_t *failure);

/* Views of the live ones among records (sps_record_t *), which they point into. */
apr_array_header_t *sps_views_make(const apr_array_header_t *records,
                                   const sps_session_rules_t *rules, apr_pool_t *pool);

#endif
