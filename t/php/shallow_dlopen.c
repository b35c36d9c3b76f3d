/* Preloaded into PHP under ASan, which refuses the RTLD_DEEPBIND that PHP opens extensions with. */
#include "config.h"

#include <dlfcn.h>

void *dlopen(const char *file, int mode)
{
    void *(*next)(const char *, int) = (void *(*)(const char *, int))dlsym(RTLD_NEXT, "dlopen");
    return next(file, mode & ~RTLD_DEEPBIND);
}
