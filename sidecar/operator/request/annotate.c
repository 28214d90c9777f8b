#include "operator/request/annotate.h"

#include <stdlib.h>

#include "common/log.h"
#include "common/memory.h"
#include "operator/request/request.h"
#include "run/connect.h"
#include "source/source.h"

/* Each operator sets its own caps, so exceeding a default cap is only a warning here. */
static ht_code check_request(const char *key, const char *text, ht_error *err) {
    ht_options *defaults = ht_options_new();
    ht_request usual = ht_request_make(HT_FROM_PROPERTY, key, text, defaults);
    char *max_ef = ht_format("%d", HT_MAX_EF), *max_in_flight = ht_format("%d", HT_MAX_IN_FLIGHT);
    ht_options_set(defaults, ht_option_find("max-ef", NULL), max_ef, err);
    ht_options_set(defaults, ht_option_find("max-budget", NULL), "8760h", err);
    ht_options_set(defaults, ht_option_find("max-timing", NULL), "8760h", err);
    ht_options_set(defaults, ht_option_find("max-in-flight", NULL), max_in_flight, err);
    ht_request uncapped = ht_request_make(HT_FROM_PROPERTY, key, text, defaults);
    ht_code code = uncapped.error ? HT_EINPUT : HT_OK;
    if (uncapped.error)
        *err = *uncapped.error;
    else if (usual.error)
        ht_log(HT_LOG_WARNING, "an operator with the default caps refuses this request: %s",
               usual.error->message);
    free(max_ef);
    free(max_in_flight);
    ht_request_free(&usual);
    ht_request_free(&uncapped);
    ht_options_free(defaults);
    return code;
}

static char *key_of(const ht_options *options, const char *collection) {
    const char *name = options->operating.name;
    return ht_format("%s.%s%s%s", options->workload.database, collection, name ? "." : "",
                     name ? name : "");
}

static ht_code write_property(ht_milvus_ref ref, const ht_options *options, const char *text,
                              char **published, ht_error *err) {
    ht_milvus_collection collection;
    HT_TRY(ht_source_describe(ref, &collection, err));
    ref.collection = collection.name; /* an alias has no properties of its own */
    const char *name = options->operating.name;
    char *property = ht_format(HT_REQUEST_PROPERTY "%s%s", name ? "." : "", name ? name : "");
    char *key = key_of(options, collection.name);
    *published = ht_name_published(key);
    const char *before = ht_milvus_pairs_get(&collection.properties, property);
    ht_code code = HT_OK;
    if (text || (before && *before))
        code = ht_milvus_set_property(ref, property, text, err);
    else
        ht_log(HT_LOG_WARNING, "%s had no property %s", collection.name, property);
    free(key);
    free(property);
    ht_milvus_collection_free(&collection);
    return code;
}

ht_code ht_annotate(const ht_options *options, const char *text, const ht_stop *stop,
                    char **published, ht_error *err) {
    *published = NULL;
    if (text) { /* a withdrawal is not checked, so that a bad request can be removed */
        char *key = key_of(options, options->workload.collection);
        ht_code code = check_request(key, text, err);
        free(key);
        HT_TRY(code);
    }
    ht_milvus_ref ref = {NULL, options->workload.database, options->workload.collection, stop};
    HT_TRY(ht_connect(&options->servers, stop, &ref.milvus, err));
    ht_code code = write_property(ref, options, text, published, err);
    ht_milvus_close(ref.milvus);
    return code;
}
