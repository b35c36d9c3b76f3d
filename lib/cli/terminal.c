/* Messages, progress and questions, on standard error. */
#include "config.h"
#include "cli/terminal.h"

#include <stdatomic.h>
#include <string.h>
#include <unistd.h>

#include <apr_strings.h>

#include "base/text.h"

#define CLEAR_LINE "\033[K"

static atomic_bool progress_shown;

/* Has a pool of its own, since the repository's threads come here too. */
void sps_cli_complain(const char *format, ...)
{
    apr_pool_t *pool = NULL;
    va_list args;

    if (apr_pool_create_unmanaged(&pool) != APR_SUCCESS) {
        return;
    }
    va_start(args, format);
    const char *message = apr_pvsprintf(pool, format, args);
    va_end(args);
    sps_progress_end();
    fprintf(stderr, "spring-session: %s\n", sps_text_printable(message, pool));
    apr_pool_destroy(pool);
}

bool sps_progress_wanted(void)
{
    return isatty(STDERR_FILENO);
}

void sps_progress_show(const char *doing, long done, long total)
{
    if (!sps_progress_wanted()) {
        return;
    }
    if (total >= done) {
        fprintf(stderr, "%s: %ld of %ld" CLEAR_LINE "\r", doing, done, total);
    }
    else {
        fprintf(stderr, "%s: %ld" CLEAR_LINE "\r", doing, done);
    }
    progress_shown = true;
}

void sps_progress_end(void)
{
    if (atomic_exchange(&progress_shown, false)) {
        fputs(CLEAR_LINE, stderr);
    }
}

bool sps_cli_confirm(const char *question, apr_pool_t *pool)
{
    char answer[16] = "";

    fprintf(stderr, "%s [y/N] ", sps_text_printable(question, pool));
    if (fgets(answer, sizeof answer, stdin) == NULL || !isatty(STDIN_FILENO)) {
        fputc('\n', stderr);
    }
    answer[strcspn(answer, " \r\n")] = '\0';
    return sps_keyword_equals(answer, "y") || sps_keyword_equals(answer, "yes");
}
