#include "fuzz.h"
#include "milvus_client/filter.h"
#include "milvus_client/uri.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    char *text = fuzz_text(data, size);
    ht_error err;
    ht_milvus_uri uri;
    if (ht_milvus_parse_uri(text, &uri, &err) == HT_OK)
        fuzz_require(*uri.host && uri.port >= 1 && uri.port <= 65535);
    ht_text filter = {0};
    ht_milvus_key key = {.text = text};
    ht_milvus_filter_add(&filter, text, &err);
    ht_milvus_filter_after(&filter, "id", &key);
    ht_milvus_filter_among(&filter, "id", &key, 1);
    ht_text_free(&filter);
    free(text);
    return 0;
}
