# Linked with FUZZ_LIBS, a fuzz target is a test that replays its corpus.
FUZZ_LIBS = t/fuzz/support/libreplay.la libsps.la
fuzz_support = \
	t/fuzz/support/entry.c t/fuzz/support/fuzz.h \
	t/fuzz/support/values.c t/fuzz/support/values.h

check_LTLIBRARIES += t/fuzz/support/libreplay.la
t_fuzz_support_libreplay_la_SOURCES = $(fuzz_support) t/fuzz/support/replay.c

fuzz_targets = \
	t/fuzz/app_headers t/fuzz/cookie t/fuzz/edit t/fuzz/java_stream t/fuzz/json_value \
	t/fuzz/quantity t/fuzz/saved_request t/fuzz/security_context t/fuzz/url
check_PROGRAMS += $(fuzz_targets)
TESTS += $(fuzz_targets)
t_fuzz_app_headers_LDADD = $(FUZZ_LIBS)
t_fuzz_cookie_LDADD = $(FUZZ_LIBS)
t_fuzz_edit_LDADD = $(FUZZ_LIBS)
t_fuzz_java_stream_LDADD = $(FUZZ_LIBS)
t_fuzz_json_value_LDADD = $(FUZZ_LIBS)
t_fuzz_quantity_LDADD = $(FUZZ_LIBS)
t_fuzz_saved_request_LDADD = $(FUZZ_LIBS)
t_fuzz_security_context_LDADD = $(FUZZ_LIBS)
t_fuzz_url_LDADD = $(FUZZ_LIBS)

# Any target as a real fuzzer, in the build directory that t/fuzz/run configures.
fuzz_wrapped = --wrap=apr_palloc,--wrap=apr_pstrdup,--wrap=apr_pstrmemdup,--wrap=apr_pstrndup

%.fuzzer: %.c $(fuzz_support) t/fuzz/support/pools.c libsps.la
	$(AM_V_CCLD)$(MKDIR_P) $(@D) && $(LIBTOOL) --silent --tag=CC --mode=link $(COMPILE) \
	    -fsanitize=fuzzer -Wl,$(fuzz_wrapped) -o $@ $(filter-out %.h,$^)
