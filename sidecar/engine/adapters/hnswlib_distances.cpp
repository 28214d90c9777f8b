/* Compiled once for each instruction set, HT_SET. Each copy of hnswlib gets names of its own, and
 * nothing here may instantiate a standard template: the linker could pick that copy for everyone.
 */
#include "engine/adapters/hnswlib_distances.hpp"

#define PASTE(name, set) name##_##set
#define EXPAND(name, set) PASTE(name, set)
#define hnswlib EXPAND(ht_hnswlib, HT_SET)
#define cpuid EXPAND(ht_cpuid, HT_SET)
#define xgetbv EXPAND(ht_xgetbv, HT_SET)
#define AVXCapable EXPAND(ht_avx_capable, HT_SET)
#define AVX512Capable EXPAND(ht_avx512_capable, HT_SET)
#include <hnswlib/hnswlib.h>

ht_distance EXPAND(ht_distance, HT_SET)(bool inner_product, size_t dim) {
    return inner_product ? hnswlib::InnerProductSpace(dim).get_dist_func()
                         : hnswlib::L2Space(dim).get_dist_func();
}
