/* A server's own words, made fit for our messages. */
#ifndef SPS_NET_QUOTE_H
#define SPS_NET_QUOTE_H

/* Cuts short, in place, whatever may be a session id: servers quote keys in their errors. */
void sps_quote_hide_ids(char *text);

#endif
