#include "workload/kernels.h"

#include <math.h>
#include <string.h>

/* The loader picks a clone before ThreadSanitizer has started, which would crash its build. */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) &&                            \
    !defined(__SANITIZE_THREAD__)
#define VECTORISED __attribute__((target_clones("avx512f", "avx2", "default")))
#else
#define VECTORISED
#endif

/* Smaller components of a direction become zero, since subnormal products stall sgemm. */
#define NEGLIGIBLE 0x1p-60F
#define LANES 16
#define MASK_BITS 64

/* Independent partial sums, which the compiler may keep in vector registers. */
static inline double add_lanes(double sums[LANES]) {
    for (size_t lane = 0; lane < LANES / 2; lane++)
        sums[lane] += sums[lane + LANES / 2];
    return ((sums[0] + sums[4]) + (sums[2] + sums[6])) +
           ((sums[1] + sums[5]) + (sums[3] + sums[7]));
}

VECTORISED double ht_kernel_dot(const float *a, const float *b, size_t dim) {
    double sums[LANES] = {0}, rest = 0;
    size_t i = 0;
    for (; i + LANES <= dim; i += LANES)
        for (size_t lane = 0; lane < LANES; lane++)
            sums[lane] += (double)a[i + lane] * b[i + lane];
    for (; i < dim; i++)
        rest += (double)a[i] * b[i];
    return add_lanes(sums) + rest;
}

static inline double squared_gap(double a, double b) {
    return (a - b) * (a - b);
}

VECTORISED double ht_kernel_squared_l2(const float *a, const float *b, size_t dim) {
    double sums[LANES] = {0}, rest = 0;
    size_t i = 0;
    for (; i + LANES <= dim; i += LANES)
        for (size_t lane = 0; lane < LANES; lane++)
            sums[lane] += squared_gap(a[i + lane], b[i + lane]);
    for (; i < dim; i++)
        rest += squared_gap(a[i], b[i]);
    return add_lanes(sums) + rest;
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

VECTORISED size_t ht_kernel_filter(ht_filter filter, const float *cosines, const double *lengths,
                                   const double *offsets, size_t count, uint32_t *passed) {
    size_t first = 0, found = 0;
    for (; first + MASK_BITS <= count; first += MASK_BITS) {
        const float *cosine = cosines + first;
        const double *length = lengths + first, *offset = offsets + first;
        uint64_t mask = 0;
        for (uint64_t i = 0; i < MASK_BITS; i++)
            mask |= (uint64_t)ht_filter_passes(filter, cosine[i], length[i], offset[i]) << i;
        for (; mask; mask &= mask - 1)
            passed[found++] = (uint32_t)first + (uint32_t)__builtin_ctzll(mask);
    }
    for (size_t i = first; i < count; i++)
        if (ht_filter_passes(filter, cosines[i], lengths[i], offsets[i]))
            passed[found++] = (uint32_t)i;
    return found;
}
