/* Sessions and users on standard output, for people or as JSON. Both are safe on a terminal. */
#ifndef SPS_CLI_DESCRIBE_H
#define SPS_CLI_DESCRIBE_H

#include "spring_session_store.h"

/* A table or a JSON array, printed as its rows arrive. */
typedef struct sps_listing_t {
    bool json;
    bool with_owner; /* a table of sessions names their users */
    long rows;
} sps_listing_t;

void sps_listing_add_session(sps_listing_t *listing, const sps_record_t *record, apr_pool_t *pool);
void sps_listing_add_user(sps_listing_t *listing, const sps_user_t *user, apr_pool_t *pool);

/* Not after a failure: an array that is cut short must not look whole. */
void sps_listing_end(const sps_listing_t *listing);

/* With its attributes' values. */
void sps_describe_session(const sps_record_t *record, sps_serializer_t serializer, bool json,
                          apr_pool_t *pool);

/* The text as a JSON string, or null. */
const char *sps_describe_string(const char *text, apr_pool_t *pool);

#endif
