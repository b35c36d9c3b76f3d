/* Preloaded, it makes each sync take SYNC_MS, and adds a byte for it to the file SYNC_TALLY. */
#include <fcntl.h>
#include <stdlib.h>
#include <unistd.h>

static int take_time(void)
{
    const char *path = getenv("SYNC_TALLY");
    const char *delay = getenv("SYNC_MS");

    if (path == NULL || delay == NULL) {
        return 0;
    }
    usleep((useconds_t)strtoul(delay, NULL, 10) * 1000);
    int tally = open(path, O_WRONLY | O_APPEND | O_CLOEXEC);
    ssize_t written = write(tally, ".", 1);
    close(tally);
    return written == 1 ? 0 : -1;
}

int fsync(int fd)
{
    (void)fd;
    return take_time();
}

int fdatasync(int fildes)
{
    (void)fildes;
    return take_time();
}
