/* What operators see: SpringSessionAdmin, SpringSessionMetrics and a section of mod_status. */
#ifndef SPS_ADMIN_H
#define SPS_ADMIN_H

void sps_admin_register_hooks(void);

#endif
