/* WebSocket tunnels, which keep their session alive and close when it ends. */
#ifndef SPS_HTTPD_WEBSOCKET_H
#define SPS_HTTPD_WEBSOCKET_H

void sps_websocket_register_hooks(void);

#endif
