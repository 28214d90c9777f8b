#include "job/audit.h"

#include "common/memory.h"
#include "job/reading.h"
#include "job/result.h"
#include "job/row_queries.h"

ht_code ht_audit_open(ht_run *run, ht_audit *audit, ht_error *err) {
    HT_TRY(ht_source_open(run, &audit->source, err));
    return ht_queries_load(run, &audit->source, audit->source.space, &audit->queries, err);
}

void ht_audit_close(ht_audit *audit) {
    ht_exam_close(&audit->exam);
    ht_queries_free(&audit->queries);
    ht_source_close(&audit->source);
}

ht_contender ht_audit_contender(ht_audit *audit, int ef) {
    return (ht_contender){&audit->live.base, (ht_index *)&audit->source.target, ef};
}

static int todays_ef(const ht_options *options, const ht_source *source) {
    int server_default = ht_milvus_is_lite(source->target.ref.milvus) ? 64 : 16;
    return options->ef ? (int)options->ef : HT_MAX(server_default, (int)options->k);
}

ht_code ht_audit_correct(ht_run *run, ht_audit *audit, double miss_factor, ht_error *err) {
    const ht_options *options = run->options;
    ht_assess_plan plan = {.target = options->target,
                           .ef_range = options->space.ef,
                           .ef = todays_ef(options, &audit->source),
                           .miss_factor = miss_factor,
                           .timing_s = options->timing_s};
    if (audit->estimate.ef) /* near the reference's own ef, any index looks perfect */
        plan.ef_range.hi /= 2;
    if (audit->source.params.m == 0)
        plan.ef_range = (ht_range){plan.ef, plan.ef};
    ht_contender live = ht_audit_contender(audit, 0);
    ht_assessment found;
    double started_s = ht_clock_s();
    ht_code code = ht_assess(live.engine, live.index, &plan, &found, err);
    run->probes += found.probes;
    HT_TRY(code);
    audit->found = found;
    audit->probing_s = ht_clock_s() - started_s;
    audit->miss_factor = miss_factor;
    return HT_OK;
}

ht_code ht_audit_measure(ht_run *run, ht_audit *audit, size_t held_out, ht_corpus *corpus,
                         ht_error *err) {
    const ht_source *source = &audit->source;
    ht_queries *queries = &audit->queries;
    if (!queries->origin) {
        size_t count = (size_t)run->options->query_count;
        held_out = HT_MIN(held_out, 2 * count);
        size_t displaced = corpus ? HT_MAX(count, 2 * count - held_out) : count;
        HT_TRY(ht_queries_from_rows(run, source, held_out, displaced, queries, err));
    }
    ht_queries_warn(run, queries);

    ht_span span = ht_queries_for_live(queries);
    ht_exam_open(&audit->exam, source->space, ht_vectors_row(&queries->vectors, span.first),
                 span.count, (size_t)run->options->k);
    double bytes =
        (double)source->rows * (double)ht_vector_bytes(source->space.type, source->space.dim);
    bool copied_whole = corpus && corpus->max_rows >= source->rows;
    HT_TRY(bytes <= run->options->max_read_bytes || copied_whole
               ? ht_source_read(run, source, queries, &audit->exam, corpus, err)
               : ht_source_estimate(run, source, queries, &audit->exam, corpus, &audit->estimate,
                                    err));

    ht_run_step(run, 0, "Probing the index in service");
    audit->live =
        ht_live_engine_make(&source->target, &audit->exam, ht_run_serving(run), run->started_s);
    HT_TRY(ht_audit_correct(run, audit, 0, err));
    if (audit->found.ef_has_no_effect && source->params.m && audit->found.chosen.recall < 1)
        ht_strings_add(&run->warnings, "ef has no effect on the recall of the index in service.");
    bool changed;
    return ht_source_watch(run, source, &changed, err);
}

ht_code ht_job_audit(const ht_options *options, const ht_job_hooks *hooks, cJSON **result,
                     ht_error *err) {
    ht_run run;
    ht_audit audit = {0};
    ht_code code = ht_run_begin(&run, "audit", options, hooks, err);
    if (code == HT_OK)
        code = ht_audit_open(&run, &audit, err);
    if (code == HT_OK)
        code = ht_audit_measure(&run, &audit, 0, NULL, err);
    *result = code == HT_OK ? ht_result_of_audit(&run, &audit) : NULL;
    ht_audit_close(&audit);
    ht_run_end(&run, *result, err);
    return code;
}
