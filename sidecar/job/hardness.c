#include "job/hardness.h"

#include <stdlib.h>

#include "common/memory.h"
#include "common/units.h"
#include "workload/steiner.h"

static double *copy_of(const double *values, ht_span span) {
    return span.count ? ht_duplicate(values + span.first, span.count, sizeof *values) : NULL;
}

static bool wants_steiner(const ht_options *options) {
    return options->hardness == HT_HARDNESS_STEINER && options->target.min_hard_recall > 0;
}

static ht_code rate_queries(const ht_run *run, const ht_exam *exam, const ht_corpus *corpus,
                            const ht_stop *stop, double *hardness, ht_error *err) {
    ht_steiner_bounds bounds = ht_steiner_bounds_for(corpus->space.dim);
    ht_run_step(run, 0, "Ranking the queries by Steiner-hardness among %s rows",
                ht_show_count((double)HT_MIN(bounds.rows, corpus->matching)).text);
    return ht_steiner_hardness(exam, corpus, bounds, (uint64_t)run->options->seed, stop, hardness,
                               err);
}

ht_code ht_audit_hardness(const ht_run *run, ht_audit *audit, ht_error *err) {
    if (!wants_steiner(run->options))
        return HT_OK;
    const ht_source *source = &audit->source;
    audit->hardness = ht_alloc(audit->exam.queries.count, sizeof *audit->hardness);
    ht_corpus sample = {0};
    ht_code code =
        ht_corpus_open(&sample, source->space, ht_steiner_bounds_for(source->space.dim).rows,
                       (uint64_t)run->options->seed, err);
    if (code == HT_OK)
        code = ht_source_sample(source, &audit->queries, true, &sample, err);
    if (code == HT_OK)
        code = rate_queries(run, &audit->exam, &sample, run->stop, audit->hardness, err);
    ht_corpus_close(&sample);
    return code == HT_OK ? HT_OK : ht_wrap(err, "ranking the queries");
}

ht_code ht_run_hardness(ht_run *run, const ht_testbed *testbed, double *hardness[2],
                        ht_error *err) {
    hardness[HT_QUERIES_SEARCH] = hardness[HT_QUERIES_CONFIRM] = NULL;
    if (!wants_steiner(run->options))
        return HT_OK;
    if (testbed->origin == HT_FROM_REPLAY)
        return ht_fail(err, HT_EINPUT, "leave it out: a surface's hard queries are already chosen",
                       "--hardness steiner needs vectors, and a replay has none");

    const ht_exam *exam = &testbed->trials.exam;
    ht_stop budget = ht_run_budget(run);
    double *all = ht_alloc(exam->queries.count, sizeof *all);
    ht_code code = rate_queries(run, exam, &testbed->trials.corpus, &budget, all, err);
    if (code == HT_OK) {
        hardness[HT_QUERIES_SEARCH] = copy_of(all, exam->search);
        hardness[HT_QUERIES_CONFIRM] = copy_of(all, exam->confirm);
    }
    free(all);
    return code;
}
