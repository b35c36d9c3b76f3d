/* mod_spring_session for other modules. Fetch the functions with APR_RETRIEVE_OPTIONAL_FN() in an
 * optional_fn_retrieve hook. To add a store, see spring_session_store.h. */
#ifndef MOD_SPRING_SESSION_H
#define MOD_SPRING_SESSION_H

#include <apr_optional.h>
#include <apr_optional_hooks.h>
#include <httpd.h>

#include "spring_session_store.h"
#include "spring_session_view.h"

/* ---- The session of a request, where SpringSession is On. ----
 *
 * It is loaded when first needed. Changes are stored by the next of the request's two saves. What
 * is handed back lives in r->pool. `result` explains a failure, which changes nothing. If the store
 * fails, the response is an error whatever the caller does. */

/* SPS_ABSENT with no session. */
APR_DECLARE_OPTIONAL_FN(sps_code_t, spring_session_id,
                        (request_rec * r, const char **id, sps_result_t *result));

/* SPS_ABSENT if nobody is logged in. The authorities are of const char *. */
APR_DECLARE_OPTIONAL_FN(sps_code_t, spring_session_user,
                        (request_rec * r, const char **name, const apr_array_header_t **authorities,
                         sps_result_t *result));

/* An attribute as JSON; SPS_ABSENT if there is none. */
APR_DECLARE_OPTIONAL_FN(sps_code_t, spring_session_get,
                        (request_rec * r, const char *name, const char **json,
                         sps_result_t *result));

/* Sets an attribute from JSON; NULL or "null" removes it. */
APR_DECLARE_OPTIONAL_FN(sps_code_t, spring_session_set,
                        (request_rec * r, const char *name, const char *json,
                         sps_result_t *result));

/* What Spring-Session-Control takes: create, rotate, invalidate, timeout=SECONDS. */
APR_DECLARE_OPTIONAL_FN(sps_code_t, spring_session_control,
                        (request_rec * r, const char *commands, sps_result_t *result));

/* Logs in and rotates the id, whatever SpringSessionLoginFrom says. `authorities` may be NULL. */
APR_DECLARE_OPTIONAL_FN(sps_code_t, spring_session_login,
                        (request_rec * r, const char *name, const apr_array_header_t *authorities,
                         sps_result_t *result));

/* Stores the changes now. */
APR_DECLARE_OPTIONAL_FN(sps_code_t, spring_session_save, (request_rec * r, sps_result_t *result));

/* ---- Any session in the store of a virtual host, in a child process. ---- */

/* A user's live sessions, oldest first, as sps_view_t pointers. */
APR_DECLARE_OPTIONAL_FN(sps_code_t, spring_session_find_by_principal,
                        (request_rec * r, const char *principal,
                         const apr_array_header_t **sessions, sps_result_t *result));

/* These return at once and copy their arguments; see sps_view_fn. `attributes` is a JSON object, as
 * in Spring-Session-Set, or NULL. A session that is not there gives SPS_ABSENT. None of them counts
 * as an access. */
APR_DECLARE_OPTIONAL_FN(void, spring_session_async_create,
                        (server_rec * s, int32_t interval, const char *attributes,
                         sps_view_fn *done, void *baton));
APR_DECLARE_OPTIONAL_FN(void, spring_session_async_find,
                        (server_rec * s, const char *id, sps_view_fn *done, void *baton));
APR_DECLARE_OPTIONAL_FN(void, spring_session_async_save,
                        (server_rec * s, const char *id, const char *attributes, sps_view_fn *done,
                         void *baton));
APR_DECLARE_OPTIONAL_FN(void, spring_session_async_delete,
                        (server_rec * s, const char *id, sps_view_fn *done, void *baton));
APR_DECLARE_OPTIONAL_FN(void, spring_session_async_find_by_principal,
                        (server_rec * s, const char *principal, sps_view_fn *done, void *baton));

/* ---- Events ----
 *
 * APR_OPTIONAL_HOOK(spring_session, event, my_function, NULL, NULL, APR_HOOK_MIDDLE) has a function
 * told of each session that is created, deleted or expires. It runs on one of the store's threads,
 * so it must be quick and must not wait for the store. `s` is the first virtual host that uses the
 * store. Return OK. */
#define SPRING_SESSION_DECLARE(type) type
APR_DECLARE_EXTERNAL_HOOK(spring_session, SPRING_SESSION, int, event,
                          (server_rec * s, const sps_event_t *event))

#endif
