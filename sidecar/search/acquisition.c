#include "search/acquisition.h"

#include <math.h>
#include <stdlib.h>

#include "common/memory.h"

/* Chosen by replaying the four surfaces in bench/surfaces. */
#define PRICE_OF_TIME 0.022      /* the gain in log QPS that is worth a search e times longer */
#define LEAST_SEARCH_TRIALS 5    /* T is at least the time of this many typical trials */
#define LEAST_RETUNE_TRIALS 3.5  /* likewise; chosen on the pairs in docs/retuning.md */
#define LEAST_CHANCE 0.25        /* of a build within the limits */
#define FAR_BELOW_INCUMBENT 0.12 /* a trial of so poor an index says little about the best */
#define LARGEST_EFC_STEP 5       /* times the largest efConstruction tried */
#define COST_EXPONENT 0.75
#define LEAST_RATIO 4 /* of efConstruction to M, below which an index is crowded */
#define RIVALS 48     /* the most promising candidates count as rivals */
#define COARSE_STEPS 14

/* Gauss-Hermite quadrature over Z. The rounding loss has steps, so it is averaged over about
 * equally likely quantiles of the predicted boundary instead. */
#define NODES 7
static const double nodes[NODES] = {-3.7504, -2.3668, -1.1544, 0, 1.1544, 2.3668, 3.7504};
static const double weights[NODES] = {0.000548, 0.030757, 0.240123, 0.457144,
                                      0.240123, 0.030757, 0.000548};
static const double quantiles[NODES] = {-1.6, -0.8, -0.37, 0, 0.37, 0.8, 1.6};

typedef struct {
    ht_graph_params params;
    ht_prediction score;
    double losses[NODES]; /* with the size penalty */
    double utility, chance, seconds;
    double promise; /* an optimistic utility, after paying for its build */
} candidate;

typedef struct {
    const ht_surrogate *surrogate;
    candidate *items;
    size_t count, capacity;
    ht_prediction incumbent;
    double incumbent_utility, base_s, left_s, most_efc;
} acquisition;

static double price(const acquisition *acq, double seconds) {
    return PRICE_OF_TIME * log1p(seconds / acq->base_s);
}

static bool is_crowded(const ht_session *session, ht_graph_params params) {
    return params.efc < fmin(LEAST_RATIO * params.m, session->plan->space.efc.hi);
}

static void consider(acquisition *acq, double m, double efc) {
    const ht_surrogate *surrogate = acq->surrogate;
    ht_graph_params params = ht_session_nearest(surrogate->session, m, efc);
    if (ht_session_find(surrogate->session, params) || params.efc > acq->most_efc)
        return;
    candidate c = {.params = params,
                   .chance = ht_surrogate_chance_to_fit(surrogate, params),
                   .seconds = exp(ht_gp_predict(&surrogate->trial_s, params).value.mean)};
    if (c.chance < LEAST_CHANCE || c.seconds > acq->left_s)
        return;
    c.score = ht_gp_predict(&surrogate->score, params);
    ht_normal ef = ht_gp_predict(&surrogate->ef, params).value;
    c.utility = c.score.value.mean;
    for (size_t i = 0; i < NODES; i++) {
        c.losses[i] = ht_surrogate_rounding_loss(surrogate, exp(ef.mean + quantiles[i] * ef.sd)) +
                      ht_surrogate_size_penalty(surrogate, params);
        c.utility -= c.losses[i] / NODES;
    }
    if (c.utility + c.score.value.sd < acq->incumbent_utility - FAR_BELOW_INCUMBENT)
        return;
    /* With efConstruction near M, a node has too few candidates to choose among. Such an index
     * says little about the others, so it is built only if it is predicted to win. */
    if (is_crowded(surrogate->session, params) && c.utility < acq->incumbent_utility)
        return;
    c.promise = c.utility + c.score.value.sd - price(acq, c.seconds);
    acq->items = ht_grow(acq->items, &acq->capacity, acq->count + 1, sizeof c);
    acq->items[acq->count++] = c;
}

static double along(ht_range range, int step) {
    return range.lo * pow((double)range.hi / range.lo, (double)step / COARSE_STEPS);
}

/* The candidates are a coarse grid over the whole space, and a fine one around the incumbent. */
static void gather(acquisition *acq, ht_graph_params incumbent) {
    ht_search_space space = acq->surrogate->session->plan->space;
    for (int i = 0; i <= COARSE_STEPS; i++) {
        double m = round(along(space.m, i));
        consider(acq, m, ceil(LEAST_RATIO * m));
        for (int j = 0; j <= COARSE_STEPS; j++)
            if (along(space.efc, j) > LEAST_RATIO * m)
                consider(acq, m, along(space.efc, j));
    }
    for (int i = -3; i <= 3; i++)
        for (int j = -6; j <= 8; j++)
            consider(acq, incumbent.m + i * fmax(1, incumbent.m / 16.0),
                     incumbent.efc * pow(1.11, j));
}

static int by_promise(const void *left, const void *right) {
    double a = ((const candidate *)left)->promise, b = ((const candidate *)right)->promise;
    return (a < b) - (a > b);
}

/* `value` in acquisition.h. */
static double expected_utility(const acquisition *acq, const candidate *tried) {
    const ht_gp *model = &acq->surrogate->score;
    double outlier_sd =
        ht_surrogate_outlier_sd(acq->incumbent.value.mean - tried->score.value.mean);
    double trial_sd = hypot(tried->score.value.sd, hypot(acq->surrogate->noise, outlier_sd));
    double others[NODES], sum = 0;
    double paid = price(acq, tried->seconds);
    double shift = ht_gp_covariance(model, &acq->incumbent, &tried->score) / trial_sd;
    for (size_t n = 0; n < NODES; n++)
        others[n] = acq->incumbent_utility + shift * nodes[n];
    for (size_t i = 0; i < HT_MIN(acq->count, RIVALS); i++) {
        const candidate *rival = &acq->items[i];
        double utility = rival->utility - (price(acq, tried->seconds + rival->seconds) - paid);
        double moved = ht_gp_covariance(model, &rival->score, &tried->score) / trial_sd;
        for (size_t n = 0; n < NODES; n++) {
            double kept = acq->incumbent_utility + shift * nodes[n];
            others[n] = fmax(others[n], kept + rival->chance * (utility + moved * nodes[n] - kept));
        }
    }
    double own = tried->score.value.sd * tried->score.value.sd / trial_sd;
    for (size_t n = 0; n < NODES; n++)
        for (size_t i = 0; i < NODES; i++)
            sum += weights[n] / NODES *
                   fmax(others[n], tried->score.value.mean + own * nodes[n] - tried->losses[i]);
    return acq->incumbent_utility + tried->chance * (sum - acq->incumbent_utility) - paid;
}

ht_graph_params ht_acquisition_next(const ht_surrogate *surrogate, const ht_trial_record *incumbent,
                                    double left_s) {
    double typical_s =
        exp(ht_gp_predict(&surrogate->trial_s, ht_session_nearest(surrogate->session, 16, 128))
                .value.mean);
    double least_trials =
        surrogate->session->plan->warm_start.answer ? LEAST_RETUNE_TRIALS : LEAST_SEARCH_TRIALS;
    acquisition acq = {.surrogate = surrogate,
                       .incumbent = ht_gp_predict(&surrogate->score, incumbent->trial.params),
                       .incumbent_utility = ht_surrogate_utility(surrogate, incumbent),
                       .base_s = fmax(surrogate->spent_s, least_trials * typical_s),
                       .left_s = left_s};
    ht_graph_params next = {0};
    for (size_t i = 0; i < surrogate->session->count; i++)
        acq.most_efc =
            fmax(acq.most_efc, LARGEST_EFC_STEP * surrogate->session->records[i].trial.params.efc);
    gather(&acq, incumbent->trial.params);
    if (acq.count)
        qsort(acq.items, acq.count, sizeof *acq.items, by_promise);
    /* `direct` is D. If no candidate exceeds it, the one with the highest value is built. */
    double direct = acq.incumbent_utility, best = acq.incumbent_utility, best_rate = 0;
    ht_graph_params informative = {0};
    for (size_t i = 0; i < acq.count; i++) {
        const candidate *c = &acq.items[i];
        direct =
            fmax(direct, acq.incumbent_utility + c->chance * (c->utility - acq.incumbent_utility) -
                             price(&acq, c->seconds));
    }
    for (size_t i = 0; i < acq.count; i++) {
        const candidate *c = &acq.items[i];
        double utility = expected_utility(&acq, c),
               rate = (utility - direct) / pow(c->seconds, COST_EXPONENT);
        if (utility > best) {
            best = utility;
            next = c->params;
        }
        if (rate > best_rate) {
            best_rate = rate;
            informative = c->params;
        }
    }
    if (informative.m)
        next = informative;
    free(acq.items);
    return next;
}
