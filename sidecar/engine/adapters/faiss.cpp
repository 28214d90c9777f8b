#include <cstdio>
#include <memory>

#include <faiss/IndexHNSW.h>
#include <faiss/impl/AuxIndexStructures.h>
#include <faiss/impl/io.h>
#include <faiss/index_io.h>
#include <faiss/utils/utils.h>
#include <omp.h>

#include "engine/adapters/guarded.hpp"

namespace {

using Index = faiss::IndexHNSWFlat;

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
        auto index = std::make_unique<Index>(int(plan->dim), plan->m,
                                             plan->inner_product ? faiss::METRIC_INNER_PRODUCT
                                                                 : faiss::METRIC_L2);
        index->hnsw.efConstruction = plan->efc;
        index->add(int64_t(plan->count), plan->rows);
        *out = index.release();
    });
    faiss::InterruptCallback::clear_instance();
    omp_pause_resource_all(omp_pause_soft); /* its threads would spin into the next timing */
    return code;
}

ht_code measure(const void *index, size_t *bytes, ht_error *err) {
    return ht_guarded(err, [&] {
        ByteCounter counter;
        faiss::write_index(static_cast<const Index *>(index), &counter);
        *bytes = counter.bytes;
    });
}

void set_ef(void *index, int ef) {
    static_cast<Index *>(index)->hnsw.efSearch = ef;
}

ht_code search(const void *index, const float *queries, size_t count, size_t k, int64_t *ids,
               float *scores, ht_error *err) {
    return ht_guarded(err, [&] {
        omp_set_num_threads(1); /* a setting of the calling thread */
        static_cast<const Index *>(index)->search(int64_t(count), queries, int64_t(k), scores, ids);
    });
}

ht_code save(void *index, const char *path, ht_error *err) {
    return ht_guarded(err, [&] { faiss::write_index(static_cast<Index *>(index), path); });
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
