mod_spring_session_la_SOURCES += \
	lib/httpd/compat/compat.c lib/httpd/compat/compat.h \
	lib/httpd/compat/entries.c lib/httpd/compat/entries.h \
	lib/httpd/compat/form.c lib/httpd/compat/form.h
