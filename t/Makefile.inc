# These directories are distributed whole, less what a build leaves in them.
EXTRA_DIST += .ci .clang-format .clang-tidy .perlcriticrc CONTRIBUTING.md build docs examples t

dist-hook:
	chmod -R u+w $(distdir)
	find $(distdir) \( -name .deps -o -name .libs -o -name target -o -name .dirstamp \
	    -o -name '*.o' -o -name '*.lo' -o -name '*.la' -o -name '*.trs' -o -name '*.log' \
	    -o -name '*~' \) -prune -exec rm -rf {} +
	cd $(distdir) && rm -f $(check_PROGRAMS) $(EXTRA_PROGRAMS)

# The tests that start servers: make test, or make test PROVE_ARGS='-v t/httpd/cookie.t'.
PROVE_ARGS = -j2 t/*/*.t

.PHONY: built-sources check-programs test
built-sources: config.h $(BUILT_SOURCES)

check-programs: all
	$(MAKE) $(AM_MAKEFLAGS) all-am $(check_LTLIBRARIES) $(check_PROGRAMS)

test: check-programs
	cd $(srcdir) && SPS_BUILD=$(abs_builddir) APACHE_TEST_APXS=$(APXS) prove -I t/lib $(PROVE_ARGS)

# For build/lint: the flags that any of our C files compiles with.
.PHONY: lint-flags
lint-flags: built-sources
	@echo $(DEFS) $(DEFAULT_INCLUDES) $(AM_CPPFLAGS) $(HTTPD_CPPFLAGS) $(PCRE2_CFLAGS) \
	    $(CMOCKA_CFLAGS) $(PHP_CPPFLAGS) $(AM_CFLAGS)

# The long fault test. STORES takes those of t/faults/stores.t.
STORES = postgresql

.PHONY: fault-test
fault-test:
	SPS_STORES='$(STORES)' SPS_OPERATIONS=1000000 SPS_FAULTS=200 \
	    $(MAKE) $(AM_MAKEFLAGS) test PROVE_ARGS='-v t/faults/stores.t'

# make bench, or make bench SCENARIOS='postgresql redis'.
.PHONY: bench
bench: all
	SPS_BUILD=$(abs_builddir) APACHE_TEST_APXS=$(APXS) $(srcdir)/t/bench/run $(SCENARIOS)
