#include "audit/hardness.h"

#include "common/memory.h"
#include "common/units.h"
#include "source/estimate.h"
#include "workload/steiner.h"

bool ht_hardness_is_wanted(const ht_run *run) {
    return run->search->hardness == HT_HARDNESS_STEINER && run->target->min_hard_recall > 0;
}

ht_code ht_hardness_in_corpus(const ht_run *run, const ht_query_set *query_set,
                              const ht_corpus *corpus, const ht_stop *stop, double **hardness,
                              ht_error *err) {
    if (!ht_hardness_is_wanted(run))
        return HT_OK;
    ht_steiner_bounds bounds = ht_steiner_bounds_for(corpus->space.dim);
    ht_run_step(run, 0, "Ranking the queries by Steiner-hardness among %s rows",
                ht_show_count((double)HT_MIN(bounds.rows, corpus->matching)).text);
    *hardness = ht_alloc(query_set->queries.count, sizeof **hardness);
    return ht_steiner_hardness(query_set, corpus, bounds, (uint64_t)run->search->seed, stop,
                               *hardness, err);
}

ht_code ht_hardness_in_source(const ht_run *run, const ht_source *source, const ht_queries *queries,
                              const ht_query_set *query_set, double **hardness, ht_error *err) {
    if (!ht_hardness_is_wanted(run))
        return HT_OK;
    ht_corpus sample = {0};
    ht_code code =
        ht_corpus_open(&sample, source->space, ht_steiner_bounds_for(source->space.dim).rows,
                       (uint64_t)run->search->seed, err);
    if (code == HT_OK)
        code = ht_source_sample(source, queries, true, &sample, err);
    if (code == HT_OK)
        code = ht_hardness_in_corpus(run, query_set, &sample, run->stop, hardness, err);
    ht_corpus_close(&sample);
    return code == HT_OK ? HT_OK : ht_wrap(err, "ranking the queries");
}
