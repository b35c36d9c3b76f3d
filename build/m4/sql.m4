dnl SPS_CHECK_SQL: the three SQL drivers. libpq has pipelines since 14; MariaDB's client library,
dnl which also speaks to MySQL, since 3.3.
AC_DEFUN([SPS_CHECK_SQL], [
  SPS_STORE([postgresql], [POSTGRESQL],
            [PKG_CHECK_MODULES([LIBPQ], [libpq >= 14], [], [sps_found=no])],
            [libpq 14 or later])
  SPS_STORE([mysql], [MYSQL],
            [PKG_CHECK_MODULES([LIBMARIADB], [libmariadb >= 3.3], [], [sps_found=no])],
            [MariaDB Connector/C 3.3 or later])
  SPS_STORE([sqlite], [SQLITE],
            [PKG_CHECK_MODULES([SQLITE], [sqlite3 >= 3.31], [], [sps_found=no])],
            [SQLite 3.31 or later])
])
