#include "config.h"
#include "store/memory/region.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

#define OPEN_FLAGS (O_RDWR | O_NOFOLLOW | O_CLOEXEC | O_NOCTTY)

typedef struct attachment_t {
    int file;
    sps_arena_t arena;
} attachment_t;

static sps_code_t fail_with(int error, const char *doing, const char *path, sps_result_t *result)
{
    char reason[120];

    return sps_fail(result, SPS_E_UNAVAILABLE, "cannot %s the memory store%s%s: %s", doing,
                    path != NULL ? " " : "", path != NULL ? path : "",
                    error == ELOOP ? "it is a symbolic link"
                                   : apr_strerror(error, reason, sizeof reason));
}

/* `file` is -1 for anonymous memory. Returns an errno. */
static int map(int file, apr_size_t size, sps_arena_t *arena)
{
    void *memory = mmap(NULL, size, PROT_READ | PROT_WRITE,
                        MAP_SHARED | (file < 0 ? MAP_ANONYMOUS : 0), file, 0);

    if (memory == MAP_FAILED) {
        return errno;
    }
    sps_arena_view(arena, memory, size);
    return 0;
}

static int map_and_format(int file, apr_size_t size, sps_arena_t *arena)
{
    int error = map(file, size, arena);

    if (error != 0) {
        return error;
    }
    error = sps_arena_format(arena);
    if (error != 0) {
        munmap(arena->header, size);
    }
    return error;
}

/* These locks belong to the open file, not to the process, so they survive httpd's forks. */
static bool lock(int file, int command, short type)
{
    struct flock whole = {.l_type = type, .l_whence = SEEK_SET};
    return fcntl(file, command, &whole) == 0;
}

static bool in_use(int file)
{
    struct flock whole = {.l_type = F_WRLCK, .l_whence = SEEK_SET};
    return fcntl(file, F_OFD_GETLK, &whole) == 0 && whole.l_type != F_UNLCK;
}

static bool has_magic(int file)
{
    char magic[sizeof SPS_ARENA_MAGIC];

    return pread(file, magic, sizeof magic, 0) == (ssize_t)sizeof magic &&
           memcmp(magic, SPS_ARENA_MAGIC, sizeof magic) == 0;
}

/* Space is claimed now, since a full disk would otherwise be a SIGBUS later. */
static int start_afresh(int file, apr_size_t size, sps_arena_t *arena)
{
    if (pwrite(file, SPS_ARENA_MAGIC, sizeof SPS_ARENA_MAGIC, 0) < 0 ||
        ftruncate(file, sizeof SPS_ARENA_MAGIC) != 0) {
        return errno;
    }
    int error = posix_fallocate(file, 0, (off_t)size);
    return error != 0 ? error : map_and_format(file, size, arena);
}

/* Waits, if a server is making the file at this moment. */
static sps_code_t join(int file, const char *path, sps_arena_t *arena, sps_result_t *result)
{
    struct stat status;

    if (!lock(file, F_OFD_SETLKW, F_RDLCK) || fstat(file, &status) != 0) {
        return fail_with(errno, "lock", path, result);
    }
    if (!has_magic(file) || status.st_size < (off_t)SPS_ARENA_SIZE_MIN ||
        (uint64_t)status.st_size > SPS_ARENA_SIZE_MAX) {
        return sps_fail(result, SPS_E_STORE, "%s is not a memory store", path);
    }
    int error = map(file, (apr_size_t)status.st_size, arena);
    if (error != 0) {
        return fail_with(error, "map", path, result);
    }
    if (arena->header->version != SPS_ARENA_VERSION) {
        munmap(arena->header, arena->size);
        return sps_fail(result, SPS_E_STORE,
                        "%s is in use by another version of mod_spring_session; stop that server "
                        "and start it again",
                        path);
    }
    return SPS_OK;
}

static sps_code_t check_private(int file, const char *path, sps_result_t *result)
{
    struct stat status;

    if (fstat(file, &status) != 0) {
        return fail_with(errno, "examine", path, result);
    }
    if (!S_ISREG(status.st_mode) || (status.st_size > 0 && !has_magic(file))) {
        return sps_fail(result, SPS_E_INVALID,
                        "%s is not a memory store, and is left as it is; name another file", path);
    }
    if (status.st_uid != geteuid() || (status.st_mode & (S_IRWXG | S_IRWXO)) != 0 ||
        status.st_nlink != 1) {
        return sps_fail(result, SPS_E_INVALID,
                        "%s is not private to the user who starts httpd; remove it", path);
    }
    return SPS_OK;
}

static sps_code_t take_file(int file, const char *path, apr_size_t size, sps_arena_t *arena,
                            sps_result_t *result)
{
    if (check_private(file, path, result) != SPS_OK) {
        return result->code;
    }
    if (!lock(file, F_OFD_SETLK, F_WRLCK)) {
        return join(file, path, arena, result);
    }
    int error = start_afresh(file, size, arena);
    if (error == 0 && !lock(file, F_OFD_SETLK, F_RDLCK)) {
        error = errno;
    }
    return error == 0 ? SPS_OK : fail_with(error, "make", path, result);
}

sps_code_t sps_region_create(const char *path, apr_size_t size, sps_arena_t *arena,
                             sps_result_t *result)
{
    if (path == NULL) {
        int error = map_and_format(-1, size, arena);
        return error == 0 ? SPS_OK : fail_with(error, "make", NULL, result);
    }
    int file = open(path, OPEN_FLAGS | O_CREAT, S_IRUSR | S_IWUSR);
    if (file < 0) {
        return fail_with(errno, "open", path, result);
    }
    sps_code_t code = take_file(file, path, size, arena, result);
    if (code != SPS_OK) {
        close(file);
    }
    return code;
}

static apr_status_t detach(void *data)
{
    attachment_t *attachment = data;

    munmap(attachment->arena.header, attachment->arena.size);
    close(attachment->file);
    return APR_SUCCESS;
}

sps_code_t sps_region_attach(const char *path, sps_arena_t *arena, apr_pool_t *pool,
                             sps_result_t *result)
{
    int file = open(path, OPEN_FLAGS);

    if (file < 0) {
        return fail_with(errno, "open", path, result);
    }
    sps_code_t code = in_use(file) ? join(file, path, arena, result)
                                   : sps_fail(result, SPS_E_UNAVAILABLE,
                                              "no running httpd keeps sessions in %s", path);
    if (code != SPS_OK) {
        close(file);
        return code;
    }
    attachment_t *attachment = apr_palloc(pool, sizeof *attachment);
    *attachment = (attachment_t){file, *arena};
    apr_pool_cleanup_register(pool, attachment, detach, apr_pool_cleanup_null);
    return SPS_OK;
}
