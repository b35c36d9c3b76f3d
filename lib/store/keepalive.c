/* Keeps a firewall from forgetting an idle TCP connection, and notices soon if one has. */
#include "config.h"
#include "store/keepalive.h"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <sys/socket.h>

#define IDLE_SECONDS 15
#define PROBE_SECONDS 3
#define SILENCE_LEAST_MS 500 /* room for a lost packet to be sent again */

static void set_option(int socket, int level, int name, int value)
{
    setsockopt(socket, level, name, &value, sizeof value);
}

void sps_keep_alive(int socket, apr_interval_time_t timeout)
{
    int silence = sps_deadline_left_ms(sps_deadline_in(timeout / 2));

    set_option(socket, SOL_SOCKET, SO_KEEPALIVE, 1);
#if defined(TCP_KEEPIDLE) && defined(TCP_KEEPINTVL)
    set_option(socket, IPPROTO_TCP, TCP_KEEPIDLE, IDLE_SECONDS);
    set_option(socket, IPPROTO_TCP, TCP_KEEPINTVL, PROBE_SECONDS);
#endif
#ifdef TCP_USER_TIMEOUT
    set_option(socket, IPPROTO_TCP, TCP_USER_TIMEOUT,
               silence > SILENCE_LEAST_MS ? silence : SILENCE_LEAST_MS);
#else
    (void)silence;
#endif
}
