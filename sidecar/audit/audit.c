#include "audit/audit.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "audit/hardness.h"
#include "audit/neighbour_cache.h"
#include "audit/sample_size.h"
#include "common/memory.h"
#include "common/units.h"
#include "source/reading.h"
#include "source/synthetic_queries.h"

#define SAME_RECALL 0.002
/* Shares of the rows. */
#define MANY_WITHOUT_INDEX 0.05
#define NOTABLY_WRITTEN 0.001 /* fewer move no figure that we show */
#define TOO_STALE 0.003       /* for the exact neighbours to be of use */

#define WIDE_BEAM 16 /* times k: room for the largest refine_k that is tried */
#define USUAL_FLOOR 0.95
#define UNEVEN_NORMS 10
#define NOTABLY_RETRIED 0.02

ht_code ht_audit_open(ht_run *run, const ht_audit_setup *setup, ht_audit *audit, ht_error *err) {
    audit->setup = setup;
    HT_TRY(ht_source_open(run, setup->servers, &audit->source, err));
    return ht_queries_load(run, &audit->source, audit->source.space, &audit->queries, err);
}

void ht_audit_close(ht_audit *audit) {
    free(audit->hardness);
    ht_row_survey_free(&audit->survey);
    ht_query_set_close(&audit->query_set);
    ht_queries_free(&audit->queries);
    ht_source_close(&audit->source);
    memset(audit, 0, sizeof *audit);
}

double ht_audit_bytes_of(const ht_audit *audit, const ht_index_spec *index) {
    const ht_source *source = &audit->source;
    int release = ht_server_release(ht_milvus_version(source->target.ref.milvus));
    if (!ht_index_has_graph(index))
        return NAN;
    return (double)source->rows *
           ht_index_row_bytes(index, source->space.type, source->space.dim, release);
}

double ht_audit_index_bytes(const ht_audit *audit) {
    return ht_audit_bytes_of(audit, &audit->source.index);
}

ht_arm ht_audit_arm(ht_audit *audit, int ef) {
    return (ht_arm){&audit->live.base, (ht_index *)&audit->source.target, ef};
}

/* An ef that meets the target in service is the answer, even if it lies outside ef-range. */
static void choose_given(ht_assessment *found) {
    found->chosen = found->given;
    found->reachable = true;
    found->broken = NULL;
}

bool ht_audit_awaits_index(const ht_audit *audit) {
    const ht_source *source = &audit->source;
    return (double)source->segments.unindexed_rows > MANY_WITHOUT_INDEX * (double)source->rows;
}

static bool has_uneven_norms(const ht_audit *audit) {
    return audit->source.space.metric == HT_IP &&
           ht_row_survey_norm_spread(&audit->survey) > UNEVEN_NORMS;
}

const char *ht_audit_plateau_cause(const ht_audit *audit) {
    return audit->survey.zero_rows   ? "delete the rows that are zero vectors"
           : has_uneven_norms(audit) ? "even out the rows' norms, which under IP cap the recall"
                                     : NULL;
}

/* Why the measured recall may be higher than the application's, as a clause; or NULL. */
static const char *weak_evidence(const ht_audit *audit) {
    if (!audit->queries.origin)
        return "no real queries were given";
    if (ht_source_share_without_index(&audit->source) > MANY_WITHOUT_INDEX)
        return "many rows are searched without the index";
    return audit->live.prober.reference_ef ? "rows are being written" : NULL;
}

static int least_ef(const ht_run *run, const ht_audit *audit) {
    const ht_target *target = run->target;
    const ht_job_watch *watch = run->hooks->watch;
    if (!weak_evidence(audit) || (target->min_recall == 0 && target->min_hard_recall == 0))
        return 0;
    int published = watch && !watch->index_changed && ht_index_has_graph(&audit->source.index)
                        ? watch->published_ef
                        : 0;
    return HT_MAX(audit->source.knob.today.value, HT_MIN(published, run->search->space.ef.hi));
}

static ht_code assess(ht_run *run, ht_audit *audit, ht_error *err) {
    ht_assess_plan plan = {.target = *run->target,
                           .ef_range = audit->source.knob.range,
                           .ef = audit->source.knob.today.value,
                           .least_ef = least_ef(run, audit),
                           .timing_s = run->search->timing_s,
                           .hardness = audit->hardness};
    double spent_s = ht_clock_s() - run->started_s;
    if (strcmp(run->command, "audit") != 0) /* most of the budget is for the trials */
        plan.deadline_s = spent_s + fmax(0, run->search->budget_s - spent_s) / 4;
    const ht_job_watch *watch = run->hooks->watch;
    if (watch && ht_index_has_graph(&audit->source.index))
        plan.incumbent_ef = watch->ef;
    if (watch && watch->index_changed &&
        ht_graph_equal(audit->setup->recommended, audit->source.index.graph))
        plan.predicted_ef = audit->setup->recommended_ef;
    if (audit->estimate.ef) /* near the reference's own ef, any index looks perfect */
        plan.ef_range.hi /= 2;
    const ht_milvus_target *target = &audit->source.target;
    bool refines_more = target->refine_k > audit->source.knob.today.refine_k;
    if (refines_more) { /* the beam is never narrower than what is refined */
        plan.ef_range.lo =
            HT_CLAMP((int)(target->refine_k * target->k), plan.ef_range.lo, plan.ef_range.hi);
        plan.ef = 0;
    }
    ht_arm live = ht_audit_arm(audit, 0);
    ht_assessment found;
    ht_code code = ht_assess(live.engine, live.index, &plan, &found, err);
    run->probes += found.probes;
    HT_TRY(code);
    if (refines_more) {
        found.given = audit->found.given;
        found.given_meets = audit->found.given_meets;
        found.other_params = true;
    }
    if (!found.reachable && found.given_meets && audit->source.knob.given && !refines_more)
        choose_given(&found);
    const ht_point *judged[] = {&found.predicted, &found.incumbent, &found.given, &found.chosen};
    for (size_t i = 0; i < HT_COUNT(judged); i++)
        ht_warn_of_few_requests(run, judged[i]);
    audit->found = found;
    audit->searched = plan.ef_range;
    audit->least_ef = plan.least_ef;
    return HT_OK;
}

static ht_code find_neighbours(ht_run *run, ht_audit *audit, size_t held_out, ht_corpus *corpus,
                               ht_error *err) {
    const ht_source *source = &audit->source;
    ht_queries *queries = &audit->queries;
    if (!queries->origin) {
        size_t count = (size_t)run->workload->query_count;
        held_out = HT_MIN(held_out, 2 * count);
        size_t synthetic =
            corpus && held_out < HT_ENOUGH_HELD_OUT ? 2 * count - HT_MIN(held_out, count) : count;
        HT_TRY(ht_queries_from_rows(run, source, corpus && !ht_held_out_suffices(held_out, count),
                                    held_out, synthetic, queries, err));
    }
    ht_queries_open_set(queries, ht_queries_for_live(queries), source->space,
                        (size_t)run->workload->k, &queries->live_correction, &audit->query_set);

    double bytes =
        (double)source->rows * (double)ht_vector_bytes(source->space.type, source->space.dim);
    bool copied_whole = corpus && corpus->max_rows >= source->rows;
    return bytes <= run->workload->max_read_bytes || copied_whole
               ? ht_source_read(run, source, queries, &audit->query_set, &audit->survey, corpus,
                                err)
               : ht_source_estimate(run, source, queries, &audit->query_set, corpus,
                                    &audit->estimate, err);
}

static void open_live_engine(const ht_run *run, ht_audit *audit) {
    audit->live = ht_live_engine_make(&audit->source.target, &audit->query_set, ht_run_serving(run),
                                      run->started_s);
    audit->live.prober.counts = &audit->requests;
}

static ht_code probe_recall(ht_run *run, ht_audit *audit, int ef, double *recall, ht_error *err) {
    ht_arm live = ht_audit_arm(audit, ef);
    ht_probe probe = {0};
    run->probes++;
    ht_code code =
        live.engine->probe(live.engine, live.index, &(ht_probe_request){.ef = ef}, &probe, err);
    *recall = probe.recall;
    return code;
}

/* No ef finds what the codes rank wrongly. So where none meets the floor, refine_k goes
 * up for as long as that pays at a wide beam, and ef is then chosen under it. */
static ht_code refine_further(ht_run *run, ht_audit *audit, ht_error *err) {
    ht_milvus_target *target = &audit->source.target;
    const ht_point *today = &audit->found.given;
    double floor = fmax(run->target->min_recall, run->target->min_hard_recall);
    bool for_recall = run->target->maximize == HT_MAXIMIZE_RECALL;
    bool ef_will_do = audit->found.reachable || !strstr(audit->found.broken, "recall");
    if (target->refine_k == 0 || (ef_will_do && !for_recall))
        return HT_OK;
    int wide = HT_MIN(HT_MAX(WIDE_BEAM * target->k, today->ef), audit->searched.hi);
    double best = target->refine_k, recall, next_recall;
    HT_TRY(probe_recall(run, audit, wide, &recall, err));
    while ((target->refine_k = ht_refine_k_after(best, target->k)) > 0 &&
           target->refine_k * target->k <= wide) {
        HT_TRY(probe_recall(run, audit, wide, &next_recall, err));
        if (!ht_refining_pays(recall, next_recall, floor > 0 ? floor : USUAL_FLOOR))
            break;
        best = target->refine_k;
        recall = next_recall;
    }
    target->refine_k = best;
    if (best == audit->source.knob.today.refine_k)
        return HT_OK;
    ht_assessment unrefined = audit->found;
    ht_range searched = audit->searched;
    HT_TRY(assess(run, audit, err));
    /* Under a limit on speed, the wider beam may cost more than it gives. */
    if (unrefined.reachable &&
        (!audit->found.reachable || audit->found.chosen.recall <= unrefined.chosen.recall)) {
        audit->found = unrefined;
        audit->searched = searched;
        target->refine_k = audit->source.knob.today.refine_k;
    }
    return HT_OK;
}

/* Rows that were replaced move no count, but the same search then gives another recall. */
static ht_code reuse_neighbours(ht_run *run, ht_audit *audit, ht_error *err) {
    ht_cache_check check;
    if (!ht_neighbour_cache_load(&audit->setup->cache, run, audit->source.space, &audit->queries,
                                 &audit->query_set, &check))
        return HT_OK;
    open_live_engine(run, audit);
    double recall;
    HT_TRY(probe_recall(run, audit, check.ef, &recall, err));
    audit->reused = fabs(recall - check.recall) <= SAME_RECALL;
    if (audit->reused)
        return HT_OK;
    audit->data_changed = true;
    ht_query_set_close(&audit->query_set);
    if (!audit->queries.origin)
        ht_vectors_free(&audit->queries.vectors);
    return HT_OK;
}

/* Sets `written`, and gives the share of the rows that differ from those that were read. Rows that
 * are upserted with the same vector show only in the growing segments. */
static ht_code look_for_writes(ht_audit *audit, double *stale, ht_error *err) {
    const ht_source *source = &audit->source;
    const ht_milvus_target *target = &source->target;
    int64_t now = 0, sealed = (int64_t)(source->rows - source->segments.growing_rows);
    double sealed_before = (double)sealed;
    HT_TRY(ht_source_count(source, target->scope, &now, err));
    HT_TRY(ht_row_survey_changed(&audit->survey, source, stale, err));
    if (source->segments.served_rows)
        HT_TRY(ht_milvus_count_sealed(target->ref, ht_source_unfiltered(source), &sealed, err));
    *stale = fmax(*stale, fabs((double)now / (double)source->matching - 1));
    audit->written = *stale > NOTABLY_WRITTEN ||
                     sealed_before - (double)sealed > NOTABLY_WRITTEN * (double)source->rows;
    return HT_OK;
}

/* Neighbours that come or go after the read would count as misses, and call for a larger ef or a
 * rebuild. So this measures again, against searches of the same moment at the largest ef. A changed
 * row spoils at most two neighbours, which limits how good those searches can be taken to be. */
static ht_code follow_writes(ht_run *run, ht_audit *audit, ht_error *err) {
    int ef = run->search->space.ef.hi;
    double recall, stale;
    ht_run_step(run, 0, "Probing again, since rows are being written");
    ht_span synthetic = audit->query_set.synthetic;
    audit->query_set.synthetic.count = 0;
    HT_TRY(probe_recall(run, audit, ef, &recall, err));
    audit->query_set.synthetic = synthetic;
    HT_TRY(look_for_writes(audit, &stale, err));
    audit->query_set.truth_recall = fmin(1, recall + 2 * stale);
    audit->estimate = (ht_estimate){.ef = ef, .recall = 1};
    audit->live.prober.reference_ef = ef;
    audit->written = true;
    return assess(run, audit, err);
}

static ht_code allow_for_writes(ht_run *run, ht_audit *audit, ht_error *err) {
    ht_range range = run->search->space.ef;
    double stale;
    HT_TRY(look_for_writes(audit, &stale, err));
    bool follow = stale > TOO_STALE && ht_index_has_graph(&audit->source.index) &&
                  range.hi >= 4 * range.lo && range.hi >= 2 * audit->found.given.ef;
    if (follow)
        HT_TRY(follow_writes(run, audit, err));
    if (audit->written)
        ht_notice(&run->notices, "changed-during-run",
                  "The collection changed during the run: rows were written or deleted. %s",
                  follow ? "So today's recall is an estimate, against searches of the same moment "
                           "with a far larger ef."
                         : "A neighbour that came or went after the rows were read counts as a "
                           "miss, so today's recall may read low.");
    return HT_OK;
}

static void warn_of_rows(ht_run *run, const ht_audit *audit) {
    if (audit->survey.zero_rows)
        ht_notice(
            &run->notices, "zero-rows",
            "%s rows are zero vectors. They have no cosine, Milvus may score them as NaN, and "
            "that can spoil the graph and every search. Delete them, and compact.",
            ht_show_count((double)audit->survey.zero_rows).text);
    if (has_uneven_norms(audit))
        ht_notice(&run->notices, "uneven-norms",
                  "The rows' norms differ by a factor of %s. Under IP a graph then links mostly to "
                  "the longest rows, and recall can level off at any M and ef. Normalise them, "
                  "unless their length means something.",
                  ht_show_count(ht_row_survey_norm_spread(&audit->survey)).text);
}

static void warn_of_probes(ht_run *run, const ht_audit *audit) {
    const ht_assessment *found = &audit->found;
    bool has_ef = ht_index_has_graph(&audit->source.index);
    if (has_ef && !run->workload->ef)
        ht_notice(&run->notices, "assumed-ef",
                  "Today's ef is assumed to be the server's default, %d. If the application sends "
                  "one, as LangChain does, give it as %sef.",
                  found->given.ef, run->hooks->request ? "" : "--");
    if (found->other_params)
        ht_notice(
            &run->notices, "refine-k-needed",
            "This index ranks rows by their codes, and refines only k of them unless searches "
            "send refine_k. The advised ef holds only together with refine_k %g.",
            audit->source.target.refine_k);
    if (has_ef && found->ef_has_no_effect && found->chosen.recall < 1)
        ht_notice(&run->notices, "ef-has-no-effect",
                  "ef has no effect on the recall of the index in service.");
    const char *knob = audit->source.knob.today.knob;
    if (knob && found->reachable && found->seemingly_enough_ef)
        ht_notice(&run->notices, "ef-not-lowered",
                  "%s %d seems enough, but no %s below %d is advised, since %s.", knob,
                  found->seemingly_enough_ef, knob, audit->least_ef, weak_evidence(audit));
    size_t sent = audit->requests.sent, retried = audit->requests.retried;
    if ((double)retried > NOTABLY_RETRIED * (double)sent)
        ht_notice(&run->notices, "throttled",
                  "Milvus rate-limited or turned away %zu of %zu searches, which were sent again. "
                  "QPS and latency leave those waits out, so an application gets less.",
                  retried, sent);
    if ((size_t)run->workload->batch > audit->live.prober.max_batch)
        ht_notice(&run->notices, "batch-capped",
                  "A request holds only %zu queries at this k and dimension, so speed was measured "
                  "at that batch, not at %zu.",
                  audit->live.prober.max_batch, (size_t)run->workload->batch);
}

ht_code ht_audit_measure(ht_run *run, ht_audit *audit, size_t held_out, ht_corpus *corpus,
                         ht_error *err) {
    const ht_source *source = &audit->source;
    const ht_job_watch *watch = run->hooks->watch;
    const ht_neighbour_cache *cache = &audit->setup->cache;
    audit->data_changed = !watch || watch->data_changed;
    if (cache->path && !corpus)
        HT_TRY(reuse_neighbours(run, audit, err));
    if (!audit->reused)
        HT_TRY(find_neighbours(run, audit, held_out, corpus, err));
    ht_queries_warn(run, &audit->queries);
    ht_queries_warn_of_stored(run, &audit->queries, &audit->query_set);
    ht_warn_of_few_queries(run, audit->query_set.search.count);
    HT_TRY(ht_hardness_in_source(run, source, &audit->queries, &audit->query_set, &audit->hardness,
                                 err));

    ht_run_step(run, 0, "Probing the index in service");
    open_live_engine(run, audit);
    HT_TRY(assess(run, audit, err));
    HT_TRY(refine_further(run, audit, err));
    HT_TRY(ht_source_check_identity(source, run->workload->collection, &audit->replaced, err));
    if (audit->replaced)
        return ht_fail(err, HT_EUNAVAILABLE, "run it again once that has settled",
                       "the %s was replaced while %s was being measured", audit->replaced,
                       run->workload->collection);
    HT_TRY(allow_for_writes(run, audit, err));
    /* The next audit checks it with today's search parameters. */
    const ht_point *chosen = audit->found.other_params ? &audit->found.given : &audit->found.chosen;
    if (cache->path && !audit->reused && !audit->estimate.ef)
        ht_neighbour_cache_save(cache, &audit->queries, &audit->query_set,
                                (ht_cache_check){chosen->ef, chosen->recall});
    warn_of_rows(run, audit);
    warn_of_probes(run, audit);
    return HT_OK;
}

static ht_code audit_once(ht_run *run, const ht_audit_setup *setup, ht_audit *audit,
                          ht_error *err) {
    HT_TRY(ht_audit_open(run, setup, audit, err));
    return ht_audit_measure(run, audit, 0, NULL, err);
}

ht_code ht_audit_run(ht_run *run, const ht_audit_setup *setup, ht_audit *audit, ht_error *err) {
    ht_code code = audit_once(run, setup, audit, err);
    const char *replaced = audit->replaced;
    if (!replaced)
        return code;
    ht_audit_close(audit);
    ht_notices_free(&run->notices);
    HT_TRY(audit_once(run, setup, audit, err));
    ht_notice(&run->notices, "changed-during-run",
              "The %s was replaced during the run. The figures are those of the new one.",
              replaced);
    return HT_OK;
}
