#include <atomic>
#include <cstdio>
#include <memory>
#include <stdexcept>

#include <hnswlib/hnswlib.h>

#include "engine/adapters/guarded.hpp"
#include "engine/adapters/hnswlib_distances.hpp"

extern "C" {
#include "workload/parallel.h"
}

namespace {

constexpr size_t FILE_HEADER_BYTES = 96;

ht_distance baseline_distance(bool inner_product, size_t dim) {
    return inner_product ? hnswlib::InnerProductSpace(dim).get_dist_func()
                         : hnswlib::L2Space(dim).get_dist_func();
}

struct Instructions {
    const char *name;
    ht_distance (*distance)(bool inner_product, size_t dim);
};

Instructions choose_instructions([[maybe_unused]] ht_simd allowed) {
#ifdef HT_WIDER_DISTANCES
    bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma");
    if (avx2 && allowed == HT_SIMD_BEST && __builtin_cpu_supports("avx512f"))
        return {"AVX-512", ht_distance_avx512f};
    if (avx2 && allowed != HT_SIMD_BASELINE)
        return {"AVX2", ht_distance_avx2};
#endif
    return {"baseline", baseline_distance};
}

struct Space : hnswlib::SpaceInterface<float> {
    size_t dim;
    bool inner_product;
    ht_distance distance;

    explicit Space(const ht_library_plan &plan)
        : dim(plan.dim), inner_product(plan.inner_product),
          distance(choose_instructions(plan.simd).distance(inner_product, dim)) {
    }
    size_t get_data_size() override {
        return dim * sizeof(float);
    }
    ht_distance get_dist_func() override {
        return distance;
    }
    void *get_dist_func_param() override {
        return &dim;
    }
};

struct Index {
    Space space;
    hnswlib::HierarchicalNSW<float> graph;

    explicit Index(const ht_library_plan &plan)
        : space(plan), graph(&space, plan.count, size_t(plan.m), size_t(plan.efc)) {
    }
};

struct Insertion {
    const ht_library_plan &plan;
    Index &index;
    ht_error *err; /* written by the first thread that fails */
    std::atomic<size_t> next_row{1};
    std::atomic<bool> failed{false};
};

void insert_rows(void *context, size_t /*task*/, size_t /*thread*/) {
    auto &shared = *static_cast<Insertion *>(context);
    const ht_library_plan &plan = shared.plan;
    ht_error fault;
    ht_code code = ht_guarded(&fault, [&] {
        for (size_t row = shared.next_row++; row < plan.count && !shared.failed;
             row = shared.next_row++) {
            if (plan.must_stop(plan.context))
                throw std::runtime_error("stopped");
            shared.index.graph.addPoint(plan.rows + row * plan.dim, row);
        }
    });
    if (code != HT_OK && !shared.failed.exchange(true))
        *shared.err = fault;
}

void name_build(ht_simd simd, char *out, size_t size) {
    snprintf(out, size, "%s", choose_instructions(simd).name);
}

ht_code build(const ht_library_plan *plan, void **out, ht_error *err) {
    std::unique_ptr<Index> index;
    HT_TRY(ht_guarded(err, [&] {
        index = std::make_unique<Index>(*plan);
        index->graph.addPoint(plan->rows, 0); /* the others need an entry point */
    }));
    Insertion shared{*plan, *index, err};
    ht_parallel_run(plan->threads, plan->threads, insert_rows, &shared);
    if (shared.failed)
        return err->code;
    *out = index.release();
    return HT_OK;
}

ht_code measure(const void *index, size_t *bytes, ht_error * /*err*/) {
    const auto &graph = static_cast<const Index *>(index)->graph;
    *bytes = FILE_HEADER_BYTES;
    for (int level : graph.element_levels_)
        *bytes += graph.size_data_per_element_ + sizeof(unsigned) +
                  size_t(level) * graph.size_links_per_element_;
    return HT_OK;
}

void set_ef(void *index, int ef) {
    static_cast<Index *>(index)->graph.setEf(size_t(ef));
}

ht_code search(const void *opaque, const float *queries, size_t count, size_t k, int64_t *ids,
               float *scores, ht_error *err) {
    const auto &index = *static_cast<const Index *>(opaque);
    return ht_guarded(err, [&] {
        for (size_t query = 0; query < count; query++, ids += k, scores += k) {
            auto worst_first = index.graph.searchKnn(queries + query * index.space.dim, k);
            std::fill(ids + worst_first.size(), ids + k, -1);
            for (; !worst_first.empty(); worst_first.pop()) {
                auto [distance, row] = worst_first.top();
                ids[worst_first.size() - 1] = int64_t(row);
                scores[worst_first.size() - 1] =
                    index.space.inner_product ? 1 - distance : distance;
            }
        }
    });
}

ht_code save(void *index, const char *path, ht_error *err) {
    return ht_guarded(err, [&] { static_cast<Index *>(index)->graph.saveIndex(path); });
}

void free_index(void *index) {
    delete static_cast<Index *>(index);
}

} // namespace

const ht_library *ht_library_hnswlib(void) {
    static const ht_library library = {"hnswlib", name_build, build, measure,
                                       set_ef,    search,     save,  free_index};
    return &library;
}
