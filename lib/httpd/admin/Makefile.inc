mod_spring_session_la_SOURCES += \
	lib/httpd/admin/admin.c lib/httpd/admin/admin.h \
	lib/httpd/admin/api.h \
	lib/httpd/admin/describe.c lib/httpd/admin/describe.h \
	lib/httpd/admin/exchange.c lib/httpd/admin/exchange.h \
	lib/httpd/admin/files.h \
	lib/httpd/admin/health.c \
	lib/httpd/admin/json.c lib/httpd/admin/json.h \
	lib/httpd/admin/listing.c \
	lib/httpd/admin/metrics.c lib/httpd/admin/metrics.h \
	lib/httpd/admin/server_status.c lib/httpd/admin/server_status.h \
	lib/httpd/admin/sessions.c \
	lib/httpd/admin/totals.c lib/httpd/admin/totals.h

ADMIN_PAGE = \
	$(srcdir)/lib/httpd/admin/page/admin.css \
	$(srcdir)/lib/httpd/admin/page/admin.js \
	$(srcdir)/lib/httpd/admin/page/api.js \
	$(srcdir)/lib/httpd/admin/page/controls.js \
	$(srcdir)/lib/httpd/admin/page/detail.js \
	$(srcdir)/lib/httpd/admin/page/health.js \
	$(srcdir)/lib/httpd/admin/page/icon.svg \
	$(srcdir)/lib/httpd/admin/page/index.html \
	$(srcdir)/lib/httpd/admin/page/lists.js \
	$(srcdir)/lib/httpd/admin/page/words.js

nodist_mod_spring_session_la_SOURCES = admin_files.c
CLEANFILES += admin_files.c
EXTRA_DIST += lib/httpd/admin/embed.sh $(ADMIN_PAGE)

admin_files.c: $(srcdir)/lib/httpd/admin/embed.sh $(ADMIN_PAGE)
	$(AM_V_GEN)$(SHELL) $(srcdir)/lib/httpd/admin/embed.sh $(ADMIN_PAGE) >$@.tmp && mv $@.tmp $@
