dnl SPS_CHECK_PHP: the optional PHP extension, built for the PHP of a php-config.
AC_DEFUN([SPS_CHECK_PHP], [
  AC_ARG_WITH([php], [AS_HELP_STRING([--with-php=PATH],
              [the php-config of the PHP to build the extension for; --without-php leaves it out])])
  AS_CASE([$with_php],
          [no], [PHP_CONFIG=],
          [yes|""], [AC_PATH_PROG([PHP_CONFIG], [php-config])],
          [PHP_CONFIG=$with_php])
  sps_needs="php-config, of PHP 8.2 or later with its session extension"
  sps_found=no
  AS_IF([test -x "$PHP_CONFIG" && test "`$PHP_CONFIG --vernum`" -ge 80200 &&
         test -f "`$PHP_CONFIG --include-dir`/ext/session/php_session.h"], [sps_found=yes])
  AS_IF([test "$sps_found" = yes], [
    sps_state=`$PHP_CONFIG --version`
    dnl As system headers, so that our warnings are about our code.
    PHP_CPPFLAGS=`$PHP_CONFIG --includes | sed 's/\(^\| \)-I/\1-isystem /g'`
    dnl As with the module: where PHP looks for it, or that place below the prefix.
    phpexecdir=`$PHP_CONFIG --extension-dir`
    AS_IF([test "$prefix" != NONE], [phpexecdir='${exec_prefix}/lib/php/'`basename "$phpexecdir"`])],
    [test "$with_php" = no], [sps_state=no],
    [test -n "$with_php"], [AC_MSG_ERROR([the PHP extension needs $sps_needs])],
    [sps_state="no (needs $sps_needs)"])
  AC_SUBST([PHP_CPPFLAGS])
  AC_SUBST([phpexecdir])
  AM_CONDITIONAL([WITH_PHP], [test "$sps_found" = yes])
  sps_summary="$sps_summary
`printf '  %-11s %s' php "$sps_state"`"
])
