mod_spring_session_la_SOURCES += \
	lib/httpd/login/guard.c lib/httpd/login/guard.h
