/* Stands in for libFuzzer in `make check`: runs a target on each seed of its corpus, or on the
 * files that are named, and on every beginning of them. */
#include "config.h"
#include "fuzz.h"

#include <glob.h>
#include <limits.h>
#include <string.h>

#define SEED_MAX 65536

static void run_copy(const unsigned char *data, size_t size)
{
    unsigned char *copy = malloc(size > 0 ? size : 1);

    SPS_FUZZ_CHECK(copy != NULL);
    memcpy(copy, data, size);
    LLVMFuzzerTestOneInput(copy, size);
    free(copy);
}

static void replay(char *const *paths, size_t count)
{
    static unsigned char seed[SEED_MAX];

    for (size_t i = 0; i < count; i++) {
        fprintf(stderr, "%s\n", paths[i]);
        FILE *file = fopen(paths[i], "rb");
        SPS_FUZZ_CHECK(file != NULL);
        size_t size = fread(seed, 1, sizeof seed, file);
        SPS_FUZZ_CHECK(feof(file));
        fclose(file);
        for (size_t length = 0; length <= size; length++) {
            run_copy(seed, length);
        }
    }
}

int main(int argc, char **argv)
{
    const char *source = getenv("srcdir");
    const char *slash = strrchr(argv[0], '/');
    char pattern[PATH_MAX];
    glob_t corpus;

    if (argc > 1) {
        replay(argv + 1, (size_t)argc - 1);
        return EXIT_SUCCESS;
    }
    snprintf(pattern, sizeof pattern, "%s/t/fuzz/corpus/%s/*", source != NULL ? source : ".",
             slash != NULL ? slash + 1 : argv[0]);
    if (glob(pattern, 0, NULL, &corpus) != 0) {
        fprintf(stderr, "no seed matches %s\n", pattern);
        return EXIT_FAILURE;
    }
    replay(corpus.gl_pathv, corpus.gl_pathc);
    globfree(&corpus);
    return EXIT_SUCCESS;
}
