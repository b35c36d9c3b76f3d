/* Reads what the command is given in a file or on standard input. */
#include "config.h"
#include "cli/input.h"

#include <errno.h>

#include "base/buffer.h"

#define READ_SIZE 65536

/* Returns an errno. */
static int read_all(FILE *file, sps_buffer_t *buffer)
{
    while (!feof(file)) {
        buffer->size += fread(sps_buffer_reserve(buffer, READ_SIZE), 1, READ_SIZE, file);
        if (ferror(file)) {
            return errno;
        }
        if (buffer->size > SPS_CLI_SIZE_MAX) {
            return EFBIG;
        }
    }
    return 0;
}

sps_exit_t sps_cli_read(const char *path, sps_bytes_t *contents, apr_pool_t *pool)
{
    bool standard = strcmp(path, "-") == 0;
    sps_buffer_t buffer = {.pool = pool};

    FILE *file = standard ? stdin : fopen(path, "rb");
    int error = file != NULL ? read_all(file, &buffer) : errno;
    if (file != NULL && !standard) {
        fclose(file);
    }
    *contents = sps_buffer_bytes(&buffer);
    if (error != 0) {
        return sps_cli_fail(SPS_EXIT_DATA, "cannot read %s: %s", standard ? "standard input" : path,
                            strerror(error));
    }
    return SPS_EXIT_OK;
}
