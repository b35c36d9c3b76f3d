/* The files of page/, which embed.sh compiles into the module. */
#ifndef SPS_ADMIN_FILES_H
#define SPS_ADMIN_FILES_H

#include <stddef.h>

typedef struct sps_admin_file_t {
    const char *name; /* NULL ends the list */
    const char *type;
    size_t size;
    const unsigned char *data;
} sps_admin_file_t;

extern const sps_admin_file_t sps_admin_files[];

#endif
