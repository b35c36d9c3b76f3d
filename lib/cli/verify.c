/* The verify command: prints how each step of a trial went. */
#include "config.h"

#include "base/text.h"
#include "cli/commands.h"
#include "cli/describe.h"
#include "cli/trial.h"

static void print_step(const sps_cli_t *cli, const sps_trial_step_t *step, const char *outcome,
                       const char *message)
{
    if (cli->options.json) {
        printf("%s{\"step\":\"%s\",\"outcome\":\"%s\",\"message\":%s}",
               step == sps_trial_steps ? "[" : ",", step->name, outcome,
               sps_describe_string(message, cli->pool));
    }
    else {
        printf("%-8s%s%s%s\n", outcome, step->name, message != NULL ? ": " : "",
               message != NULL ? sps_text_printable(message, cli->pool) : "");
        fflush(stdout);
    }
}

sps_exit_t sps_cli_verify(sps_cli_t *cli, const char *argument)
{
    sps_trial_t *trial = sps_trial_start(cli->store.repository, cli->pool);
    sps_exit_t status = SPS_EXIT_OK;
    const char *first_failed = NULL;
    bool stopped = false;
    sps_result_t result;

    (void)argument;
    for (const sps_trial_step_t *step = sps_trial_steps; step->name != NULL; step++) {
        if (stopped && step->role != SPS_TRIAL_ALWAYS) {
            continue;
        }
        sps_code_t code = step->run(trial, &result);
        if (code == SPS_OK || code == SPS_E_UNSUPPORTED) {
            print_step(cli, step, code == SPS_OK ? "ok" : "skipped",
                       code == SPS_OK ? NULL : result.message);
            continue;
        }
        print_step(cli, step, "failed", result.message);
        stopped |= step->role == SPS_TRIAL_VITAL || sps_cli_status(code) == SPS_EXIT_UNREACHABLE;
        if (first_failed == NULL) {
            first_failed = step->name;
            status = sps_cli_status(code);
        }
    }
    fputs(cli->options.json ? "]\n" : "", stdout);
    return first_failed == NULL ? SPS_EXIT_OK
                                : sps_cli_fail(status, "%s fails at the step '%s'",
                                               cli->store.config.given->url.shown, first_failed);
}
