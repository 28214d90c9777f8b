#include "workload/quantise.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "common/memory.h"

#define TRIMMED_SHARE 0.01 /* of the components at each end, by SQ4U under L2 */
#define SORTED_COMPONENTS 200000
#define CENTROIDS 256
/* Faiss trains longer and on more rows, which moves the error by a few percent. */
#define TRAINING_ROWS 4096
#define ITERATIONS 5

static float snap(float value, float low, float high, float steps) {
    if (!(high > low))
        return low;
    float position = HT_CLAMP((value - low) / (high - low), 0.0F, 1.0F);
    return low + (floorf(position * steps) + 0.5F) / steps * (high - low);
}

static void snap_each_dimension(ht_vectors *rows, float steps) {
    float *low = ht_duplicate(rows->values, rows->dim, sizeof *low);
    float *high = ht_duplicate(rows->values, rows->dim, sizeof *high);
    for (size_t i = 0; i < rows->count; i++)
        for (size_t j = 0; j < rows->dim; j++) {
            low[j] = HT_MIN(low[j], ht_vectors_row(rows, i)[j]);
            high[j] = HT_MAX(high[j], ht_vectors_row(rows, i)[j]);
        }
    for (size_t i = 0; i < rows->count; i++)
        for (size_t j = 0; j < rows->dim; j++)
            ht_vectors_row(rows, i)[j] = snap(ht_vectors_row(rows, i)[j], low[j], high[j], steps);
    free(low);
    free(high);
}

static int ascending(const void *left, const void *right) {
    float a = *(const float *)left, b = *(const float *)right;
    return (a > b) - (a < b);
}

static void snap_to_one_range(ht_vectors *rows, float steps, bool trimmed) {
    size_t all = rows->count * rows->dim;
    float low = INFINITY, high = -INFINITY;
    for (size_t i = 0; i < all; i++) {
        low = HT_MIN(low, rows->values[i]);
        high = HT_MAX(high, rows->values[i]);
    }
    if (trimmed) {
        size_t count = HT_MIN(all, SORTED_COMPONENTS),
               cut = (size_t)(TRIMMED_SHARE * (double)count);
        float *sorted = ht_duplicate(rows->values, count, sizeof *sorted);
        qsort(sorted, count, sizeof *sorted, ascending);
        low = sorted[cut];
        high = sorted[count - 1 - cut];
        free(sorted);
    }
    for (size_t i = 0; i < all; i++)
        rows->values[i] = snap(rows->values[i], low, high, steps);
}

static void round_to(ht_vectors *rows, ht_vector_type type) {
    void *stored = ht_alloc(1, ht_vector_bytes(type, rows->dim));
    for (size_t i = 0; i < rows->count; i++) {
        ht_vectors_encode(type, ht_vectors_row(rows, i), 1, rows->dim, stored);
        ht_vectors_decode(type, stored, 1, rows->dim, ht_vectors_row(rows, i));
    }
    free(stored);
}

void ht_quantise_scalar(ht_vectors *rows, const char *type, ht_metric metric) {
    if (strcasecmp(type, "SQ8") == 0)
        snap_each_dimension(rows, 255);
    else if (strcasecmp(type, "SQ6") == 0)
        snap_each_dimension(rows, 63);
    else if (strcasecmp(type, "SQ4U") == 0)
        snap_to_one_range(rows, 15, metric == HT_L2);
    else if (strcasecmp(type, "FP16") == 0)
        round_to(rows, HT_FLOAT16);
    else if (strcasecmp(type, "BF16") == 0)
        round_to(rows, HT_BFLOAT16);
}

/* `centroids` holds component 0 of all of them, then component 1, so that this vectorises. */
static size_t nearest_centroid(const float *centroids, const float *part, size_t width) {
    float distances[CENTROIDS] = {0};
    for (size_t j = 0; j < width; j++)
        for (size_t c = 0; c < CENTROIDS; c++) {
            float apart = centroids[j * CENTROIDS + c] - part[j];
            distances[c] += apart * apart;
        }
    size_t nearest = 0;
    float least = distances[0];
    for (size_t c = 1; c < CENTROIDS; c++)
        if (distances[c] < least) {
            least = distances[c];
            nearest = c;
        }
    return nearest;
}

/* Lloyd's k-means. A centroid that draws no row starts again at a random one. */
static void train_part(const ht_vectors *rows, size_t first, size_t width, ht_random *random,
                       float *centroids) {
    double *sums = ht_alloc(CENTROIDS * width, sizeof *sums);
    size_t members[CENTROIDS] = {0}, stride = HT_MAX(rows->count / TRAINING_ROWS, 1);
    for (int iteration = 0;; iteration++) {
        for (size_t c = 0; c < CENTROIDS; c++) {
            const float *row = ht_vectors_row(rows, ht_random_below(random, rows->count)) + first;
            for (size_t j = 0; j < width; j++)
                centroids[j * CENTROIDS + c] =
                    members[c] ? (float)(sums[c * width + j] / (double)members[c]) : row[j];
        }
        if (iteration == ITERATIONS)
            break;
        memset(members, 0, sizeof members);
        memset(sums, 0, CENTROIDS * width * sizeof *sums);
        for (size_t i = 0; i < rows->count; i += stride) {
            const float *part = ht_vectors_row(rows, i) + first;
            size_t c = nearest_centroid(centroids, part, width);
            members[c]++;
            for (size_t j = 0; j < width; j++)
                sums[c * width + j] += part[j];
        }
    }
    free(sums);
}

ht_code ht_quantise_product(ht_vectors *rows, size_t parts, ht_random *random, const ht_stop *stop,
                            ht_error *err) {
    size_t width = rows->dim / parts;
    float *centroids = ht_alloc(CENTROIDS * width, sizeof *centroids);
    ht_code code = HT_OK;
    for (size_t first = 0; code == HT_OK && first < rows->dim; first += width) {
        train_part(rows, first, width, random, centroids);
        for (size_t i = 0; i < rows->count; i++) {
            float *part = ht_vectors_row(rows, i) + first;
            size_t c = nearest_centroid(centroids, part, width);
            for (size_t j = 0; j < width; j++)
                part[j] = centroids[j * CENTROIDS + c];
        }
        code = ht_stop_check(stop, err);
    }
    free(centroids);
    return code;
}
