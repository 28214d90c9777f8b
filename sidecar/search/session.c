#include "search/session.h"

#include <math.h>
#include <stdlib.h>

#include "common/memory.h"

#define REFERENCE_EF 64
#define RANKING_SHARE_OF_BUILD 0.15
#define MIN_RANKING_S 0.5
#define MAX_RANKING_S 5.0
#define BOUNDARY_TIMING_S 0.4
#define CONFIRMING_PROBES 6
#define MAX_CONFIRMING_SHARE 0.5

ht_session ht_session_make(ht_engine *engine, const ht_search_plan *plan, ht_error *err) {
    ht_session session = {.engine = engine, .plan = plan, .err = err};
    session.gauge = ht_gauge_make(engine, &plan->target, err);
    session.gauge.comparing = true;
    return session;
}

static void drop(ht_session *session, ht_subject *subject) {
    if (!subject)
        return;
    if (subject->index)
        session->engine->drop(session->engine, subject->index);
    free(subject->readings);
    free(subject);
}

static void drop_all_but(ht_session *session, const ht_record *kept) {
    for (size_t i = 0; i < session->count; i++) {
        ht_record *record = &session->records[i];
        if (record != kept && record->subject != session->reference) {
            drop(session, record->subject);
            record->subject = NULL;
        }
    }
}

void ht_session_free(ht_session *session) {
    drop_all_but(session, NULL);
    drop(session, session->reference);
    free(session->records);
}

const ht_record *ht_session_find(const ht_session *session, ht_params params) {
    for (size_t i = 0; i < session->count; i++) {
        ht_params tried = session->records[i].trial.params;
        if (tried.m == params.m && tried.efc == params.efc)
            return &session->records[i];
    }
    return NULL;
}

double ht_session_score(const ht_session *session, const ht_record *record) {
    const ht_trial *trial = &record->trial;
    if (trial->state != HT_TRIAL_FEASIBLE)
        return trial->state == HT_TRIAL_MISSED ? 0 : -INFINITY;
    return session->plan->target.maximize == HT_MAXIMIZE_QPS ? trial->point.ranking_qps
                                                             : trial->point.recall;
}

static bool beats(const ht_session *session, const ht_record *record, const ht_record *rival) {
    if (record->trial.state != rival->trial.state)
        return record->trial.state < rival->trial.state;
    if (record->trial.state == HT_TRIAL_FEASIBLE)
        return ht_session_score(session, record) > ht_session_score(session, rival);
    return record->slack > rival->slack;
}

ht_record *ht_session_best(const ht_session *session) {
    ht_record *best = NULL;
    for (size_t i = 0; i < session->count; i++)
        if (!best || beats(session, &session->records[i], best))
            best = &session->records[i];
    return best;
}

static double now_s(const ht_session *session) {
    return session->engine->now_s(session->engine);
}

static double budget_s(const ht_session *session) {
    return session->plan->budget_s > 0 ? session->plan->budget_s : INFINITY;
}

double ht_session_final_timing_s(const ht_session *session) {
    double wanted_s = session->plan->timing_s > 0 ? session->plan->timing_s : 2;
    return fmin(wanted_s, fmax(budget_s(session) / 100, 0.5));
}

static double confirming_s(const ht_session *session) {
    const ht_engine_traits *traits = &session->engine->traits;
    const ht_target *target = &session->plan->target;
    double sizes = (double)traits->queries[HT_QUERIES_CONFIRM] /
                   fmax(1, (double)traits->queries[HT_QUERIES_SEARCH]);
    double seconds = CONFIRMING_PROBES * session->gauge.whole_probe_s * fmax(1, sizes);
    if (!traits->steady_clock) {
        int timings = 2 + (target->maximize == HT_MAXIMIZE_RECALL ? CONFIRMING_PROBES : 0);
        seconds += timings * ht_session_final_timing_s(session);
    }
    return fmin(seconds, MAX_CONFIRMING_SHARE * budget_s(session));
}

static double build_effort(ht_params params) {
    return params.efc * log2(1 + params.m);
}

/* Scales the most similar build. Part of its time is fixed, so less effort saves less than its
 * share; both ways this errs on the long side. */
static double predict_building_s(const ht_session *session, ht_params params) {
    double nearest = INFINITY, seconds = 0;
    for (size_t i = 0; i < session->count; i++) {
        const ht_record *record = &session->records[i];
        double ratio = build_effort(params) / build_effort(record->trial.params);
        if (fabs(log(ratio)) < nearest) {
            nearest = fabs(log(ratio));
            seconds = record->building_s * fmax(ratio, sqrt(ratio));
        }
    }
    return seconds;
}

static double mean_probing_s(const ht_session *session) {
    double sum = 0;
    for (size_t i = 0; i < session->count; i++)
        sum += session->records[i].probing_s;
    return sum / fmax(1, (double)session->count);
}

/* Leaves record->subject NULL if the build fails or breaks a limit. */
static ht_code build(ht_session *session, ht_record *record, double probing_s) {
    ht_trial *trial = &record->trial;
    /* Without a first index there is nothing to confirm, so that one gets the whole budget. */
    double deadline_s =
        budget_s(session) - (session->count ? confirming_s(session) + probing_s : 0);
    double start_s = now_s(session);
    if (start_s + predict_building_s(session, trial->params) >= deadline_s)
        return ht_fail(session->err, HT_EBUDGET, "raise the budget",
                       "no time is left for another build");

    const ht_search_observer *observer = &session->plan->observer;
    if (observer->building)
        observer->building(observer->context, trial->params);
    ht_index *index = NULL;
    ht_build built = {NAN, NAN, NULL, NULL};
    HT_TRY(session->engine->build(session->engine, trial->params, deadline_s, &index, &built,
                                  session->err));
    session->builds++;
    trial->build = built;
    record->building_s = now_s(session) - start_s;

    ht_verdict verdict = ht_judge_build(&session->plan->target, &built);
    if (verdict.broken) {
        trial->state = HT_TRIAL_OVER_LIMIT;
        trial->broken = verdict.broken;
        record->slack = verdict.slack;
        session->engine->drop(session->engine, index);
    } else {
        record->subject = ht_alloc(1, sizeof *record->subject);
        record->subject->index = index;
    }
    return HT_OK;
}

ht_code ht_session_rebuild(ht_session *session, ht_record *record) {
    drop_all_but(session, record);
    return record->subject ? HT_OK : build(session, record, 0);
}

static ht_code evaluate(ht_session *session, ht_record *record, ht_boundary_finder finder) {
    ht_gauge *gauge = &session->gauge;
    ht_subject *subject = record->subject;
    if (!session->reference && !session->engine->traits.steady_clock) {
        ht_range range = session->plan->space.ef;
        session->reference = subject;
        gauge->reference = (ht_contender){session->engine, subject->index,
                                          HT_CLAMP(REFERENCE_EF, range.lo, range.hi)};
    }
    double start_s = now_s(session);
    int ef;
    ht_verdict verdict;
    gauge->timing_s = BOUNDARY_TIMING_S;
    HT_TRY(finder.find(finder.context, record->trial.params, subject, &ef));
    HT_TRY(ht_gauge_judge(gauge, subject, ef, &verdict));
    if (!verdict.broken && session->plan->target.maximize == HT_MAXIMIZE_QPS) {
        gauge->timing_s =
            HT_CLAMP(RANKING_SHARE_OF_BUILD * record->building_s, MIN_RANKING_S, MAX_RANKING_S);
        HT_TRY(ht_gauge_speed(gauge, subject, ef, HT_LOAD_RANKING));
    }
    const ht_reading *reading = ht_gauge_reading(gauge, subject, ef);
    /* The first boundary shows how misses cluster near the floor. Were each index to have its own
     * margin, luck in that estimate would decide between close candidates. */
    if (!verdict.broken && gauge->common_observations == 0)
        gauge->common_observations = reading->observations;
    record->trial.point = reading->point;
    record->trial.state = verdict.broken ? HT_TRIAL_MISSED : HT_TRIAL_FEASIBLE;
    record->trial.broken = verdict.broken;
    record->slack = verdict.slack;
    record->probing_s = now_s(session) - start_s;
    return HT_OK;
}

ht_code ht_session_try(ht_session *session, ht_params params, ht_boundary_finder finder,
                       const ht_record **out) {
    *out = ht_session_find(session, params);
    if (*out)
        return HT_OK;
    ht_record record = {.trial = {.params = params, .point = ht_point_unmeasured(0)}};
    ht_code code = build(session, &record, mean_probing_s(session));
    if (code == HT_OK && record.subject)
        code = evaluate(session, &record, finder);
    if (code != HT_OK) {
        if (record.subject != session->reference)
            drop(session, record.subject);
        ht_wrap(session->err, "trying M=%d efConstruction=%d", params.m, params.efc);
        return code;
    }
    record.trial.finished_s = now_s(session);
    session->records =
        ht_grow(session->records, &session->capacity, session->count + 1, sizeof record);
    session->records[session->count] = record;
    *out = &session->records[session->count++];

    const ht_record *best = ht_session_best(session);
    const ht_search_observer *observer = &session->plan->observer;
    if (observer->finished)
        observer->finished(observer->context, &(*out)->trial,
                           best && best->trial.state == HT_TRIAL_FEASIBLE ? &best->trial : NULL);
    drop_all_but(session, best);
    return HT_OK;
}
