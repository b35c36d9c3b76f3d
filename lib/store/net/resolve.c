/* Name look-up with a deadline. getaddrinfo() cannot be interrupted, so it runs on a thread of its
 * own, which the caller may leave behind. */
#include "config.h"
#include "store/net/socket.h"

#include <pthread.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>

typedef struct lookup_t {
    pthread_mutex_t lock;
    pthread_cond_t finished;
    int holders; /* the caller and the thread; the last to leave frees it */
    int status;
    struct addrinfo *addresses;
    char port[12];
    char name[];
} lookup_t;

/* Call with the lock held. */
static void leave(lookup_t *lookup)
{
    bool last = --lookup->holders == 0;

    pthread_mutex_unlock(&lookup->lock);
    if (last) {
        if (lookup->addresses != NULL) {
            freeaddrinfo(lookup->addresses);
        }
        pthread_cond_destroy(&lookup->finished);
        pthread_mutex_destroy(&lookup->lock);
        free(lookup);
    }
}

static void *look_up(void *argument)
{
    const struct addrinfo hints = {.ai_socktype = SOCK_STREAM, .ai_flags = AI_NUMERICSERV};
    lookup_t *lookup = argument;
    struct addrinfo *addresses = NULL;

    int status = getaddrinfo(lookup->name, lookup->port, &hints, &addresses);
    pthread_mutex_lock(&lookup->lock);
    lookup->status = status;
    lookup->addresses = status == 0 ? addresses : NULL;
    pthread_cond_signal(&lookup->finished);
    leave(lookup);
    return NULL;
}

/* The thread takes no signals: they are the server's. */
static bool start_thread(lookup_t *lookup)
{
    sigset_t all;
    sigset_t before;
    pthread_t thread;

    sigfillset(&all);
    pthread_sigmask(SIG_SETMASK, &all, &before);
    bool started = pthread_create(&thread, NULL, look_up, lookup) == 0;
    pthread_sigmask(SIG_SETMASK, &before, NULL);
    if (started) {
        pthread_detach(thread);
    }
    return started;
}

static lookup_t *make_lookup(const sps_host_t *host)
{
    apr_size_t size = strlen(host->name) + 1;
    lookup_t *lookup = calloc(1, sizeof *lookup + size);
    pthread_condattr_t attributes;

    if (lookup != NULL) {
        memcpy(lookup->name, host->name, size);
        snprintf(lookup->port, sizeof lookup->port, "%d", host->port);
        lookup->status = EAI_MEMORY;
        pthread_mutex_init(&lookup->lock, NULL);
        pthread_condattr_init(&attributes);
        pthread_condattr_setclock(&attributes, CLOCK_MONOTONIC);
        pthread_cond_init(&lookup->finished, &attributes);
        pthread_condattr_destroy(&attributes);
    }
    return lookup;
}

static sps_code_t resolve_name(const sps_host_t *host, sps_deadline_t deadline,
                               struct addrinfo **addresses, sps_result_t *result)
{
    const struct timespec until = {deadline / 1000000, deadline % 1000000 * 1000};
    lookup_t *lookup = make_lookup(host);
    int late = 0;

    if (lookup == NULL) {
        return sps_fail(result, SPS_E_UNAVAILABLE, "no memory to look up %s", host->name);
    }
    pthread_mutex_lock(&lookup->lock);
    lookup->holders = start_thread(lookup) ? 2 : 1;
    while (lookup->holders == 2 && late == 0) {
        late = pthread_cond_timedwait(&lookup->finished, &lookup->lock, &until);
    }
    if (lookup->holders == 2) {
        sps_fail(result, SPS_E_TIMEOUT, "timed out looking up %s", host->name);
    }
    else if (lookup->status != 0) {
        sps_fail(result, SPS_E_UNAVAILABLE, "cannot look up %s: %s", host->name,
                 gai_strerror(lookup->status));
    }
    else {
        *addresses = lookup->addresses;
        lookup->addresses = NULL;
        sps_answer(result, SPS_OK);
    }
    leave(lookup);
    return result->code;
}

sps_code_t sps_socket_resolve(const sps_host_t *host, sps_deadline_t deadline,
                              struct addrinfo **addresses, sps_result_t *result)
{
    const struct addrinfo literal = {.ai_socktype = SOCK_STREAM,
                                     .ai_flags = AI_NUMERICHOST | AI_NUMERICSERV};
    char port[12];

    snprintf(port, sizeof port, "%d", host->port);
    if (getaddrinfo(host->name, port, &literal, addresses) == 0) {
        return SPS_OK;
    }
    return resolve_name(host, deadline, addresses, result);
}
