mod_spring_session_la_SOURCES += \
	lib/httpd/app/c_api.c lib/httpd/app/c_api.h \
	lib/httpd/app/configured_changes.c lib/httpd/app/configured_changes.h \
	lib/httpd/app/connection_filter.c lib/httpd/app/connection_filter.h \
	lib/httpd/app/export.c lib/httpd/app/export.h \
	lib/httpd/app/expr.c lib/httpd/app/expr.h \
	lib/httpd/app/header_changes.c lib/httpd/app/header_changes.h \
	lib/httpd/app/inbound.c lib/httpd/app/inbound.h \
	lib/httpd/app/output_filter.c lib/httpd/app/output_filter.h
