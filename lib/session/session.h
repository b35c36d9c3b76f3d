/* One session as one request sees it: what was loaded, and what has changed since. Not thread-safe.
 * Everything lives in the pool that it was made with. */
#ifndef SPS_SESSION_H
#define SPS_SESSION_H

#include <jansson.h>

#include "codec/security.h"
#include "spring_session_store.h"

/* How the names of the module's own attributes start. Releases have always reserved these, so no
 * node lets an app write one. */
#define SPS_OWN_PREFIX "org.springframework.session.httpd."

/* Marks the session of one PHP app, which no cookie of the module's names. */
#define SPS_PRIVATE_ATTRIBUTE "org.springframework.session.php.name"

typedef struct sps_session_t sps_session_t;

typedef enum sps_save_mode_t {
    SPS_SAVE_ON_SET,
    SPS_SAVE_ON_GET,
    SPS_SAVE_ALWAYS
} sps_save_mode_t;

typedef struct sps_session_rules_t {
    sps_serializer_t serializer;
    apr_size_t max_value_size;
    apr_size_t max_size; /* of all names and values */
    int max_attributes;
    int max_principal; /* characters in a user's name */
    sps_security_settings_t security;
} sps_session_rules_t;

#define SPS_SESSION_RULES_DEFAULT \
    {.max_value_size = 1 << 20,   \
     .max_size = 16 << 20,        \
     .max_attributes = 1000,      \
     .max_principal = SPS_PRINCIPAL_MAX}

/* `rules` must outlive the session. */
sps_code_t sps_session_create(const sps_session_rules_t *rules, int32_t interval,
                              sps_session_t **session, apr_pool_t *pool, sps_result_t *result);
sps_session_t *sps_session_open(const sps_session_rules_t *rules, const sps_record_t *record,
                                apr_pool_t *pool);

/* A copy to try changes on. */
sps_session_t *sps_session_copy(const sps_session_t *session);

/* The session with its changes applied. The attributes are in no order; one with no data has been
 * removed. */
const sps_record_t *sps_session_record(const sps_session_t *session);

/* The id that the store knows it by; NULL until it is first saved. */
const char *sps_session_stored_id(const sps_session_t *session);

/* Whether it has been created or rotated since it was last saved. */
bool sps_session_has_new_id(const sps_session_t *session);

/* When the store lets it expire, unless another request has touched it. */
int64_t sps_session_stored_expiry(const sps_session_t *session);

/* Whether only a login, and not an app, may write this attribute. */
bool sps_attribute_reserved(const char *name);

/* Fails, saying why, for a name that is not UTF-8 or is too long to be stored. */
sps_code_t sps_attribute_check_name(const char *name, sps_result_t *result);

/* Fails, saying why, for a reserved name. */
sps_code_t sps_attribute_check_writable(const char *name, sps_result_t *result);

/* The same for each member of a JSON object, which may be NULL. */
sps_code_t sps_attribute_check_all(json_t *object, sps_result_t *result);

sps_bytes_t sps_session_get(const sps_session_t *session, const char *name);

/* Whether each sps_attribute_t is there with just these bytes or, with no data, is not there. */
bool sps_session_holds(const sps_session_t *session, const apr_array_header_t *attributes);

/* Whether the attribute has been set or removed since the last save. */
bool sps_session_has_set(const sps_session_t *session, const char *name);

/* No data, or a JSON null, removes the attribute. A failure changes nothing. */
sps_code_t sps_session_set(sps_session_t *session, const char *name, sps_bytes_t value,
                           sps_result_t *result);
sps_code_t sps_session_set_json(sps_session_t *session, const char *name, const json_t *value,
                                sps_result_t *result);
sps_code_t sps_session_set_text(sps_session_t *session, const char *name, const char *text,
                                sps_result_t *result);

/* Sets each member of a JSON object, and refuses reserved names. A failure may leave some set. */
sps_code_t sps_session_set_all(sps_session_t *session, json_t *object, sps_result_t *result);

/* Has the next save write an attribute though it has not changed. */
void sps_session_rewrite(sps_session_t *session, const char *name);

void sps_session_set_interval(sps_session_t *session, int32_t interval);
void sps_session_set_last_access(sps_session_t *session, int64_t time);
sps_code_t sps_session_rotate(sps_session_t *session, sps_result_t *result);

/* Replaces the random id of a session that has just been created or rotated. */
void sps_session_choose_id(sps_session_t *session, const char *id);

/* Makes a new session of a rotated one that the store has lost. It keeps the attributes that have
 * been set since the last save; with `whole`, all of them. */
void sps_session_restart(sps_session_t *session, bool whole);

/* Reads an idle time: a duration of a second or more; "never" or a negative one gives -1. */
sps_code_t sps_interval_parse(const char *text, int32_t *interval, sps_result_t *result);

/* Whether Spring Security's session registry has marked the session as ended. */
bool sps_session_force_expired(const sps_session_t *session);

/* Who is logged in, with a name; NULL if nobody, or in doubt. */
const sps_login_t *sps_session_user(sps_session_t *session);

/* Whom the session is indexed under, logged in or not; NULL if nobody. */
const char *sps_session_principal(sps_session_t *session);

/* Whether it holds a security context that may be somebody's, but gives no name. */
bool sps_session_has_unknown_user(const sps_session_t *session);

/* Writes the security context and rotates the id. `max_sessions` may be 0, for no cap. */
sps_code_t sps_session_log_in(sps_session_t *session, const sps_login_t *login, int max_sessions,
                              sps_cap_policy_t policy, sps_result_t *result);

/* What a save has to do; false if nothing but, perhaps, a touch. Call sps_session_saved() once the
 * store has it. */
bool sps_session_change(sps_session_t *session, sps_change_t *change);
void sps_session_saved(sps_session_t *session);

#endif
