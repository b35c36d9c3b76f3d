/* UTF-8, and keywords as people type them. */
#ifndef SPS_TEXT_H
#define SPS_TEXT_H

#include <apr_pools.h>

#include "spring_session_base.h"

/* Decodes the character at *at and moves past it. Returns -1, and moves one byte, if what is there
 * is not UTF-8. */
int32_t sps_utf8_next(const unsigned char **at, const unsigned char *end);

/* The number of characters, or -1 if the text is not UTF-8. */
apr_ssize_t sps_utf8_length(const char *text, apr_size_t size);

/* Whether two texts are equal, or both NULL. */
bool sps_text_same(const char *a, const char *b);

/* Compares without regard to case, taking `_` for `-`. */
bool sps_keyword_equals(const char *typed, const char *keyword);

/* A copy that is safe on a terminal: control and direction-changing characters and bytes that are
 * not UTF-8 become backslash escapes. */
const char *sps_text_printable(const char *text, apr_pool_t *pool);

#endif
