/* A page of metrics, or two JSON documents with a NUL between them. */
#include "milvus_client/metrics_text.h"

#include "fuzz.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    char *text = fuzz_text(data, size);
    size_t length = strlen(text);
    double bytes;
    ht_milvus_parse_builds(text);
    ht_milvus_parse_index_bytes(text, length < size ? text + length + 1 : NULL, 1, &bytes);
    free(text);
    return 0;
}
