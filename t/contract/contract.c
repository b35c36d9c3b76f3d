/* The contract suite: contract URL [NAME=VALUE...]. */
#include "config.h"
#include "contract.h"

#include <signal.h>

subject_t subject;
apr_pool_t *pool;

static int clear_pool(void **state)
{
    (void)state;
    apr_pool_clear(pool);
    return 0;
}

static int run_all(apr_pool_t *root)
{
    const group_t *groups[] = {&saving, &racing, &conditions, &users, &listing, &sharing, &ending};
    apr_array_header_t *tests = apr_array_make(root, 64, sizeof(struct CMUnitTest));

    for (size_t g = 0; g < sizeof groups / sizeof(void *); g++) {
        for (size_t i = 0; i < groups[g]->count; i++) {
            struct CMUnitTest test = groups[g]->tests[i];
            test.teardown_func = clear_pool;
            APR_ARRAY_PUSH(tests, struct CMUnitTest) = test;
        }
    }
    if (subject.only != NULL) {
        cmocka_set_test_filter(subject.only);
    }
    return _cmocka_run_group_tests("contract", (struct CMUnitTest *)tests->elts,
                                   (size_t)tests->nelts, NULL, NULL);
}

int main(int argc, char **argv)
{
    apr_pool_t *root = NULL;
    apr_pool_t *running = NULL;
    sps_result_t result;

    signal(SIGPIPE, SIG_IGN);
    apr_initialize();
    apr_pool_create(&root, NULL);
    if (subject_configure(&subject, argc - 1, argv + 1, root, &result) != SPS_OK ||
        subject_prepare(&subject, root, &result) != SPS_OK) {
        fprintf(stderr, "%s\n", result.message);
        return 2;
    }
    apr_pool_create(&pool, root);
    apr_pool_create(&running, root);
    nodes_start(running);
    int failures = run_all(root);
    apr_pool_destroy(running);
    apr_terminate();
    return failures > 0;
}
