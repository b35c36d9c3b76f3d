/* What must not be shown of Spring Security's objects, and of an app's own users. */
#ifndef SPS_SECRETS_H
#define SPS_SECRETS_H

#include "codec/chars.h"

typedef enum sps_secrecy_t {
    SPS_SHOWN,
    SPS_SHOWN_BUT_QUERY, /* a URL */
    SPS_HIDDEN
} sps_secrecy_t;

/* Of a field or a map's entry inside such an object. `owner` is the class of the nearest object
 * that is no collection. Booleans, such as credentialsNonExpired, give nothing away and need not be
 * asked about. */
sps_secrecy_t sps_secrecy(sps_chars_t owner, sps_chars_t name, bool is_text);

/* Neither JSON nor a stream tells which interfaces a class has, and JSON not even its superclass.
 * So a user or a token of an app's own is known by its fields: OR their traits together. */
unsigned sps_secret_trait(sps_chars_t field_name);
bool sps_secret_traits_match(unsigned traits);

/* The same for untyped JSON, where an object may as well be an app's map. */
bool sps_secret_traits_match_surely(unsigned traits);

#endif
