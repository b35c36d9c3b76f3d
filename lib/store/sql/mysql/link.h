/* What the driver's own files share. */
#ifndef SPS_MYSQL_LINK_H
#define SPS_MYSQL_LINK_H

#include <mysql.h>

#include "store/delegate.h"
#include "store/sql/mysql/mysql.h"

typedef enum sps_mysql_tls_t {
    TLS_DISABLED,
    TLS_PREFERRED,
    TLS_REQUIRED,
    TLS_VERIFY_CA,
    TLS_VERIFY_FULL,
    TLS_MODES
} sps_mysql_tls_t;

/* Each text may be NULL. */
typedef struct sps_mysql_options_t {
    const char *database, *socket;
    const char *assignments; /* of session variables */
    const char *authority, *certificate, *key, *versions;
    sps_mysql_tls_t tls;
    const char *server_key; /* encrypts the password where TLS does not */
    bool fetches_key;       /* without that, the server may be asked for it */
} sps_mysql_options_t;

typedef struct sps_mysql_link_t {
    MYSQL *connection; /* NULL until it has logged in */
    int socket;
    sps_delegate_t *delegate; /* with libmysqlclient */
    apr_pool_t *pool;
    apr_hash_t *statements; /* MYSQL_STMT *, by their text, in a pool of their own */
    apr_size_t packet_max;  /* the server hangs up on a larger one */
    const char *fitness;    /* yields why the server is not the writable primary, or NULL */
} sps_mysql_link_t;

/* ---- run.c ---- */

void sps_mysql_forget_statements(sps_mysql_link_t *link);

/* ---- errors.c ---- */

#define SPS_MYSQL_NO_QUORUM "the server is not a working member of its cluster"

bool sps_mysql_fail(sps_sql_pipeline_t *pipeline, const sps_sql_step_t *step, unsigned number,
                    const char *message);

/* ---- login.c ---- */

typedef struct sps_mysql_login_t {
    MYSQL *connection; /* closes with the login's pool, unless the link has taken it */
    const char *host, *socket, *user, *password, *database;
    unsigned port;
    bool local; /* through a Unix socket */
    bool succeeded;
} sps_mysql_login_t;

/* Sets the options that both libraries have. Points to nothing outside `pool`. NULL: a fault. */
sps_mysql_login_t *sps_mysql_login_prepare(sps_sql_pipeline_t *pipeline, const sps_host_t *host,
                                           apr_pool_t *pool);
void sps_mysql_login_attempt(void *login);

/* Hands the connection to the link, or notes the fault. */
bool sps_mysql_login_finish(sps_sql_pipeline_t *pipeline, sps_mysql_login_t *login);

/* ---- libmariadb.c or libmysqlclient.c, by whose mysql.h this is ---- */

/* Sets the link's connection and socket. */
bool sps_mysql_log_in(sps_sql_pipeline_t *pipeline, const sps_host_t *host);

/* Calls `work`, in which the library gives up at the pipeline's deadline. */
void sps_mysql_within_deadline(sps_sql_pipeline_t *pipeline, sps_delegate_fn *work, void *baton);

/* Together they execute a statement. Several are sent before the first is awaited, which a library
 * that can pipeline makes use of. False after a failure, which the statement holds. */
bool sps_mysql_send(MYSQL_STMT *statement, MYSQL_BIND *parameters);
bool sps_mysql_await(MYSQL_STMT *statement, MYSQL_BIND *parameters);

#endif
