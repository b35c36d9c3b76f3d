/* The database's file and directory, which root may have to make for another user, and in a place
 * where that user can write. */
#include "config.h"
#include "store/sql/sqlite/sqlite.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <pthread.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <unistd.h>

#include <apr_strings.h>

#define LINKS_MAX 40

/* A directory that we may only search can be opened this way too. */
#ifdef O_PATH
#define OPEN_DIRECTORY (O_PATH | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC)
#else
#define OPEN_DIRECTORY (O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC)
#endif

/* Goes down a path by descriptors, so that nothing can be swapped after it was checked. */
typedef struct walk_t {
    const sps_server_t *server;
    apr_pool_t *pool;
    sps_result_t *result;
    int directory;
    const char *walked; /* the path of that */
    const char *rest;
    int links;
} walk_t;

static bool fail(const walk_t *walk, const char *action, const char *name)
{
    char reason[120];

    sps_fail(walk->result, SPS_E_STORE, "cannot %s %s/%s: %s", action, walk->walked, name,
             apr_strerror(APR_FROM_OS_ERROR(errno), reason, sizeof reason));
    return false;
}

static bool enter(walk_t *walk, const char *name)
{
    int directory = openat(walk->directory, name, OPEN_DIRECTORY);

    if (directory < 0) {
        return fail(walk, "enter", name);
    }
    if (walk->directory >= 0) {
        close(walk->directory);
    }
    walk->directory = directory;
    walk->walked = *name == '/' ? "" : apr_pstrcat(walk->pool, walk->walked, "/", name, NULL);
    return true;
}

static bool follow(walk_t *walk, const char *name, const struct stat *link)
{
    char target[PATH_MAX];

    if (geteuid() == 0 && link->st_uid != 0) {
        sps_fail(walk->result, SPS_E_STORE,
                 "%s/%s is a symbolic link that root does not own, so root does not follow it",
                 walk->walked, name);
        return false;
    }
    errno = ELOOP;
    ssize_t size = ++walk->links <= LINKS_MAX
                       ? readlinkat(walk->directory, name, target, sizeof target - 1)
                       : -1;
    if (size < 0) {
        return fail(walk, "follow", name);
    }
    target[size] = '\0';
    walk->rest = apr_pstrcat(walk->pool, target, *walk->rest != '\0' ? "/" : "", walk->rest, NULL);
    return *target != '/' || enter(walk, "/");
}

/* Sets the mode whatever the umask, and as root the owner. Closes the descriptor. */
static bool hand_over(const walk_t *walk, const char *name, int descriptor, mode_t mode, uid_t uid,
                      gid_t gid)
{
    bool done =
        (fchmod(descriptor, mode) == 0 && (geteuid() != 0 || fchown(descriptor, uid, gid) == 0)) ||
        fail(walk, "set the owner and mode of", name);

    close(descriptor);
    return done;
}

static bool make_directory(const walk_t *walk, const char *name)
{
    bool last = strchr(walk->rest, '/') == NULL;
    struct stat made;

    if (mkdirat(walk->directory, name, S_IRWXU) != 0) {
        return errno == EEXIST || fail(walk, "create", name);
    }
    int descriptor = openat(walk->directory, name, O_RDONLY | O_DIRECTORY | O_NOFOLLOW | O_CLOEXEC);
    if (descriptor < 0) {
        return fail(walk, "open", name);
    }
    if (fstat(descriptor, &made) != 0 || made.st_uid != geteuid()) {
        close(descriptor); /* someone has put theirs in its place, and it stays theirs */
        return true;
    }
    return last ? hand_over(walk, name, descriptor, S_IRWXU, walk->server->uid, walk->server->gid)
                : hand_over(walk, name, descriptor, S_IRWXU | S_IRGRP | S_IXGRP | S_IROTH | S_IXOTH,
                            (uid_t)-1, (gid_t)-1);
}

static bool make_file(const walk_t *walk, const char *name)
{
    struct stat directory;
    mode_t mode = S_IRUSR | S_IWUSR;

    if (fstat(walk->directory, &directory) != 0) {
        return fail(walk, "examine", ".");
    }
    int descriptor = openat(walk->directory, name, O_RDWR | O_CREAT | O_EXCL | O_CLOEXEC, mode);
    if (descriptor < 0) {
        return errno == EEXIST || fail(walk, "create", name);
    }
    return walk->server != NULL
               ? hand_over(walk, name, descriptor, mode, walk->server->uid, walk->server->gid)
               : hand_over(walk, name, descriptor, mode, directory.st_uid, directory.st_gid);
}

/* Returns the file's name in the directory where the walk ends; NULL after a failure. */
static const char *walk_to_file(walk_t *walk)
{
    for (bool going = enter(walk, "/"); going;) {
        const char *start = walk->rest + strspn(walk->rest, "/");
        const char *name = apr_pstrmemdup(walk->pool, start, strcspn(start, "/"));
        bool is_file = start[strlen(name)] == '\0';
        struct stat found;

        walk->rest = start + strlen(name);
        walk->rest += strspn(walk->rest, "/");
        bool exists = fstatat(walk->directory, name, &found, AT_SYMLINK_NOFOLLOW) == 0;
        if (exists && S_ISLNK(found.st_mode)) {
            going = follow(walk, name, &found);
        }
        else if (is_file) {
            return exists || make_file(walk, name) ? name : NULL;
        }
        else {
            going =
                (exists || walk->server == NULL || make_directory(walk, name)) && enter(walk, name);
        }
    }
    return NULL;
}

sps_code_t sps_sqlite_file_provide(const char *path, const sps_server_t *server,
                                   const char **resolved, apr_pool_t *pool, sps_result_t *result)
{
    /* Closing a new file would drop the locks of a thread that has opened it meanwhile. */
    static pthread_mutex_t creating = PTHREAD_MUTEX_INITIALIZER;
    walk_t walk = {.server = server,
                   .pool = pool,
                   .result = result,
                   .directory = AT_FDCWD,
                   .walked = "",
                   .rest = path};

    pthread_mutex_lock(&creating);
    const char *name = walk_to_file(&walk);
    pthread_mutex_unlock(&creating);
    if (walk.directory >= 0) {
        close(walk.directory);
    }
    if (name == NULL) {
        return result->code;
    }
    *resolved = apr_pstrcat(pool, walk.walked, "/", name, NULL);
    return SPS_OK;
}
