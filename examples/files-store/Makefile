# Builds against the installed headers: make [APXS=/path/to/apxs] [CPPFLAGS=-I/prefix/include]
APXS ?= apxs
STORE = files_store.c session_file.c

# The module for httpd, and the same store without httpd for `spring-session --plugin`. Both land
# in .libs/. They share object files, and so are built in turn.
all:
	$(APXS) -c $(CPPFLAGS) -o mod_spring_session_files.la mod_spring_session_files.c $(STORE)
	$(APXS) -c $(CPPFLAGS) -o files_store.la $(STORE)

install: all
	$(APXS) -i -n spring_session_files mod_spring_session_files.la

clean:
	rm -rf .libs *.la *.lo *.slo *.o

.PHONY: all install clean
