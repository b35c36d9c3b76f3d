if WITH_NET
STORE_CPPFLAGS += $(OPENSSL_CFLAGS)
libsps_la_LIBADD += $(OPENSSL_LIBS)
libsps_la_SOURCES += \
	lib/store/net/net.c lib/store/net/net.h \
	lib/store/net/quote.c lib/store/net/quote.h \
	lib/store/net/resolve.c \
	lib/store/net/socket.c lib/store/net/socket.h \
	lib/store/net/tls.c lib/store/net/tls.h

if HAVE_CMOCKA
check_PROGRAMS += t/unit/net
TESTS += t/unit/net
t_unit_net_LDADD = $(UNIT_LIBS)
endif
endif
