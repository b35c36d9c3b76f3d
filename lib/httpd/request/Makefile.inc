mod_spring_session_la_SOURCES += \
	lib/httpd/request/access.c lib/httpd/request/access.h \
	lib/httpd/request/changes.c lib/httpd/request/changes.h \
	lib/httpd/request/cookie.c lib/httpd/request/cookie.h \
	lib/httpd/request/front_controller.c lib/httpd/request/front_controller.h \
	lib/httpd/request/headers.c lib/httpd/request/headers.h \
	lib/httpd/request/id_delivery.c lib/httpd/request/id_delivery.h \
	lib/httpd/request/request.c lib/httpd/request/request.h \
	lib/httpd/request/store_calls.c lib/httpd/request/store_calls.h \
	lib/httpd/request/story.c lib/httpd/request/story.h \
	lib/httpd/request/transport.c lib/httpd/request/transport.h \
	lib/httpd/request/warning.c lib/httpd/request/warning.h
