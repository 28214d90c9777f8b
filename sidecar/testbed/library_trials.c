#include "testbed/library_trials.h"

#include <string.h>

#include "common/memory.h"
#include "workload/blas.h"
#include "workload/parallel.h"

ht_library_setup ht_library_of(const ht_input_options *input) {
    int64_t threads = input->threads ? input->threads : ht_processor_count();
    return (ht_library_setup){.library = input->engine == HT_ENGINE_HNSWLIB ? ht_library_hnswlib()
                                         : input->engine == HT_ENGINE_FAISS ? ht_library_faiss()
                                                                            : NULL,
                              .simd = (ht_simd)input->simd,
                              .threads = (size_t)HT_CLAMP(threads, 1, HT_MAX_THREADS)};
}

ht_code ht_library_check_options(const ht_run *run, const ht_input_options *input, ht_error *err) {
    const char *name = input->engine == HT_ENGINE_FAISS ? "faiss" : "hnswlib";
    if (input->engine == HT_ENGINE_MILVUS && (input->threads || input->save_index))
        return ht_fail(err, HT_EINPUT, "leave it out, or add --engine hnswlib or faiss to --data",
                       "--%s goes only with a library", input->threads ? "threads" : "save-index");
    if (input->engine != HT_ENGINE_HNSWLIB && input->simd != HT_SIMD_BEST)
        return ht_fail(err, HT_EINPUT,
                       "leave it out: the other engines are used as they were built",
                       "--simd goes only with --engine hnswlib");
    if (input->save_index && strcmp(run->command, "tune") != 0)
        return ht_fail(err, HT_EINPUT, "leave it out", "--save-index goes only with tune");
    if (input->engine == HT_ENGINE_MILVUS || ht_library_of(input).library)
        return HT_OK;
    ht_error_set(err, HT_EINPUT, NULL, "this hnswtune was built without %s", name);
    return ht_hint(err, "install lib%s-dev and build with -DHNSWTUNE_LIBRARIES=ON", name);
}

ht_code ht_trials_start_library(ht_run *run, const ht_input_options *input, ht_trials *trials,
                                ht_error *err) {
    ht_trial_set set = ht_trials_for_engine(run, trials);
    HT_TRY(ht_library_engine_new(ht_library_of(input), &set, &trials->engine, err));
    trials->kind.index = ht_index_hnsw(trials->corpus.space.metric, (ht_graph_params){0});
    ht_trials_allow_for_growth(trials, trials->scaling.rows_factor);
    if (trials->sampled && strcmp(run->command, "tune") == 0)
        ht_notice(&run->notices, "smaller-graph",
                  "Recall and speed are those of a smaller graph. On all rows, recall may "
                  "fall under its lower bound: leave --trial-rows out to measure it.");
    return HT_OK;
}
