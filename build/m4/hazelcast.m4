dnl SPS_CHECK_HAZELCAST: the store has its own client, and needs only the transport.
AC_DEFUN([SPS_CHECK_HAZELCAST], [SPS_STORE([hazelcast], [HAZELCAST], [SPS_NEED_NET], [OpenSSL 3])])
