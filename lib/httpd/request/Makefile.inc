mod_spring_session_la_SOURCES += \
	lib/httpd/request/change.c lib/httpd/request/change.h \
	lib/httpd/request/cookie.c lib/httpd/request/cookie.h \
	lib/httpd/request/headers.c lib/httpd/request/headers.h \
	lib/httpd/request/request.c lib/httpd/request/request.h \
	lib/httpd/request/save.c
