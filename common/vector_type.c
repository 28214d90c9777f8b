#include "common/vector_type.h"

#include <strings.h>

#include "common/memory.h"

static const struct {
    const char *name;
    size_t bits;
} types[] = {{"float32", 32}, {"float16", 16}, {"bfloat16", 16}, {"int8", 8}, {"binary", 1}};

static const char *const metrics[] = {"L2", "IP", "COSINE", "HAMMING", "JACCARD"};

size_t ht_vector_bytes(ht_vector_type type, size_t dim) {
    return (dim * types[type].bits + 7) / 8;
}

const char *ht_vector_type_name(ht_vector_type type) {
    return types[type].name;
}

const char *ht_metric_name(ht_metric metric) {
    return metrics[metric];
}

bool ht_metric_parse(const char *name, ht_metric *out) {
    for (size_t i = 0; i < HT_COUNT(metrics); i++) {
        if (strcasecmp(name, metrics[i]) == 0) {
            *out = (ht_metric)i;
            return true;
        }
    }
    return false;
}
