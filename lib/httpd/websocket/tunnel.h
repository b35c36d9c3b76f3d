/* Ties a tunnel of mod_proxy's to the session that it was opened under.
 *
 * httpd 2.4 has no hook for tunnels, so two connection filters stand in. They notice when one
 * begins, count what the client sends as access, and let nothing pass once the watcher has said
 * that the session is over. */
#ifndef SPS_TUNNEL_H
#define SPS_TUNNEL_H

#include <httpd.h>

void sps_tunnel_register(void);

/* A handler hook, which always declines. */
int sps_tunnel_expect(request_rec *r);

#endif
