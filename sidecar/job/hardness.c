#include "job/hardness.h"

#include <stdlib.h>

#include "common/memory.h"
#include "common/units.h"
#include "workload/steiner.h"

static double *copy_of(const double *values, ht_span span) {
    return span.count ? ht_duplicate(values + span.first, span.count, sizeof *values) : NULL;
}

ht_code ht_run_hardness(ht_run *run, const ht_testbed *testbed, double *hardness[2],
                        ht_error *err) {
    const ht_options *options = run->options;
    hardness[HT_QUERIES_SEARCH] = hardness[HT_QUERIES_CONFIRM] = NULL;
    if (options->hardness != HT_HARDNESS_STEINER || options->target.min_hard_recall == 0)
        return HT_OK;
    if (testbed->origin == HT_FROM_REPLAY)
        return ht_fail(err, HT_EINPUT, "leave it out: a surface's hard queries are already chosen",
                       "--hardness steiner needs vectors, and a replay has none");

    const ht_exam *exam = &testbed->trials.exam;
    const ht_corpus *corpus = &testbed->trials.corpus;
    ht_steiner_bounds bounds = ht_steiner_bounds_for(corpus->space.dim);
    ht_run_step(run, 0, "Ranking the queries by Steiner-hardness among %s rows",
                ht_show_count((double)HT_MIN(bounds.rows, corpus->matching)).text);
    ht_stop budget = ht_run_budget(run);
    double *all = ht_alloc(exam->queries.count, sizeof *all);
    ht_code code =
        ht_steiner_hardness(exam, corpus, bounds, (uint64_t)options->seed, &budget, all, err);
    if (code == HT_OK) {
        hardness[HT_QUERIES_SEARCH] = copy_of(all, exam->search);
        hardness[HT_QUERIES_CONFIRM] = copy_of(all, exam->confirm);
    }
    free(all);
    return code;
}
