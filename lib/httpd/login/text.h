/* Reads the texts that a login meets. Nothing here needs httpd, so all of it can be fuzzed. */
#ifndef SPS_HTTPD_LOGIN_TEXT_H
#define SPS_HTTPD_LOGIN_TEXT_H

#include <apr_tables.h>

#include "spring_session_base.h"

/* The value of the first field of that name in a form, or in the start of one; NULL if there is
 * none. `form` is URL-encoded, as a query is, or else multipart. */
const char *sps_form_field(sps_bytes_t form, bool multipart, const char *name, apr_pool_t *pool);

/* The path and query of a URL, in a form that no browser takes for another site's. NULL unless it
 * is a path, or an http or https URL of this host, on any port. */
const char *sps_local_url(const char *url, const char *host, apr_pool_t *pool);

/* Adds the authorities that a text lists, and that `authorities` does not hold yet. With
 * `from_ldap`, the text is the values of one attribute. */
void sps_authorities_add(apr_array_header_t *authorities, const char *text, bool from_ldap);

#endif
