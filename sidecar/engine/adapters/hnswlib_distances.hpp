/* hnswlib's own distance functions, compiled for wider instructions than the rest of the program.
 * Call neither on a processor that lacks its instructions. */
#ifndef HT_ENGINE_ADAPTERS_HNSWLIB_DISTANCES_HPP
#define HT_ENGINE_ADAPTERS_HNSWLIB_DISTANCES_HPP

#include <cstddef>

using ht_distance = float (*)(const void *a, const void *b, const void *dim);

ht_distance ht_distance_avx2(bool inner_product, size_t dim);
ht_distance ht_distance_avx512f(bool inner_product, size_t dim);

#endif
