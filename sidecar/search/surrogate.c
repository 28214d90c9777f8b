#include "search/surrogate.h"

#include <math.h>

#include "common/memory.h"
#include "common/stats.h"
#include "search/drift.h"

/* These constants and the priors were chosen by replaying the four surfaces in bench/surfaces, and
 * those for a warm start by replaying the pairs in docs/retuning.md. No script derives them.
 * Replays have exact recall, so they do not check BUILD_SD. */
#define MISSES_PER_QPS 1.5 /* the usual slope of log misses against log QPS */
#define LEAST_MISS 2e-4    /* keeps the score finite at a recall of 1 */
#define FURTHEST_GUESS 1.2 /* how far ef* is extrapolated, in log ef */
#define UNKNOWN_SE 0.02    /* of a log QPS whose own error was not kept */
#define BUILD_SD 0.012     /* between the scores of two builds with the same parameters */
#define FAR_BELOW 0.06     /* a score further below the best is treated as an outlier */
#define FAR_NOISE 0.2      /* the share of the excess that counts as its noise */
#define LOSS_OF_A_MISS 0.5 /* for an ef* outside the range */
#define SIZE_PENALTY 0.1   /* times the noise, for each step of 1 in log(M efConstruction) */
#define MOST_WARM_TRIALS 20
/* A warm start's `move` is log(ef now / ef before) of the previous answer. */
#define LEAST_CHANGE 0.2
#define CHANGE_PER_MOVE 0.2
#define TILT_PER_MOVE 0.1

/* Each term has {mean, standard deviation}. */
static const ht_prior score_prior = {.terms = {[HT_TERM_U] = {0.04, 0.18},
                                               [HT_TERM_UU] = {-0.15, 0.07},
                                               [HT_TERM_UUU] = {0.03, 0.03},
                                               [HT_TERM_V] = {-0.005, 0.02},
                                               [HT_TERM_UV] = {-0.015, 0.02},
                                               [HT_TERM_W] = {-0.22, 0.2},
                                               [HT_TERM_WW] = {-0.03, 0.04},
                                               [HT_TERM_UW] = {0, 0.05},
                                               [HT_TERM_CROWDING] = {0.1, 0.5}},
                                     .residual_sd = 0.018};
static const ht_prior ef_prior = {.terms = {[HT_TERM_U] = {-0.65, 0.25},
                                            [HT_TERM_UU] = {0.22, 0.1},
                                            [HT_TERM_UUU] = {-0.03, 0.04},
                                            [HT_TERM_V] = {-0.02, 0.025},
                                            [HT_TERM_UV] = {-0.02, 0.03},
                                            [HT_TERM_W] = {0.3, 0.2},
                                            [HT_TERM_WW] = {0.03, 0.05},
                                            [HT_TERM_UW] = {0.1, 0.1}},
                                  .residual_sd = 0.02};
static const ht_prior time_prior = {.terms = {[HT_TERM_U] = {0.25, 0.15},
                                              [HT_TERM_UU] = {-0.05, 0.08},
                                              [HT_TERM_V] = {0.8, 0.25},
                                              [HT_TERM_UV] = {0.03, 0.05},
                                              [HT_TERM_W] = {0.1, 0.25}},
                                    .residual_sd = 0.04};
static const ht_prior size_prior = {
    .terms =
        {[HT_TERM_U] = {0.25, 0.25}, [HT_TERM_UU] = {0.08, 0.05}, [HT_TERM_UUU] = {0.01, 0.015}},
    .residual_sd = 0.002};

static bool by_recall(const ht_session *session) {
    return session->plan->target.maximize == HT_MAXIMIZE_QPS;
}

/* ef*: as the strategy interpolated it, or else extrapolated from the trial's slack. */
static double exact_ef_of(const ht_session *session, const ht_trial_record *record) {
    if (record->exact_ef > 0)
        return record->exact_ef;
    const ht_target *target = &session->plan->target;
    const ht_point *point = &record->trial.point;
    ht_speed speed = {point->qps, point->p95_ms, point->p99_ms};
    double step = by_recall(session)
                      ? -ht_judge_recalls(target, point).slack / session->evaluator.recall_slope
                      : ht_judge_speed(target, speed).slack / session->evaluator.speed_slope;
    double exact = point->ef * exp(HT_CLAMP(step, -FURTHEST_GUESS, FURTHEST_GUESS));
    ht_range range = session->plan->space.ef;
    if (by_recall(session))
        return point->ef > range.lo ? fmax(exact, point->ef - 0.99) : exact;
    return fmin(exact, fmin(point->ef + 0.99, range.hi));
}

/* The derivative of the objective by log ef. */
static double score_slope(const ht_session *session) {
    return by_recall(session) ? -session->evaluator.speed_slope
                              : session->evaluator.recall_slope / MISSES_PER_QPS;
}

static ht_normal score_of(const ht_session *session, const ht_trial_record *record) {
    const ht_point *point = &record->trial.point;
    double measured = by_recall(session) ? log(point->ranking_qps)
                                         : -log(1 - point->recall + LEAST_MISS) / MISSES_PER_QPS;
    double step = log(exact_ef_of(session, record) / point->ef);
    const ht_engine_traits *traits = &session->engine->traits;
    double se = record->speed_se > 0 ? record->speed_se : UNKNOWN_SE;
    se *= traits->steady_clock ? 0 : fabs(score_slope(session)) / session->evaluator.speed_slope;
    return (ht_normal){measured + score_slope(session) * step,
                       hypot(se, traits->exact_recall ? 0.002 : BUILD_SD)};
}

static bool is_scored(const ht_session *session, const ht_trial_record *record) {
    return record->trial.point.ef > 0 && isfinite(score_of(session, record).mean);
}

double ht_surrogate_rounding_loss(const ht_surrogate *surrogate, double exact_ef) {
    const ht_session *session = surrogate->session;
    ht_range range = session->plan->space.ef;
    double beyond = by_recall(session) ? exact_ef / range.hi : range.lo / exact_ef;
    if (beyond > 1 + 1e-9)
        return LOSS_OF_A_MISS + log(beyond);
    /* A boundary that was measured with noise is found again when confirming, so how it happened
     * to round says nothing. */
    const ht_engine_traits *traits = &session->engine->traits;
    bool rounded = by_recall(session) ? traits->exact_recall : traits->steady_clock;
    double whole = by_recall(session) ? ceil(exact_ef - 1e-9) : floor(exact_ef + 1e-9);
    double ef = HT_CLAMP(rounded ? whole : exact_ef, range.lo, range.hi);
    return fabs(score_slope(session) * log(ef / exact_ef));
}

double ht_surrogate_size_penalty(const ht_surrogate *surrogate, ht_graph_params params) {
    return SIZE_PENALTY * surrogate->noise * log((double)params.m * params.efc);
}

double ht_surrogate_utility(const ht_surrogate *surrogate, const ht_trial_record *record) {
    if (!is_scored(surrogate->session, record))
        return -INFINITY;
    ht_graph_params params = record->trial.params;
    return ht_gp_predict(&surrogate->score, params).value.mean -
           ht_surrogate_size_penalty(surrogate, params) -
           ht_surrogate_rounding_loss(surrogate, exact_ef_of(surrogate->session, record));
}

static double chance_within(const ht_gp *model, ht_graph_params params, double limit,
                            double noise) {
    if (limit <= 0 || model->count == 0)
        return 1;
    ht_normal prediction = ht_gp_predict(model, params).value;
    return ht_normal_cdf((log(limit) - prediction.mean) / hypot(prediction.sd, noise));
}

static double build_time_noise(const ht_session *session) {
    return session->engine->traits.exact_recall ? 0.01 : 0.1;
}

double ht_surrogate_chance_to_fit(const ht_surrogate *surrogate, ht_graph_params params) {
    const ht_target *target = &surrogate->session->plan->target;
    return chance_within(&surrogate->build_s, params, target->max_build_s,
                         build_time_noise(surrogate->session)) *
           chance_within(&surrogate->bytes, params, target->max_index_bytes, 0);
}

double ht_surrogate_outlier_sd(double below_best) {
    return FAR_NOISE * fmax(0, below_best - FAR_BELOW);
}

/* This search's trials, or those of the warm start. */
typedef struct {
    const ht_trial_record *records;
    size_t count;
    void (*add)(ht_gp *model, ht_graph_params params, ht_normal sample);
    double tilt; /* times log M, added to each score */
} trial_set;

static void add_logarithm(const trial_set *from, ht_gp *model, ht_graph_params params, double value,
                          double noise) {
    if (value > 0)
        from->add(model, params, (ht_normal){log(value), noise});
}

/* Returns a moving average of the noise in the scores. */
static double add_scores(ht_surrogate *surrogate, const trial_set *from) {
    const ht_session *session = surrogate->session;
    double best = -INFINITY, noise = 0;
    for (size_t i = 0; i < from->count; i++)
        if (is_scored(session, &from->records[i]))
            best = fmax(best, score_of(session, &from->records[i]).mean);
    for (size_t i = 0; i < from->count; i++) {
        const ht_trial_record *record = &from->records[i];
        if (!is_scored(session, record))
            continue;
        ht_graph_params params = record->trial.params;
        ht_normal score = score_of(session, record);
        double outlier_sd = ht_surrogate_outlier_sd(best - score.mean);
        bool exact = by_recall(session) && session->engine->traits.exact_recall;
        noise = noise > 0 ? (noise + score.sd) / 2 : score.sd;
        from->add(
            &surrogate->score, params,
            (ht_normal){score.mean + from->tilt * log(params.m), hypot(score.sd, outlier_sd)});
        add_logarithm(from, &surrogate->ef, params, exact_ef_of(session, record),
                      hypot(exact ? 0.001 : 2 * score.sd, outlier_sd));
    }
    return noise;
}

static void add_costs(ht_surrogate *surrogate, const trial_set *today) {
    for (size_t i = 0; i < today->count; i++) {
        const ht_trial_record *record = &today->records[i];
        const ht_trial *trial = &record->trial;
        if (trial->state == HT_TRIAL_PRUNED)
            continue;
        double seconds = fmax(record->building_s + record->probing_s, 1e-3);
        surrogate->spent_s += seconds;
        add_logarithm(today, &surrogate->trial_s, trial->params, seconds, 0.15);
        add_logarithm(today, &surrogate->build_s, trial->params, trial->build.build_s,
                      build_time_noise(surrogate->session));
        add_logarithm(today, &surrogate->bytes, trial->params, trial->build.index_bytes, 0.001);
    }
}

/* The further the previous answer's boundary has moved, the less the old trials weigh. Harder
 * data favours a larger M, so their scores are also tilted that way. */
static void add_warm_start(ht_surrogate *surrogate) {
    const ht_session *session = surrogate->session;
    const ht_warm_start *warm = &session->plan->warm_start;
    const ht_trial_record *anchor = ht_drift_anchor(session);
    double moved = anchor && anchor->trial.point.ef > 0
                       ? log((double)anchor->trial.point.ef / warm->answer->point.ef)
                       : 0;
    ht_trial_record records[MOST_WARM_TRIALS] = {{.trial = *warm->answer}};
    trial_set before = {records, 1, ht_gp_add_warm, TILT_PER_MOVE * moved};
    for (size_t i = 0; i < warm->count && before.count < MOST_WARM_TRIALS; i++)
        if (&warm->trials[i] != warm->answer)
            records[before.count++].trial = warm->trials[i];
    add_scores(surrogate, &before);
    double change = fmin(1, LEAST_CHANGE + CHANGE_PER_MOVE * fabs(moved));
    surrogate->score.prior.change = surrogate->ef.prior.change = change;
}

void ht_surrogate_fit(ht_surrogate *surrogate, const ht_session *session) {
    *surrogate = (ht_surrogate){.session = session,
                                .score.prior = score_prior,
                                .ef.prior = ef_prior,
                                .trial_s.prior = time_prior,
                                .build_s.prior = time_prior,
                                .bytes.prior = size_prior};
    /* A fixed cost for each request flattens the slope of speed against ef. It flattens the
     * differences between indexes just as much, so the prior is scaled to match. */
    double scale =
        by_recall(session) ? fmax(0.4, session->evaluator.speed_slope / HT_SPEED_SLOPE) : 1;
    for (size_t i = 0; i < HT_TERMS; i++) {
        surrogate->score.prior.terms[i].mean *= scale;
        surrogate->score.prior.terms[i].sd *= scale;
    }
    trial_set today = {session->records, session->count, ht_gp_add, 0};
    surrogate->noise = add_scores(surrogate, &today);
    add_costs(surrogate, &today);
    if (session->plan->warm_start.answer)
        add_warm_start(surrogate);
    ht_gp *models[] = {&surrogate->score, &surrogate->ef, &surrogate->trial_s, &surrogate->build_s,
                       &surrogate->bytes};
    for (size_t i = 0; i < HT_COUNT(models); i++)
        ht_gp_fit(models[i]);
}
