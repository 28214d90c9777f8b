#include "workload/vectors.h"

#include <math.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

#include "common/memory.h"

#define FLOAT16_MAX 65504.0F
#define BFLOAT16_MAX 0x1.FEp127F

_Static_assert(__BYTE_ORDER__ == __ORDER_LITTLE_ENDIAN__, "float32 rows are copied as they are");

void ht_vectors_append(ht_vectors *vectors, const float *rows, size_t count) {
    if (count == 0)
        return;
    size_t row_bytes = vectors->dim * sizeof *rows;
    vectors->values =
        ht_grow(vectors->values, &vectors->capacity, vectors->count + count, row_bytes);
    memcpy(ht_vectors_row(vectors, vectors->count), rows, count * row_bytes);
    vectors->count += count;
}

void ht_vectors_free(ht_vectors *vectors) {
    free(vectors->values);
    *vectors = (ht_vectors){.dim = vectors->dim};
}

static uint32_t bits_of(float value) {
    uint32_t bits;
    memcpy(&bits, &value, sizeof bits);
    return bits;
}

static float float_of(uint32_t bits) {
    float value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

/* Drops the lowest `dropped` bits, rounding a tie to even. */
static uint32_t round_off(uint32_t bits, unsigned dropped) {
    return (bits + (1U << (dropped - 1)) - 1 + (bits >> dropped & 1)) >> dropped;
}

static float from_float16(uint32_t half) {
    uint32_t sign = (half & 0x8000) << 16, magnitude = half & 0x7FFF;
    if (magnitude >= 0x7C00)
        return float_of(sign | 0x7F800000 | magnitude << 13);
    if (magnitude < 0x400)
        return float_of(sign | bits_of((float)magnitude * 0x1p-24F));
    return float_of(sign | ((magnitude << 13) + (112U << 23)));
}

static uint32_t to_float16(float value) {
    uint32_t sign = bits_of(value) >> 16 & 0x8000;
    if (!isfinite(value)) {
        uint32_t payload = bits_of(value) >> 13 & 0x3FF;
        return sign | 0x7C00 | (isnan(value) && !payload ? 0x200 : payload);
    }
    float magnitude = HT_MIN(fabsf(value), FLOAT16_MAX);
    if (magnitude < 0x1p-14F)
        return sign | (uint32_t)lrintf(magnitude * 0x1p24F);
    return sign | round_off(bits_of(magnitude) - (112U << 23), 13);
}

static uint32_t to_bfloat16(float value) {
    uint32_t high = bits_of(value) >> 16;
    if (!isfinite(value))
        return isnan(value) && !(high & 0x7F) ? high | 0x40 : high;
    return round_off(bits_of(HT_CLAMP(value, -BFLOAT16_MAX, BFLOAT16_MAX)), 16);
}

static void decode_row(ht_vector_type type, const uint8_t *stored, size_t dim, float *out) {
    switch (type) {
    case HT_FLOAT32:
        memcpy(out, stored, dim * sizeof *out);
        break;
    case HT_FLOAT16:
    case HT_BFLOAT16:
        for (size_t i = 0; i < dim; i++) {
            uint32_t half = stored[2 * i] | (uint32_t)stored[2 * i + 1] << 8;
            out[i] = type == HT_FLOAT16 ? from_float16(half) : float_of(half << 16);
        }
        break;
    case HT_INT8:
        for (size_t i = 0; i < dim; i++)
            out[i] = (float)(int8_t)stored[i];
        break;
    case HT_BINARY:
        for (size_t i = 0; i < dim; i++)
            out[i] = (float)(stored[i / 8] >> (7 - i % 8) & 1);
        break;
    }
}

static void encode_row(ht_vector_type type, const float *row, size_t dim, uint8_t *out) {
    switch (type) {
    case HT_FLOAT32:
        memcpy(out, row, dim * sizeof *row);
        break;
    case HT_FLOAT16:
    case HT_BFLOAT16:
        for (size_t i = 0; i < dim; i++) {
            uint32_t half = type == HT_FLOAT16 ? to_float16(row[i]) : to_bfloat16(row[i]);
            out[2 * i] = (uint8_t)half;
            out[2 * i + 1] = (uint8_t)(half >> 8);
        }
        break;
    case HT_INT8:
        for (size_t i = 0; i < dim; i++)
            out[i] = (uint8_t)lrintf(HT_CLAMP(row[i], -128.0F, 127.0F));
        break;
    case HT_BINARY:
        memset(out, 0, ht_vector_bytes(type, dim));
        for (size_t i = 0; i < dim; i++)
            out[i / 8] |= (uint8_t)((row[i] > 0.5F) << (7 - i % 8));
        break;
    }
}

void ht_vectors_decode(ht_vector_type type, const void *stored, size_t count, size_t dim,
                       float *out) {
    size_t row_bytes = ht_vector_bytes(type, dim);
    for (size_t row = 0; row < count; row++)
        decode_row(type, (const uint8_t *)stored + row * row_bytes, dim, out + row * dim);
}

void ht_vectors_encode(ht_vector_type type, const float *rows, size_t count, size_t dim,
                       void *out) {
    size_t row_bytes = ht_vector_bytes(type, dim);
    for (size_t row = 0; row < count; row++)
        encode_row(type, rows + row * dim, dim, (uint8_t *)out + row * row_bytes);
}
