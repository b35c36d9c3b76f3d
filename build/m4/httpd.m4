dnl SPS_CHECK_HTTPD: finds httpd and the APR that it was built with, through apxs.
AC_DEFUN([SPS_CHECK_HTTPD], [
  AC_ARG_WITH([apxs], [AS_HELP_STRING([--with-apxs=PATH], [the apxs of the httpd to build for])],
              [APXS=$withval], [AC_PATH_PROGS([APXS], [apxs apxs2], [], [$PATH:/usr/sbin])])
  AS_IF([test ! -x "$APXS"],
        [AC_MSG_ERROR([apxs not found: install httpd's development files, or give --with-apxs])])

  sps_apr=`$APXS -q APR_CONFIG`
  sps_apu=`$APXS -q APU_CONFIG`
  dnl As system headers, so that our warnings are about our code.
  APR_CPPFLAGS="`$sps_apr --cppflags` -isystem `$sps_apr --includedir` -isystem `$sps_apu --includedir`"
  APR_LIBS="`$sps_apu --link-ld` `$sps_apr --link-ld`"
  HTTPD_CPPFLAGS="-isystem `$APXS -q INCLUDEDIR`"
  HTTPD="`$APXS -q SBINDIR`/`$APXS -q TARGET`"

  dnl With no --prefix the module goes where httpd looks for it; with one, below that prefix.
  AC_ARG_WITH([moduledir], [AS_HELP_STRING([--with-moduledir=DIR], [where to install the module])],
              [moduledir=$withval],
              [AS_IF([test "$prefix" = NONE], [moduledir=`$APXS -q LIBEXECDIR`],
                     [moduledir='${exec_prefix}/lib/apache2/modules'])])

  AC_SUBST([APXS])
  AC_SUBST([APR_CPPFLAGS])
  AC_SUBST([APR_LIBS])
  AC_SUBST([HTTPD])
  AC_SUBST([HTTPD_CPPFLAGS])
  AC_SUBST([moduledir])
])
