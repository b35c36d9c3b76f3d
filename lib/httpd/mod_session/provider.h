/* A storage provider for mod_session, for where no other provider is configured. */
#ifndef SPS_COMPAT_H
#define SPS_COMPAT_H

void sps_compat_register_hooks(void);

#endif
