#include <cstdio>
#include <memory>
#include <string>

#include <faiss/IndexHNSW.h>
#include <faiss/IndexRefine.h>
#include <faiss/impl/AuxIndexStructures.h>
#include <faiss/impl/io.h>
#include <faiss/index_io.h>
#include <faiss/utils/utils.h>
#include <omp.h>

#include "engine/adapters/guarded.hpp"

namespace {

struct Index {
    std::unique_ptr<faiss::IndexHNSW> graph;
    std::unique_ptr<faiss::Index> store, refined; /* both or neither */

    const faiss::Index *whole() const {
        return refined ? refined.get() : graph.get();
    }
};

faiss::ScalarQuantizer::QuantizerType quantiser_named(const std::string &name) {
    using Quantiser = faiss::ScalarQuantizer;
    return name == "SQ4U"  ? Quantiser::QT_4bit_uniform
           : name == "SQ6" ? Quantiser::QT_6bit
           : name == "SQ8" ? Quantiser::QT_8bit
                           : Quantiser::QT_fp16;
}

void fill(faiss::Index &index, const ht_library_plan &plan) {
    index.train(int64_t(plan.count), plan.rows);
    index.add(int64_t(plan.count), plan.rows);
}

std::unique_ptr<faiss::IndexHNSW> build_graph(const ht_library_plan &plan,
                                              faiss::MetricType metric) {
    std::unique_ptr<faiss::IndexHNSW> graph;
    if (plan.sq_type) {
        graph = std::make_unique<faiss::IndexHNSWSQ>(int(plan.dim), quantiser_named(plan.sq_type),
                                                     plan.m, metric);
        auto &codes = static_cast<faiss::IndexScalarQuantizer *>(graph->storage)->sq;
        if (codes.qtype == faiss::ScalarQuantizer::QT_4bit_uniform && !plan.inner_product) {
            codes.rangestat = faiss::ScalarQuantizer::RS_quantiles;
            codes.rangestat_arg = 0.01F;
        }
    } else {
        graph = std::make_unique<faiss::IndexHNSWFlat>(int(plan.dim), plan.m, metric);
    }
    graph->hnsw.efConstruction = plan.efc;
    fill(*graph, plan);
    if (!plan.pq_parts)
        return graph;
    /* As Milvus does: the graph is built on the vectors, and the codes then take their place. */
    auto coded = std::make_unique<faiss::IndexHNSWPQ>(int(plan.dim), plan.pq_parts, plan.m);
    coded->metric_type = coded->storage->metric_type = metric;
    static_cast<faiss::IndexPQ *>(coded->storage)->pq.cp.min_points_per_centroid =
        1; /* or it prints */
    fill(*coded->storage, plan);
    coded->hnsw = std::move(graph->hnsw);
    coded->ntotal = graph->ntotal;
    coded->is_trained = true;
    return coded;
}

struct Interrupt : faiss::InterruptCallback {
    const ht_library_plan &plan;

    explicit Interrupt(const ht_library_plan &of) : plan(of) {
    }
    bool want_interrupt() override {
        return plan.must_stop(plan.context);
    }
};

struct ByteCounter : faiss::IOWriter {
    size_t bytes = 0;

    size_t operator()(const void * /*items*/, size_t size, size_t count) override {
        bytes += size * count;
        return count;
    }
};

void name_build(ht_simd /*simd*/, char *out, size_t size) {
    snprintf(out, size, "%d.%d.%d", FAISS_VERSION_MAJOR, FAISS_VERSION_MINOR, FAISS_VERSION_PATCH);
    ht_error ignored; /* the version alone will do */
    ht_guarded(&ignored, [&] {
        std::string name = std::string(out) + " " + faiss::get_compile_options();
        name.erase(name.find_last_not_of(' ') + 1);
        snprintf(out, size, "%s", name.c_str());
    });
}

ht_code build(const ht_library_plan *plan, void **out, ht_error *err) {
    ht_code code = ht_guarded(err, [&] {
        faiss::InterruptCallback::instance = std::make_unique<Interrupt>(*plan);
        omp_set_num_threads(int(plan->threads));
        faiss::MetricType metric =
            plan->inner_product ? faiss::METRIC_INNER_PRODUCT : faiss::METRIC_L2;
        auto index = std::make_unique<Index>();
        index->graph = build_graph(*plan, metric);
        if (plan->refine_type) {
            index->store = std::make_unique<faiss::IndexScalarQuantizer>(
                int(plan->dim), quantiser_named(plan->refine_type), metric);
            fill(*index->store, *plan);
            auto refined =
                std::make_unique<faiss::IndexRefine>(index->graph.get(), index->store.get());
            refined->k_factor = float(plan->refine_k);
            index->refined = std::move(refined);
        }
        *out = index.release();
    });
    faiss::InterruptCallback::clear_instance();
    omp_pause_resource_all(omp_pause_soft); /* its threads would spin into the next timing */
    return code;
}

ht_code measure(const void *index, size_t *bytes, ht_error *err) {
    return ht_guarded(err, [&] {
        ByteCounter counter;
        faiss::write_index(static_cast<const Index *>(index)->whole(), &counter);
        *bytes = counter.bytes;
    });
}

void set_ef(void *index, int ef) {
    static_cast<Index *>(index)->graph->hnsw.efSearch = ef;
}

ht_code search(const void *index, const float *queries, size_t count, size_t k, int64_t *ids,
               float *scores, ht_error *err) {
    return ht_guarded(err, [&] {
        omp_set_num_threads(1); /* a setting of the calling thread */
        static_cast<const Index *>(index)->whole()->search(int64_t(count), queries, int64_t(k),
                                                           scores, ids);
    });
}

ht_code save(void *index, const char *path, ht_error *err) {
    return ht_guarded(err, [&] { faiss::write_index(static_cast<Index *>(index)->whole(), path); });
}

void free_index(void *index) {
    delete static_cast<Index *>(index);
}

} // namespace

const ht_library *ht_library_faiss(void) {
    static const ht_library library = {"faiss", name_build, build, measure,
                                       set_ef,  search,     save,  free_index};
    return &library;
}
