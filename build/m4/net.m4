dnl The transport, lib/store/net. A store that needs it ends its SPS_STORE test with SPS_NEED_NET,
dnl which sets sps_found=no if OpenSSL is missing. It is built if any such store is.
AC_DEFUN([SPS_NEED_NET], [
  AS_IF([test "$sps_found" = yes],
        [PKG_CHECK_MODULES([OPENSSL], [openssl >= 3.0], [sps_net=yes], [sps_found=no])])
])

AC_DEFUN([SPS_CHECK_NET], [
  AC_CONFIG_COMMANDS_PRE([AM_CONDITIONAL([WITH_NET], [test "$sps_net" = yes])])
])
