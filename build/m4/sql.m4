dnl SPS_CHECK_SQL: the SQL drivers. libpq has pipelines since 14; MariaDB's client library, which also
dnl speaks to MySQL, since 3.3.
AC_DEFUN([SPS_CHECK_SQL], [
  SPS_STORE([postgresql], [POSTGRESQL],
            [PKG_CHECK_MODULES([LIBPQ], [libpq >= 14 openssl], [], [sps_found=no])],
            [libpq 14 or later, and OpenSSL])
  AC_ARG_WITH([mysql], [AS_HELP_STRING([--with-mysql=PATH],
              [use the client library of this mysql_config or mariadb_config])])
  SPS_STORE([mysql], [MYSQL], [SPS_FIND_MYSQL], [SPS_MYSQL_NEEDS])
  AS_IF([test "$sps_found" = yes], [sps_summary="$sps_summary, with $sps_mysql_library"])
  SPS_STORE([sqlite], [SQLITE],
            [PKG_CHECK_MODULES([SQLITE], [sqlite3 >= 3.31], [], [sps_found=no])],
            [SQLite 3.31 or later])
  SPS_STORE([odbc], [ODBC], [PKG_CHECK_MODULES([ODBC], [odbc], [], [sps_found=no])], [unixODBC])
])

m4_define([SPS_MYSQL_NEEDS], [MariaDB Connector/C 3.3 or libmysqlclient 8.0, or later])

dnl Sets MYSQL_CFLAGS, MYSQL_LIBS and sps_mysql_library. A library that was asked for must be there.
AC_DEFUN([SPS_FIND_MYSQL], [
  AS_CASE([$with_mysql],
    [""|yes], [PKG_CHECK_MODULES([LIBMARIADB], [libmariadb >= 3.3],
                 [MYSQL_CFLAGS=$LIBMARIADB_CFLAGS MYSQL_LIBS=$LIBMARIADB_LIBS],
                 [PKG_CHECK_MODULES([MYSQL], [mysqlclient], [], [sps_found=no])])],
    [SPS_ASK_MYSQL_CONFIG])
  AS_IF([test "$sps_found" = yes], [
    sps_saved=$CPPFLAGS
    CPPFLAGS="$CPPFLAGS $MYSQL_CFLAGS"
    AC_CHECK_DECL([MARIADB_OPT_RESTRICTED_AUTH], [sps_mysql_library=libmariadb],
      [AC_CHECK_DECL([MYSQL_OPT_TLS_CIPHERSUITES], [sps_mysql_library=libmysqlclient],
                     [sps_found=no], [#include <mysql.h>])],
      [#include <mysql.h>])
    CPPFLAGS=$sps_saved])
  AS_IF([test "$sps_found" = no && test -n "$with_mysql"], [with_mysql=yes])
])

dnl A library outside the system's directories is also looked for there when the module is loaded.
AC_DEFUN([SPS_ASK_MYSQL_CONFIG], [
  AS_IF([MYSQL_CFLAGS=`"$with_mysql" --include 2>/dev/null` && MYSQL_LIBS=`"$with_mysql" --libs`], [],
        [AC_MSG_ERROR([cannot run $with_mysql; --with-mysql takes the path of a mysql_config or a mariadb_config])])
  for sps_flag in $MYSQL_LIBS; do
    AS_CASE([$sps_flag], [-L/usr/lib*|-L/lib*], [], [-L*], [LDFLAGS="$LDFLAGS -Wl,-rpath,${sps_flag@%:@-L}"])
  done
])
