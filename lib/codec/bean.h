/* Spring Security's objects that are built here: one graph, stored by either serializer. */
#ifndef SPS_BEAN_H
#define SPS_BEAN_H

#include "codec/java.h"

/* A class with no writeObject(). `fields` is as for sps_java_class_new(). */
const sps_java_class_t *sps_bean_class(const char *name, uint64_t uid,
                                       const sps_java_class_t *super, const char *const *fields,
                                       apr_pool_t *pool);

/* A string from UTF-8; null from NULL. */
const sps_java_node_t *sps_bean_text(const char *text, apr_pool_t *pool);

/* Fails, naming `what`, under the serializer that cannot name a class. */
sps_code_t sps_bean_check(sps_serializer_t serializer, const char *what, sps_result_t *result);

/* As JSON, each field is a property of the same name. */
sps_code_t sps_bean_store(const sps_java_node_t *bean, sps_serializer_t serializer,
                          sps_bytes_t *value, apr_pool_t *pool, sps_result_t *result);

#endif
