#include "config.h"
#include "httpd/request/front_controller.h"

#include <apr_strings.h>

#include "httpd/request/request.h"

static const sps_dir_config_t *config_of(const request_rec *r)
{
    return ap_get_module_config(r->per_dir_config, &spring_session_module);
}

static bool includes_section(const sps_dir_config_t *config, const sps_dir_config_t *section)
{
    return config == section ||
           (config->outer != NULL &&
            (includes_section(config->outer, section) || includes_section(config->inner, section)));
}

/* Marks the fields that are given by those sections of `target` that `asked` does not have. */
static void mark_own_fields(sps_settings_t *given, const sps_dir_config_t *target,
                            const sps_dir_config_t *asked)
{
    if (target->outer != NULL) {
        mark_own_fields(given, target->outer, asked);
        mark_own_fields(given, target->inner, asked);
    }
    else if (!includes_section(asked, target)) {
        for (apr_size_t i = 0; i < sizeof *given; i++) {
            ((unsigned char *)given)[i] |= ((const unsigned char *)&target->given)[i];
        }
    }
}

static sps_dir_config_t *combine(request_rec *r, const sps_dir_config_t *asked)
{
    const sps_dir_config_t *target = config_of(r);
    sps_dir_config_t *combined = apr_pmemdup(r->pool, asked, sizeof *asked);
    sps_dir_config_t own = {.settings = target->settings};

    mark_own_fields(&own.given, target, asked);
    sps_dir_config_overlay(combined, &own);
    combined->outer = asked;
    combined->inner = target;

    /* These say what answers at a URL, which the target has decided. */
    combined->settings.admin_location = target->settings.admin_location;
    combined->settings.metrics = target->settings.metrics;
    if (sps_request_guarded(r)) {
        combined->settings.enabled = target->settings.enabled;
    }
    return combined;
}

static void follow(request_rec *r, const sps_dir_config_t *asked, bool was_enabled)
{
    sps_slot_t *slot = sps_request_slot(r);

    if (asked != config_of(r)) {
        sps_dir_config_t *combined = combine(r, asked);
        /* A copy, since httpd shares the one that it has. */
        r->per_dir_config =
            ap_merge_per_dir_configs(r->pool, r->per_dir_config, ap_create_per_dir_config(r->pool));
        ap_set_module_config(r->per_dir_config, &spring_session_module, combined);
    }
    slot->implied |= was_enabled;
    slot->config = config_of(r);
}

static bool ends_with(const char *text, const char *end)
{
    apr_size_t length = strlen(text);
    return length > strlen(end) && strcmp(text + length - strlen(end), end) == 0;
}

/* Not an error document, nor the target of an app's own local redirect. */
static bool configuration_redirected(const request_rec *from, const request_rec *r)
{
    if (from->status != HTTP_OK || from->proxyreq != PROXYREQ_NONE ||
        apr_table_get(from->subprocess_env, "GATEWAY_INTERFACE") != NULL) {
        return false;
    }
    bool by_action = ends_with(r->uri, from->uri);
    return by_action || (from->handler != NULL && (strcmp(from->handler, "redirect-handler") == 0 ||
                                                   strcmp(from->handler, "type-map") == 0));
}

int sps_front_controller_after_walk(request_rec *r)
{
    sps_slot_t *slot = sps_request_slot(r);

    slot->config = config_of(r);
    if (r->prev != NULL && configuration_redirected(r->prev, r)) {
        follow(r, config_of(r->prev), sps_request_enabled(r->prev));
    }
    slot->was_guarded = sps_request_guarded(r);
    return DECLINED;
}

int sps_front_controller_after_swap(request_rec *r)
{
    const sps_slot_t *slot = sps_request_slot(r);

    if (slot->config != NULL) {
        follow(r, slot->config, slot->was_guarded);
    }
    return DECLINED;
}
