/* What the command tells the person who runs it, apart from its output: messages, progress,
 * questions and the exit status. */
#ifndef SPS_CLI_TERMINAL_H
#define SPS_CLI_TERMINAL_H

#include "spring_session_base.h"

/* Scripts depend on these numbers. Whatever returns one has printed its own failure. */
typedef enum sps_exit_t {
    SPS_EXIT_OK = 0,
    SPS_EXIT_ABSENT = 1,
    SPS_EXIT_USAGE = 2,
    SPS_EXIT_DATA = 3,
    SPS_EXIT_REFUSED = 4,
    SPS_EXIT_UNREACHABLE = 5
} sps_exit_t;

/* Prints a line, made safe for a terminal, on standard error. */
SPS_PRINTF(1, 2) void sps_cli_complain(const char *format, ...);
#define sps_cli_fail(status, ...) (sps_cli_complain(__VA_ARGS__), (status))

/* Whether standard error is a terminal. If not, progress is not shown. */
bool sps_progress_wanted(void);

/* Shows "doing: done of total" until the next message. A total below `done` is left out. */
void sps_progress_show(const char *doing, long done, long total);
void sps_progress_end(void);

/* Asks, and reads the answer from standard input. No answer is a no. */
bool sps_cli_confirm(const char *question, apr_pool_t *pool);

static inline const char *sps_plural(long count)
{
    return count == 1 ? "" : "s";
}

#endif
