/* The transport of Redis and Hazelcast: its keep-alive, and what it lets a server's errors show. */
#include "config.h"

#include <netinet/in.h>
#include <netinet/tcp.h>
#include <setjmp.h>
#include <stdarg.h>
#include <string.h>
#include <unistd.h>

#include <cmocka.h>

#include "store/net/quote.h"
#include "store/net/socket.h"

static int option(int fd, int level, int name)
{
    int value = 0;
    socklen_t size = sizeof value;

    assert_int_equal(getsockopt(fd, level, name, &value, &size), 0);
    return value;
}

static void a_forgotten_connection_is_closed_within_a_minute(void **state)
{
    struct sockaddr_in address = {.sin_family = AF_INET, .sin_addr = {htonl(INADDR_LOOPBACK)}};
    socklen_t size = sizeof address;
    int listener = socket(AF_INET, SOCK_STREAM, 0);
    sps_result_t result;
    int fd = -1;

    (void)state;
    assert_true(listener >= 0 && bind(listener, (struct sockaddr *)&address, size) == 0 &&
                listen(listener, 1) == 0 &&
                getsockname(listener, (struct sockaddr *)&address, &size) == 0);
    assert_int_equal(sps_socket_connect(&(sps_host_t){"127.0.0.1", ntohs(address.sin_port)}, "it",
                                        sps_deadline_in(apr_time_from_sec(60)), &fd, &result),
                     SPS_OK);
    assert_true(option(fd, SOL_SOCKET, SO_KEEPALIVE));
    assert_in_range(option(fd, IPPROTO_TCP, TCP_KEEPIDLE) +
                        option(fd, IPPROTO_TCP, TCP_KEEPINTVL) *
                            option(fd, IPPROTO_TCP, TCP_KEEPCNT),
                    1, 60);
    close(fd);
    close(listener);
}

static void ids_are_cut_and_long_words_stay(void **state)
{
    static const char *const cases[][2] = {
        {"key 'a:sessions:0b9a3c1e-7f52-4d68-9e14-5a6b7c8d9e0f'", "key 'a:sessions:0b9a3c1e'"},
        {"key=01ARZ3NDEKTSV4RRFFQ69G5FAV, 0b9a3c1e7f524d689e145a6b7c8d9e0f",
         "key=01ARZ3ND, 0b9a3c1e"},
        {"a:expires:_only-Letters_inThisOne", "a:expires:_only-Le"},
        {"see stop-writes-on-bgsave-error", "see stop-writes-on-bgsave-error"},
        {"ClassNotFoundException: a.OAuth2AuthenticationToken",
         "ClassNotFoundException: a.OAuth2AuthenticationToken"},
    };
    char text[100];

    (void)state;
    for (size_t i = 0; i < sizeof cases / sizeof *cases; i++) {
        snprintf(text, sizeof text, "%s", cases[i][0]);
        sps_quote_hide_ids(text);
        assert_string_equal(text, cases[i][1]);
    }
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_forgotten_connection_is_closed_within_a_minute),
        cmocka_unit_test(ids_are_cut_and_long_words_stay),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
