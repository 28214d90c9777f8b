#include "job/audit.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "common/memory.h"
#include "job/doubts.h"
#include "job/hardness.h"
#include "job/neighbour_cache.h"
#include "job/reading.h"
#include "job/result.h"
#include "job/result_parts.h"
#include "job/row_queries.h"

#define SAME_RECALL 0.002

ht_code ht_audit_open(ht_run *run, ht_audit *audit, ht_error *err) {
    HT_TRY(ht_source_open(run, &audit->source, err));
    return ht_queries_load(run, &audit->source, audit->source.space, &audit->queries, err);
}

void ht_audit_close(ht_audit *audit) {
    free(audit->hardness);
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

/* What the last tuning job said to send, if it spoke of the parameters that are now in service. */
static int predicted_ef(const ht_run *run, const ht_source *source) {
    const cJSON *recommended = ht_json_get(run->hooks->last_result, "recommended");
    bool built = ht_json_number(recommended, "M") == source->params.m &&
                 ht_json_number(recommended, "efConstruction") == source->params.efc;
    return built ? ht_result_parameter(recommended, "ef") : 0;
}

/* An ef that meets the target in service is the answer, even if it lies outside ef-range. */
static void choose_given(ht_assessment *found) {
    found->chosen = found->given;
    found->reachable = true;
    found->broken = NULL;
}

ht_code ht_audit_correct(ht_run *run, ht_audit *audit, double miss_factor, ht_error *err) {
    const ht_options *options = run->options;
    ht_assess_plan plan = {.target = options->target,
                           .ef_range = options->space.ef,
                           .ef = todays_ef(options, &audit->source),
                           .miss_factor = miss_factor,
                           .timing_s = options->timing_s,
                           .hardness = audit->hardness};
    double spent_s = ht_clock_s() - run->started_s;
    if (strcmp(run->command, "audit") != 0) /* most of the budget is for the trials */
        plan.deadline_s = spent_s + fmax(0, options->budget_s - spent_s) / 4;
    const ht_job_watch *watch = run->hooks->watch;
    if (watch)
        plan.held_ef = watch->ef;
    if (watch && watch->index_changed)
        plan.predicted_ef = predicted_ef(run, &audit->source);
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
    if (!found.reachable && found.given_meets && options->ef)
        choose_given(&found);
    const ht_point *judged[] = {&found.predicted, &found.held, &found.given, &found.chosen};
    for (size_t i = 0; i < HT_COUNT(judged); i++)
        ht_warn_of_few_requests(run, judged[i]);
    audit->found = found;
    audit->searched = plan.ef_range;
    audit->probing_s = ht_clock_s() - started_s;
    audit->miss_factor = miss_factor;
    return HT_OK;
}

static ht_code find_neighbours(ht_run *run, ht_audit *audit, size_t held_out, ht_corpus *corpus,
                               ht_error *err) {
    const ht_source *source = &audit->source;
    ht_queries *queries = &audit->queries;
    if (!queries->origin) {
        size_t count = (size_t)run->options->query_count;
        held_out = HT_MIN(held_out, 2 * count);
        size_t displaced = corpus ? HT_MAX(count, 2 * count - held_out) : count;
        HT_TRY(ht_queries_from_rows(run, source, held_out, displaced, queries, err));
    }
    ht_span span = ht_queries_for_live(queries);
    ht_exam_open(&audit->exam, source->space, ht_vectors_row(&queries->vectors, span.first),
                 span.count, (size_t)run->options->k);
    double bytes =
        (double)source->rows * (double)ht_vector_bytes(source->space.type, source->space.dim);
    bool copied_whole = corpus && corpus->max_rows >= source->rows;
    return bytes <= run->options->max_read_bytes || copied_whole
               ? ht_source_read(run, source, queries, &audit->exam, corpus, err)
               : ht_source_estimate(run, source, queries, &audit->exam, corpus, &audit->estimate,
                                    err);
}

static void open_live_engine(const ht_run *run, ht_audit *audit) {
    audit->live = ht_live_engine_make(&audit->source.target, &audit->exam, ht_run_serving(run),
                                      run->started_s);
}

/* Rows that were replaced move no count, but the same search then gives another recall. */
static ht_code reuse_neighbours(ht_run *run, ht_audit *audit, ht_error *err) {
    ht_cache_check check;
    if (!ht_neighbour_cache_load(run, audit, &check))
        return HT_OK;
    open_live_engine(run, audit);
    ht_contender live = ht_audit_contender(audit, check.ef);
    ht_probe probe;
    run->probes++;
    HT_TRY(live.engine->probe(live.engine, live.index, &(ht_probe_request){.ef = live.ef}, &probe,
                              err));
    audit->reused = fabs(probe.recall - check.recall) <= SAME_RECALL;
    if (audit->reused)
        return HT_OK;
    audit->data_changed = true;
    ht_exam_close(&audit->exam);
    if (!audit->queries.origin)
        ht_vectors_free(&audit->queries.vectors);
    return HT_OK;
}

static void keep_neighbours(const ht_run *run, const ht_audit *audit) {
    const ht_point *point = &audit->found.chosen;
    double missed = (1 - point->recall) / (audit->miss_factor > 0 ? audit->miss_factor : 1);
    ht_neighbour_cache_save(run, audit, (ht_cache_check){point->ef, 1 - missed});
}

/* Only a trial can tell how displaced rows compare with real queries, so an audit takes that from
 * the last tuning job. On other data it no longer relies on their being harder. */
static double carried_miss_factor(const ht_run *run, const ht_audit *audit) {
    const cJSON *queries = ht_json_get(ht_json_get(run->hooks->last_result, "current"), "queries");
    double factor = ht_json_number(queries, "miss_correction");
    if (audit->queries.origin || !(factor > 0))
        return 0;
    return audit->data_changed ? fmax(factor, 1) : factor;
}

ht_code ht_audit_measure(ht_run *run, ht_audit *audit, size_t held_out, ht_corpus *corpus,
                         ht_error *err) {
    const ht_source *source = &audit->source;
    const ht_job_watch *watch = run->hooks->watch;
    bool cached = watch && watch->data_state;
    audit->data_changed = !watch || watch->data_changed;
    if (cached && !corpus)
        HT_TRY(reuse_neighbours(run, audit, err));
    if (!audit->reused)
        HT_TRY(find_neighbours(run, audit, held_out, corpus, err));
    ht_queries_warn(run, &audit->queries);
    ht_queries_warn_of_stored(run, &audit->queries, &audit->exam);
    ht_warn_of_few_queries(run, audit->exam.search.count);
    HT_TRY(ht_audit_hardness(run, audit, err));

    ht_run_step(run, 0, "Probing the index in service");
    open_live_engine(run, audit);
    HT_TRY(ht_audit_correct(run, audit, corpus ? 0 : carried_miss_factor(run, audit), err));
    if (cached && !audit->reused && !audit->estimate.ef)
        keep_neighbours(run, audit);
    if (audit->found.ef_has_no_effect && source->params.m && audit->found.chosen.recall < 1)
        ht_notice(&run->notices, "ef-has-no-effect",
                  "ef has no effect on the recall of the index in service.");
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
