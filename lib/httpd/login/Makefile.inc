# What needs no httpd is in the library, where the fuzzer reaches it.
libsps_la_SOURCES += lib/httpd/login/text.c lib/httpd/login/text.h

mod_spring_session_la_SOURCES += \
	lib/httpd/login/authorities.c lib/httpd/login/authorities.h \
	lib/httpd/login/body.c lib/httpd/login/body.h \
	lib/httpd/login/csrf.c lib/httpd/login/csrf.h \
	lib/httpd/login/guard.c lib/httpd/login/guard.h \
	lib/httpd/login/login.c lib/httpd/login/login.h \
	lib/httpd/login/logout.c lib/httpd/login/logout.h \
	lib/httpd/login/redirect.c lib/httpd/login/redirect.h \
	lib/httpd/login/remote_user.c lib/httpd/login/remote_user.h \
	lib/httpd/login/require.c lib/httpd/login/require.h \
	lib/httpd/login/state.c lib/httpd/login/state.h \
	lib/httpd/login/way_back.c lib/httpd/login/way_back.h

check_PROGRAMS += t/fuzz/login_text
TESTS += t/fuzz/login_text
t_fuzz_login_text_LDADD = $(FUZZ_LIBS)
