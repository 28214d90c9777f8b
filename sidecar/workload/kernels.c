#include "workload/kernels.h"

#include <math.h>
#include <stdbool.h>
#include <string.h>

#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
#define VECTORISED __attribute__((target_clones("avx512f", "avx2", "default")))
#else
#define VECTORISED
#endif

/* Smaller components of a direction become zero, since subnormal products stall sgemm. */
#define NEGLIGIBLE 0x1p-60F
#define FILTER_STRIDE 64

VECTORISED double ht_kernel_dot(const float *a, const float *b, size_t dim) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (size_t i = 0; i < dim; i++)
        sum += (double)a[i] * b[i];
    return sum;
}

VECTORISED double ht_kernel_squared_l2(const float *a, const float *b, size_t dim) {
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (size_t i = 0; i < dim; i++) {
        double difference = (double)a[i] - b[i];
        sum += difference * difference;
    }
    return sum;
}

VECTORISED uint64_t ht_kernel_hash(const float *row, size_t dim) {
    uint32_t sum = 0, parity = 0;
#pragma omp simd reduction(+ : sum) reduction(^ : parity)
    for (size_t i = 0; i < dim; i++) {
        uint32_t bits;
        memcpy(&bits, &row[i], sizeof bits);
        bits = (bits ^ (bits >> 16) ^ ((uint32_t)i * 0x9E3779B9U)) * 0x85EBCA6BU;
        bits ^= bits >> 13;
        sum += bits;
        parity ^= bits * 0xC2B2AE35U;
    }
    return (uint64_t)parity << 32 | sum;
}

VECTORISED double ht_kernel_direction(const float *row, double scale, const double *centre,
                                      size_t dim, float *direction, double *along) {
    double squares = 0, product = 0;
#pragma omp simd reduction(+ : squares, product)
    for (size_t i = 0; i < dim; i++) {
        double value = row[i] * scale - centre[i];
        squares += value * value;
        product += value * centre[i];
    }
    double length = sqrt(squares), inverse = length > 0 ? 1 / length : 0;
#pragma omp simd
    for (size_t i = 0; i < dim; i++) {
        float value = (float)((row[i] * scale - centre[i]) * inverse);
        direction[i] = fabsf(value) >= NEGLIGIBLE ? value : 0;
    }
    *along = product;
    return length;
}

static inline bool passes(ht_filter filter, float cosine, double length, double offset) {
    return (cosine + filter.slack) * length * filter.gain - offset * filter.weight >= filter.bar;
}

VECTORISED size_t ht_kernel_next_passing(const ht_filter *filter, const float *cosines,
                                         const double *lengths, const double *offsets, size_t from,
                                         size_t end) {
    ht_filter test = *filter;
    for (; from + FILTER_STRIDE <= end; from += FILTER_STRIDE) {
        int64_t first = FILTER_STRIDE;
        const float *cosine = cosines + from;
        const double *length = lengths + from, *offset = offsets + from;
        for (int64_t i = 0; i < FILTER_STRIDE; i++) {
            int64_t at = passes(test, cosine[i], length[i], offset[i]) ? i : FILTER_STRIDE;
            first = at < first ? at : first;
        }
        if (first < FILTER_STRIDE)
            return from + (size_t)first;
    }
    while (from < end && !passes(test, cosines[from], lengths[from], offsets[from]))
        from++;
    return from;
}
