/* A storage provider for mod_session, for where no other provider is configured. */
#ifndef SPS_MOD_SESSION_PROVIDER_H
#define SPS_MOD_SESSION_PROVIDER_H

void sps_mod_session_register_hooks(void);

#endif
