#include "search/reason.h"

#include <math.h>
#include <string.h>

#include "common/text.h"
#include "common/units.h"

static double rounded_down(double recall) {
    return floor(recall * 1e4) / 1e4;
}

static void explain_recall(ht_text *text, const ht_search_plan *plan, const ht_trial *miss,
                           ht_stopped stopped) {
    const ht_point *point = &miss->point;
    bool hard = strcmp(miss->broken, "min-hard-recall") == 0;
    double wanted = hard ? plan->target.min_hard_recall : plan->target.min_recall;
    double recall = hard ? point->hard_recall : point->recall;
    double shown = rounded_down(hard ? point->hard_recall_lower : point->recall_lower);
    bool within_margin = recall >= wanted, held_by_speed = point->ef < plan->space.ef.hi;
    ht_text_add(text, "reaches recall %.4f%s at ef=%d", rounded_down(recall),
                hard ? " on the hard queries" : "", point->ef);
    if (held_by_speed)
        ht_text_add(text, ", the largest that is fast enough");
    if (within_margin)
        ht_text_add(text, ", but the queries can vouch only for %.4f", shown);
    ht_text_add(text, "; lower %s from %g to %.4f", miss->broken, wanted, shown);
    if (held_by_speed)
        ht_text_add(text, ", or relax the limits on speed");
    else if (!within_margin && plan->plateau_remedy)
        ht_text_add(text, ", or %s", plan->plateau_remedy);
    else if (!within_margin && stopped != HT_STOPPED_EF_HAS_NO_EFFECT)
        ht_text_add(text, ", or widen ef-range or m-range");
    else if (within_margin && wanted < 1)
        ht_text_add(text, ", or raise query-count");
}

static void explain_speed(ht_text *text, const ht_search_plan *plan, const ht_trial *miss) {
    const ht_target *target = &plan->target;
    const ht_point *point = &miss->point;
    bool throughput = strcmp(miss->broken, "min-qps") == 0;
    bool p95 = strcmp(miss->broken, "max-p95") == 0;
    double latency_ms = p95 ? point->p95_ms : point->p99_ms;
    bool within_margin = throughput ? point->qps >= target->min_qps
                                    : latency_ms <= (p95 ? target->max_p95_ms : target->max_p99_ms);
    if (throughput)
        ht_text_add(text, "serves %s queries a second", ht_show_count(floor(point->qps)).text);
    else
        ht_text_add(text, "has a %s latency of %s", p95 ? "p95" : "p99",
                    ht_show_duration(latency_ms / 1000).text);
    const char *floor_name = target->min_recall > 0 ? "min-recall" : "min-hard-recall";
    bool held_by_recall = point->ef > plan->space.ef.lo && target->maximize == HT_MAXIMIZE_QPS;
    ht_text_add(text, " at ef=%d, the smallest %s%s", point->ef,
                held_by_recall ? "that meets " : "in range", held_by_recall ? floor_name : "");
    if (within_margin)
        ht_text_add(text, ", too near the limit for the noise in the timings");
    ht_text_add(text, "; %s %s %s that%s%s", throughput ? "lower" : "raise", miss->broken,
                throughput ? "below" : "above", held_by_recall ? ", or lower " : "",
                held_by_recall ? floor_name : "");
}

static void explain_build(ht_text *text, const ht_trial *miss) {
    if (strcmp(miss->broken, "max-build-time") == 0)
        ht_text_add(text, "takes %s to build; raise max-build-time above that",
                    ht_show_duration(miss->build.build_s).text);
    else
        ht_text_add(text, "takes up %s; raise max-index-size above that",
                    ht_show_size(miss->build.index_bytes).text);
}

static void explain_miss(ht_text *text, const ht_search_plan *plan, const ht_trial *miss,
                         ht_stopped stopped) {
    ht_text_add(text, "the nearest miss, M=%d efConstruction=%d, ", miss->params.m,
                miss->params.efc);
    if (miss->state != HT_TRIAL_MISSED)
        explain_build(text, miss);
    else if (strstr(miss->broken, "recall"))
        explain_recall(text, plan, miss, stopped);
    else
        explain_speed(text, plan, miss);
}

void ht_reason_write(const ht_search_plan *plan, ht_search_result *result) {
    ht_text text = {0};
    bool spent = result->stopped == HT_STOPPED_BUDGET;
    if (result->answer.params.m == 0) {
        ht_text_add(&text, "%s",
                    spent ? "the budget ran out before the first trial finished; raise the "
                            "budget, or lower efc-range"
                          : "the search was stopped before the first trial finished");
    } else {
        explain_miss(&text, plan, &result->answer, result->stopped);
        if (result->stopped == HT_STOPPED_PLATEAU)
            ht_text_add(&text,
                        "; the search stopped early, as more builds would not close the gap");
        if (result->stopped == HT_STOPPED_EF_HAS_NO_EFFECT)
            ht_text_add(&text, "; the search stopped early, as ef has no effect on this index");
        if (spent)
            ht_text_add(&text, "; the budget cut the search short, so a larger one may help too");
    }
    ht_text_copy(result->reason, sizeof result->reason, text.data);
    ht_text_free(&text);
}
