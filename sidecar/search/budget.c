#include "search/budget.h"

#include <math.h>

/* What confirming is expected to take, in probes and timings: estimates, not fits. */
#define USUAL_TIMING_S 2
#define CONFIRMING_PROBES 6
#define RANKING_PROBES 3    /* to choose the hard queries */
#define BOUNDARY_TIMINGS 11 /* to settle ef against a limit on speed */
#define MAX_CONFIRMING_SHARE 0.5

static double budget_s(const ht_session *session) {
    return session->plan->budget_s > 0 ? session->plan->budget_s : INFINITY;
}

double ht_budget_timing_s(const ht_session *session) {
    return session->plan->timing_s > 0 ? session->plan->timing_s : USUAL_TIMING_S;
}

double ht_budget_final_timing_s(const ht_session *session) {
    return fmin(ht_budget_timing_s(session), fmax(budget_s(session) / 100, 0.5));
}

static double confirming_s(const ht_session *session) {
    const ht_engine_traits *traits = &session->engine->traits;
    const ht_target *target = &session->plan->target;
    double sizes = (double)traits->queries[HT_QUERIES_CONFIRM] /
                   fmax(1, (double)traits->queries[HT_QUERIES_SEARCH]);
    int probes = CONFIRMING_PROBES + (session->hardness.measure ? RANKING_PROBES : 0);
    double seconds = probes * session->evaluator.whole_probe_s * fmax(1, sizes);
    if (!traits->steady_clock) {
        int timings = 2 + (target->maximize == HT_MAXIMIZE_RECALL ? BOUNDARY_TIMINGS : 0);
        double timing_s = ht_budget_final_timing_s(session);
        seconds += timings * timing_s;
        /* An ef at the boundary often has to back off once. */
        const ht_trial_record *best = ht_session_best(session);
        if (best)
            seconds +=
                (target->maximize == HT_MAXIMIZE_RECALL ? 2 : 1) *
                ht_evaluator_deciding_s(&session->evaluator, timing_s, best->trial.point.qps);
    }
    return fmin(seconds, MAX_CONFIRMING_SHARE * budget_s(session));
}

double ht_budget_deciding_until_s(const ht_session *session) {
    /* A probe of recall and a timing in batches come after them. */
    return budget_s(session) - session->evaluator.whole_probe_s -
           2 * ht_budget_final_timing_s(session);
}

double ht_budget_left_s(const ht_session *session) {
    return budget_s(session) - confirming_s(session) - session->engine->now_s(session->engine);
}

static double build_effort(ht_graph_params params) {
    return params.efc * log2(1 + params.m);
}

/* Scales the time of the most similar build by their ratio of effort, or by its square root if that
 * is below 1, since part of a build takes a fixed time. Both err on the long side. */
static double predict_building_s(const ht_session *session, ht_graph_params params) {
    double nearest = INFINITY, seconds = 0;
    for (size_t i = 0; i < session->count; i++) {
        const ht_trial_record *record = &session->records[i];
        double ratio = build_effort(params) / build_effort(record->trial.params);
        if (record->building_s > 0 && fabs(log(ratio)) < nearest) {
            nearest = fabs(log(ratio));
            seconds = record->building_s * fmax(ratio, sqrt(ratio));
        }
    }
    return seconds;
}

double ht_budget_probing_s(const ht_session *session) {
    double sum = 0;
    for (size_t i = 0; i < session->count; i++)
        sum += session->records[i].probing_s;
    return sum / fmax(1, (double)session->count);
}

ht_code ht_budget_allow_build(const ht_session *session, ht_graph_params params, double probing_s,
                              double *deadline_s) {
    /* Without a first index there is nothing to confirm, so that one gets the whole budget. */
    *deadline_s = budget_s(session) -
                  (session->count && session->builds ? confirming_s(session) + probing_s : 0);
    double end_s = session->engine->now_s(session->engine) + predict_building_s(session, params);
    if (end_s >= *deadline_s)
        return ht_fail(session->err, HT_EBUDGET, "raise the budget",
                       "no time is left for another build");
    return HT_OK;
}
