#include "config.h"
#include "store/net/tls.h"

#include <openssl/err.h>
#include <openssl/x509v3.h>

struct sps_tls_t {
    SSL_CTX *context;
    sps_tls_verify_t verify;
};

const char *sps_tls_reason(const SSL *ssl)
{
    unsigned long error = ERR_peek_error();
    const char *reason = ERR_reason_error_string(error);

    ERR_clear_error();
    if (ssl != NULL && SSL_get_verify_mode(ssl) != SSL_VERIFY_NONE &&
        SSL_get_verify_result(ssl) != X509_V_OK) {
        return X509_verify_cert_error_string(SSL_get_verify_result(ssl));
    }
    if (ERR_SYSTEM_ERROR(error)) {
        return ERR_GET_REASON(error) == ENOENT ? "no such file" : "it is not readable";
    }
    return reason != NULL ? reason : "the connection was closed";
}

static apr_status_t free_context(void *context)
{
    SSL_CTX_free(context);
    return APR_SUCCESS;
}

static sps_code_t unreadable(const char *what, const char *path, sps_result_t *result)
{
    return sps_fail(result, SPS_E_INVALID, "cannot use %s as %s: %s", path, what,
                    sps_tls_reason(NULL));
}

static sps_code_t load_identity(SSL_CTX *context, const sps_tls_options_t *options,
                                sps_result_t *result)
{
    const char *key_file = options->key_file != NULL ? options->key_file : options->cert_file;

    if (options->cert_file == NULL) {
        return key_file == NULL ? SPS_OK
                                : sps_fail(result, SPS_E_INVALID,
                                           "the TLS key %s needs its certificate too", key_file);
    }
    if (SSL_CTX_use_certificate_chain_file(context, options->cert_file) != 1) {
        return unreadable("a TLS certificate", options->cert_file, result);
    }
    /* An empty pass phrase, so that an encrypted key fails and does not prompt. */
    SSL_CTX_set_default_passwd_cb_userdata(context, "");
    if (SSL_CTX_use_PrivateKey_file(context, key_file, SSL_FILETYPE_PEM) != 1 ||
        SSL_CTX_check_private_key(context) != 1) {
        return unreadable("the certificate's unencrypted key", key_file, result);
    }
    return SPS_OK;
}

sps_code_t sps_tls_create(const sps_tls_options_t *options, sps_tls_t **tls, apr_pool_t *pool,
                          sps_result_t *result)
{
    ERR_clear_error();
    SSL_CTX *context = SSL_CTX_new(TLS_client_method());
    if (context == NULL) {
        return sps_fail(result, SPS_E_INVALID, "cannot set up TLS: %s", sps_tls_reason(NULL));
    }
    apr_pool_cleanup_register(pool, context, free_context, apr_pool_cleanup_null);
    SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION);
    SSL_CTX_set_options(context, SSL_OP_NO_RENEGOTIATION);
    if (options->verify != SPS_TLS_VERIFY_NONE) {
        SSL_CTX_set_verify(context, SSL_VERIFY_PEER, NULL);
        if (options->ca_file == NULL) {
            SSL_CTX_set_default_verify_paths(context);
        }
        else if (SSL_CTX_load_verify_locations(context, options->ca_file, NULL) != 1) {
            return unreadable("certificate authorities", options->ca_file, result);
        }
    }
    *tls = apr_palloc(pool, sizeof **tls);
    **tls = (sps_tls_t){context, options->verify};
    return load_identity(context, options, result);
}

static bool expect_host(SSL *ssl, const char *host, bool verify)
{
    ASN1_OCTET_STRING *address = a2i_IPADDRESS(host);
    X509_VERIFY_PARAM *expected = SSL_get0_param(ssl);

    if (address != NULL) {
        ASN1_OCTET_STRING_free(address);
        return !verify || X509_VERIFY_PARAM_set1_ip_asc(expected, host) == 1;
    }
    X509_VERIFY_PARAM_set_hostflags(expected, X509_CHECK_FLAG_NO_PARTIAL_WILDCARDS);
    return SSL_set_tlsext_host_name(ssl, host) == 1 &&
           (!verify || X509_VERIFY_PARAM_set1_host(expected, host, 0) == 1);
}

SSL *sps_tls_client(const sps_tls_t *tls, const char *host)
{
    SSL *ssl = SSL_new(tls->context);

    if (ssl == NULL) {
        return NULL;
    }
    SSL_set_bio(ssl, BIO_new(BIO_s_mem()), BIO_new(BIO_s_mem()));
    SSL_set_connect_state(ssl);
    if (SSL_get_rbio(ssl) == NULL || SSL_get_wbio(ssl) == NULL ||
        !expect_host(ssl, host, tls->verify == SPS_TLS_VERIFY_FULL)) {
        SSL_free(ssl);
        return NULL;
    }
    return ssl;
}
