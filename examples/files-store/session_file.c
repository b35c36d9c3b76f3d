/* A file is a head, the user's name, and then each attribute's name and value. All but the head are
 * fields: a size, and that many bytes. */
#include "session_file.h"

#include <errno.h>
#include <fcntl.h>
#include <string.h>
#include <unistd.h>

#include <apr_strings.h>

#define DRAFT ".draft"

typedef struct head_t {
    int64_t created;
    int64_t last_access;
    int32_t interval;
    int32_t attribute_count;
} head_t;

/* An id may come from a client, and becomes a file's name. */
static bool is_id(const char *id)
{
    return strspn(id, "0123456789abcdef-") == SPS_ID_LENGTH && id[SPS_ID_LENGTH] == '\0';
}

/* Adds a NUL, so that a name is a string. */
static bool read_field(FILE *file, sps_bytes_t *field, apr_pool_t *pool)
{
    uint32_t size = 0;

    if (fread(&size, sizeof size, 1, file) != 1) {
        return false;
    }
    unsigned char *data = apr_pcalloc(pool, (apr_size_t)size + 1);
    *field = (sps_bytes_t){data, size};
    return fread(data, 1, size, file) == size;
}

static bool read_record(FILE *file, sps_record_t *record, apr_pool_t *pool)
{
    sps_bytes_t text;
    sps_bytes_t value;
    head_t head;

    if (fread(&head, sizeof head, 1, file) != 1 || !read_field(file, &text, pool)) {
        return false;
    }
    record->created = head.created;
    record->last_access = head.last_access;
    record->interval = head.interval;
    record->principal = text.size > 0 ? (const char *)text.data : NULL;
    record->attributes = apr_array_make(pool, 4, sizeof(sps_attribute_t));
    while (record->attributes->nelts < head.attribute_count) {
        if (!read_field(file, &text, pool) || !read_field(file, &value, pool)) {
            return false;
        }
        APR_ARRAY_PUSH(record->attributes, sps_attribute_t) =
            (sps_attribute_t){(const char *)text.data, value};
    }
    return true;
}

sps_record_t *session_file_read(int directory, const char *id, apr_pool_t *pool)
{
    errno = ENOENT;
    int descriptor = is_id(id) ? openat(directory, id, O_RDONLY | O_CLOEXEC | O_NOFOLLOW) : -1;
    FILE *file = descriptor >= 0 ? fdopen(descriptor, "rb") : NULL;
    if (file == NULL) {
        return NULL;
    }
    sps_record_t *record = apr_pcalloc(pool, sizeof *record);
    record->id = apr_pstrdup(pool, id);
    bool whole = read_record(file, record, pool);
    fclose(file);
    errno = EBADMSG;
    return whole ? record : NULL;
}

static void write_field(FILE *file, const void *data, apr_size_t size)
{
    uint32_t prefix = (uint32_t)size;

    fwrite(&prefix, sizeof prefix, 1, file);
    fwrite(data, 1, size, file);
}

static bool write_record(FILE *file, const sps_record_t *record)
{
    head_t head = {record->created, record->last_access, record->interval,
                   record->attributes->nelts};
    const char *user = record->principal != NULL ? record->principal : "";

    fwrite(&head, sizeof head, 1, file);
    write_field(file, user, strlen(user));
    for (int i = 0; i < head.attribute_count; i++) {
        const sps_attribute_t *attribute = &APR_ARRAY_IDX(record->attributes, i, sps_attribute_t);
        write_field(file, attribute->name, strlen(attribute->name));
        write_field(file, attribute->value.data, attribute->value.size);
    }
    return fflush(file) == 0 && !ferror(file) && fsync(fileno(file)) == 0;
}

bool session_file_write(int directory, const char *old_id, const sps_record_t *record)
{
    int descriptor =
        openat(directory, DRAFT, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC | O_NOFOLLOW, 0600);
    FILE *file = descriptor >= 0 ? fdopen(descriptor, "wb") : NULL;
    if (file == NULL) {
        return false;
    }
    bool written = write_record(file, record);
    /* The id changes first, so that a crash in between never leaves a login under the old id. */
    return fclose(file) == 0 && written &&
           (old_id == NULL || renameat(directory, old_id, directory, record->id) == 0) &&
           renameat(directory, DRAFT, directory, record->id) == 0 && fsync(directory) == 0;
}

bool session_file_remove(int directory, const char *id)
{
    return unlinkat(directory, id, 0) == 0 && fsync(directory) == 0;
}
