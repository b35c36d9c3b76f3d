/* %{spring_session:NAME} in expressions. */
#ifndef SPS_HTTPD_EXPR_H
#define SPS_HTTPD_EXPR_H

#include <httpd.h>
#include <ap_expr.h>

int sps_expr_lookup(ap_expr_lookup_parms *parms);

#endif
