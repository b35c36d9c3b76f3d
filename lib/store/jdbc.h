/* What JDBC drivers allow in a URL beyond scheme://host:port/path?query. */
#ifndef SPS_JDBC_H
#define SPS_JDBC_H

#include "spring_session_store.h"

/* Takes what follows "jdbc:", and yields it in the plain form: with no wrapping driver, no failover
 * mode, and hosts as name:port. */
sps_code_t sps_jdbc_simplify(const char *text, char **plain, apr_pool_t *pool,
                             sps_result_t *result);

/* Fails with what to write instead, if the scheme is one of Java's that no store has. */
sps_code_t sps_jdbc_redirect(const char *scheme, sps_result_t *result);

#endif
