/* The first line is a request's key and the rest its text, which is also read as a P.json. */
#include "operator/request/request.h"

#include "fuzz.h"
#include "operator/status/configmap.h"

static void serve(ht_origin origin, const char *key, const char *text, const ht_options *defaults) {
    ht_request request = ht_request_make(origin, key, text, defaults);
    fuzz_require(ht_name_fits_data(request.name));
    ht_options *options;
    ht_error err;
    fuzz_require((ht_request_options(&request, defaults, &options, &err) == HT_OK) ==
                 !request.error);
    if (options) {
        const ht_operator_options *caps = &defaults->operating;
        fuzz_require(options->search.space.ef.hi <= caps->max_ef &&
                     options->workload.ef <= caps->max_ef);
        fuzz_require(options->search.budget_s <= caps->max_budget_s);
        fuzz_require(!options->workload.queries && !options->servers.token && !options->input.data);
        fuzz_require(options->workload.database && options->workload.collection);
        fuzz_require(origin != HT_FROM_PROPERTY ||
                     ht_text_starts_with(key, options->workload.database));
    }
    ht_options_free(options);
    ht_request_free(&request);
}

static void read_back(const char *text) {
    cJSON *data = ht_allocated(cJSON_CreateObject());
    cJSON_AddStringToObject(data, "a.b.json", text);
    ht_records records = {0};
    ht_records_read(&records, data);
    ht_patch patch = ht_patch_make(&records, NULL, HT_CONFIGMAP_BYTES);
    ht_patch_free(&patch);
    ht_records_free(&records);
    cJSON_Delete(data);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    char *key = fuzz_text(data, size), *text = key + strcspn(key, "\n");
    if (*text)
        *text++ = '\0';
    ht_options *defaults = ht_options_new();
    serve(HT_FROM_PROPERTY, key, text, defaults);
    serve(HT_FROM_ANNOTATION, key, text, defaults);
    read_back(text);
    ht_options_free(defaults);
    free(key);
    return 0;
}
