include lib/store/net/Makefile.inc
