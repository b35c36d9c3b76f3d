/* Non-blocking sockets, under net.h. `name` is the server's, for messages. */
#ifndef SPS_NET_SOCKET_H
#define SPS_NET_SOCKET_H

#include <netdb.h>

#include "spring_session_store.h"

/* getaddrinfo() with a deadline. Free the addresses with freeaddrinfo(). */
sps_code_t sps_socket_resolve(const sps_host_t *host, sps_deadline_t deadline,
                              struct addrinfo **addresses, sps_result_t *result);

sps_code_t sps_socket_connect(const sps_host_t *host, const char *name, sps_deadline_t deadline,
                              int *fd, sps_result_t *result);

sps_code_t sps_socket_write(int fd, const char *name, const void *data, apr_size_t size,
                            sps_deadline_t deadline, sps_result_t *result);

sps_code_t sps_socket_read(int fd, const char *name, void *buffer, apr_size_t capacity,
                           apr_size_t *size, sps_deadline_t deadline, sps_result_t *result);

#endif
