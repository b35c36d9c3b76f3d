dnl SPS_CHECK_MEMORY: the memory store needs a lock that outlives the death of its holder.
AC_DEFUN([SPS_CHECK_MEMORY], [
  SPS_STORE([memory], [MEMORY], [
    AC_SEARCH_LIBS([pthread_mutex_consistent], [pthread], [], [sps_found=no])
    AC_CHECK_DECL([F_OFD_SETLK], [], [sps_found=no], [[#include <fcntl.h>]])
  ], [robust mutexes and open file description locks])
])
