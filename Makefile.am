ACLOCAL_AMFLAGS = -I build/m4

# httpd's include path is not here: only the module's own sources get it.
AM_CPPFLAGS = -I$(srcdir)/include -I$(srcdir)/lib $(APR_CPPFLAGS) $(JANSSON_CFLAGS) $(STORE_CPPFLAGS)
# APR's rings break the aliasing rules.
AM_CFLAGS = -std=gnu11 -pthread -fno-strict-aliasing $(WARNING_CFLAGS)

# Each directory's Makefile.inc adds to these.
STORE_CPPFLAGS =
BUILT_SOURCES =
CLEANFILES =
EXTRA_DIST =
EXTRA_PROGRAMS =
TESTS =
check_LTLIBRARIES =
check_PROGRAMS =
include_HEADERS = include/spring_session_base.h include/spring_session_store.h

# All that knows nothing of httpd; the module, the command and the unit tests link it.
noinst_LTLIBRARIES = libsps.la
libsps_la_LIBADD = $(APR_LIBS) $(JANSSON_LIBS) -lm
libsps_la_SOURCES = \
	lib/base/buffer.c lib/base/buffer.h \
	lib/base/log_tag.h \
	lib/base/quantity.c lib/base/quantity.h \
	lib/base/text.c lib/base/text.h \
	lib/store/registry.c lib/store/registry.h \
	lib/store/url.c lib/store/url.h

UNIT_LIBS = libsps.la $(CMOCKA_LIBS)

include lib/codec/Makefile.inc
include lib/session/Makefile.inc
include lib/repository/Makefile.inc
include lib/store/sql/Makefile.inc
include lib/store/memory/Makefile.inc
include lib/store/redis/Makefile.inc
include lib/store/hazelcast/Makefile.inc
include lib/daemon/Makefile.inc
include lib/httpd/Makefile.inc
include lib/php/Makefile.inc
include lib/cli/Makefile.inc
include schema/Makefile.inc
include t/Makefile.inc
include t/api/Makefile.inc
include t/contract/Makefile.inc
include t/fuzz/Makefile.inc
include t/unit/Makefile.inc
