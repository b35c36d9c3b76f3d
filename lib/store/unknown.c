/* What becomes of a URL's parameters that its store has no use for. */
#include "config.h"
#include "store/unknown.h"

#include <string.h>

#include <apr_lib.h>

#include "base/log_tag.h"

#define LETTERS_MAX 63
#define TYPOS_MAX 2

static const char *const tls_words[] = {"ssl",    "tls",    "cert",   "crypt",  "trust",   "verif",
                                        "secure", "cipher", "cafile", "capath", "keystore"};

/* The settings whose misspelling may lose the word. */
static const char *const tls_names[] = {"sslmode", "usessl", "requiressl", "sslca", "sslkey"};

/* Levenshtein's, with one row of the table. `name` has at most LETTERS_MAX letters. */
static int distance(const char *name, const char *other)
{
    int row[LETTERS_MAX + 1];
    int size = (int)strlen(name);

    for (int i = 0; i <= size; i++) {
        row[i] = i;
    }
    for (; *other != '\0'; other++) {
        int diagonal = row[0]++;
        for (int i = 1; i <= size; i++) {
            int replaced = diagonal + (name[i - 1] != *other);
            int moved = (row[i] < row[i - 1] ? row[i] : row[i - 1]) + 1;
            diagonal = row[i];
            row[i] = replaced < moved ? replaced : moved;
        }
    }
    return row[size];
}

static bool looks_like_tls(const char *name)
{
    char letters[LETTERS_MAX + 1] = "";
    bool found = false;

    for (int size = 0; *name != '\0' && size < LETTERS_MAX; name++) {
        if (apr_isalpha(*name)) {
            letters[size++] = (char)apr_tolower(*name);
        }
    }
    for (apr_size_t i = 0; i < sizeof tls_words / sizeof *tls_words; i++) {
        found |= strstr(letters, tls_words[i]) != NULL;
    }
    for (apr_size_t i = 0; i < sizeof tls_names / sizeof *tls_names; i++) {
        found |= distance(letters, tls_names[i]) <= TYPOS_MAX && strcmp(letters, "sqlmode") != 0;
    }
    return found || strcmp(letters, "sll") == 0 || strcmp(letters, "tsl") == 0;
}

void sps_ignore_parameter(const char *name, const sps_store_config_t *config)
{
    sps_log(&config->log, SPS_LOG_WARNING,
            SPS_LOGNO(0601) "session store %s: the URL's parameter '%s' is ignored",
            config->url.shown, name);
}

sps_code_t sps_unknown_parameters(const apr_table_t *parameters, const char *tls_hint,
                                  const sps_store_config_t *config, sps_result_t *result)
{
    const apr_array_header_t *entries = apr_table_elts(parameters);

    for (int i = 0; i < entries->nelts; i++) {
        const apr_table_entry_t *entry = &APR_ARRAY_IDX(entries, i, apr_table_entry_t);
        /* A name with no value may be the end of a password that has an & in it. */
        const char *name = *entry->val != '\0' || config->url.password == NULL ? entry->key : "...";
        if (looks_like_tls(entry->key)) {
            return sps_fail(result, SPS_E_INVALID,
                            "the URL's parameter '%s', or its value, is not supported. It looks "
                            "like a TLS setting, so it is not ignored; %s",
                            name, tls_hint);
        }
        sps_ignore_parameter(name, config);
    }
    return SPS_OK;
}
