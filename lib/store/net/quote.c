/* Telling session ids from long words. */
#include "config.h"
#include "store/net/quote.h"

#include <string.h>

#include "spring_session_store.h"

#define DIGITS "0123456789"
#define ID_CHARACTERS DIGITS "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz_-"
#define ID_MIN 16

/* A setting's name has no digit, and a Java class's follows a dot. A key's id follows a colon. */
static bool may_be_id(const char *word, size_t size, char before)
{
    return size >= ID_MIN && before != '.' && (before == ':' || strcspn(word, DIGITS) < size);
}

void sps_quote_hide_ids(char *text)
{
    char *out = text;
    char before = ' ';

    while (*text != '\0') {
        size_t size = strspn(text, ID_CHARACTERS);
        size = size > 0 ? size : 1;
        size_t shown = may_be_id(text, size, before) ? SPS_ID_SHOWN : size;
        before = text[size - 1];
        memmove(out, text, shown);
        out += shown;
        text += size;
    }
    *out = '\0';
}
