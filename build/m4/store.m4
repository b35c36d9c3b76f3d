dnl SPS_STORE(name, NAME, test, what it needs)
dnl An optional store: adds --without-name, and runs `test`, which sets sps_found=no on failure.
dnl Defines SPS_WITH_NAME for C and WITH_NAME for make, and adds a line to the summary.
AC_DEFUN([SPS_STORE], [
  AC_ARG_WITH([$1], [AS_HELP_STRING([--without-$1], [leave out the $1 store])])
  sps_found=yes
  AS_IF([test "$with_$1" = no], [sps_found=no], [:
    $3])
  AS_IF([test "$sps_found" = yes],
        [AC_DEFINE([SPS_WITH_$2], [1], [Define to build the $1 store.])
         sps_state=yes],
        [test "$with_$1" = yes], [AC_MSG_ERROR([the $1 store needs $4])],
        [test "$with_$1" = no], [sps_state=no],
        [sps_state="no (needs $4)"])
  AM_CONDITIONAL([WITH_$2], [test "$sps_found" = yes])
  sps_summary="$sps_summary
`printf '  %-11s %s' $1 "$sps_state"`"
])
