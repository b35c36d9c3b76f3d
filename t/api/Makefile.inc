# -rpath makes libtool build a shared object for what is never installed.
check_LTLIBRARIES += t/api/mod_api_user.la
t_api_mod_api_user_la_CPPFLAGS = -I$(srcdir)/include $(APR_CPPFLAGS) $(HTTPD_CPPFLAGS)
t_api_mod_api_user_la_LDFLAGS = -module -avoid-version -rpath /nowhere
t_api_mod_api_user_la_SOURCES = t/api/api_user.h t/api/mod_api_user.c t/api/suspending.c
