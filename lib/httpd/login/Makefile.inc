mod_spring_session_la_SOURCES += \
	lib/httpd/login/guard.c lib/httpd/login/guard.h \
	lib/httpd/login/login.c lib/httpd/login/login.h \
	lib/httpd/login/logout.c lib/httpd/login/logout.h \
	lib/httpd/login/remote_user.c lib/httpd/login/remote_user.h
