/* FallbackResource, DirectoryIndex, MultiViews, Action and a per-directory rewrite hand a request
 * to another URL, with that URL's configuration. The settings of the URL that was asked for follow
 * it there, unless a section of the target's own says otherwise. */
#ifndef SPS_HTTPD_FRONT_CONTROLLER_H
#define SPS_HTTPD_FRONT_CONTROLLER_H

#include <httpd.h>

/* A post_perdir_config hook, for an internal redirect. */
int sps_front_controller_after_walk(request_rec *r);

/* A fixups hook, both first and last, for a configuration that was swapped in place. */
int sps_front_controller_after_swap(request_rec *r);

#endif
