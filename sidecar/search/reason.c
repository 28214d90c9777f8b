#include "search/reason.h"

#include <math.h>
#include <string.h>

#include "common/text.h"
#include "common/units.h"

static double rounded_down(double recall) {
    return floor(recall * 1e4) / 1e4;
}

static void explain_recall(ht_text *text, const ht_search_plan *plan, const ht_point *point) {
    double wanted = plan->target.min_recall, shown = rounded_down(point->recall_lower);
    bool within_margin = point->recall >= wanted;
    ht_text_add(text, "reaches recall %.4f at ef=%d", rounded_down(point->recall), point->ef);
    if (point->ef < plan->space.ef.hi)
        ht_text_add(text, ", the largest that is fast enough");
    if (within_margin)
        ht_text_add(text, ", but the queries can vouch only for %.4f", shown);
    ht_text_add(text, "; lower min-recall from %g to %.4f", wanted, shown);
    if (point->ef < plan->space.ef.hi)
        ht_text_add(text, ", or relax the limits on speed");
    else if (!within_margin)
        ht_text_add(text, ", or widen ef-range or m-range");
    else if (wanted < 1)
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
    bool held_by_recall = point->ef > plan->space.ef.lo && target->min_recall > 0;
    ht_text_add(text, " at ef=%d, the smallest %s", point->ef,
                held_by_recall ? "that meets min-recall" : "in range");
    if (within_margin)
        ht_text_add(text, ", too near the limit for the noise in the timings");
    ht_text_add(text, "; %s %s %s that%s", throughput ? "lower" : "raise", miss->broken,
                throughput ? "below" : "above", held_by_recall ? ", or lower min-recall" : "");
}

static void explain_build(ht_text *text, const ht_trial *miss) {
    if (strcmp(miss->broken, "max-build-time") == 0)
        ht_text_add(text, "takes %s to build; raise max-build-time above that",
                    ht_show_duration(miss->build.build_s).text);
    else
        ht_text_add(text, "takes up %s; raise max-index-size above that",
                    ht_show_size(miss->build.index_bytes).text);
}

static void explain_miss(ht_text *text, const ht_search_plan *plan, const ht_trial *miss) {
    ht_text_add(text, "the nearest miss, M=%d efConstruction=%d, ", miss->params.m,
                miss->params.efc);
    if (miss->state != HT_TRIAL_MISSED)
        explain_build(text, miss);
    else if (strcmp(miss->broken, "min-recall") == 0)
        explain_recall(text, plan, &miss->point);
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
        explain_miss(&text, plan, &result->answer);
        if (spent)
            ht_text_add(&text, "; the budget cut the search short, so a larger one may help too");
    }
    ht_text_copy(result->reason, sizeof result->reason, text.data);
    ht_text_free(&text);
}
