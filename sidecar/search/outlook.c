#include "search/outlook.h"

#include <math.h>
#include <stdlib.h>

#include "common/memory.h"

/* The gain in log QPS that is worth making the whole search e times longer. */
#define PRICE_OF_TIME 0.022
#define LEAST_SEARCH_TRIALS 5 /* early on, time is priced as if this many had been spent */
#define LEAST_RETUNE_TRIALS 3.5
#define LEAST_CHANCE 0.25
#define FAR_FROM_HELD 0.12 /* so poor an index says little about the best */
#define LONGEST_STRIDE 5   /* beyond the largest efConstruction tried */
#define CHEAPNESS 0.75     /* the power of its time by which a gain is divided */
#define LEAST_RATIO 4      /* of efConstruction to M, below which an index is crowded */
#define RIVALS 48
#define NODES 7
#define COARSE_STEPS 14

/* Gauss-Hermite quadrature for a score. The loss has steps, so it takes equally likely values. */
static const double nodes[NODES] = {-3.7504, -2.3668, -1.1544, 0, 1.1544, 2.3668, 3.7504};
static const double weights[NODES] = {0.000548, 0.030757, 0.240123, 0.457144,
                                      0.240123, 0.030757, 0.000548};
static const double quantiles[NODES] = {-1.6, -0.8, -0.37, 0, 0.37, 0.8, 1.6};

typedef struct {
    ht_graph_params params;
    ht_forecast score;
    double losses[NODES]; /* with the bulk */
    double worth, fits, seconds;
    double promise; /* an optimistic worth, after paying for its build */
} candidate;

typedef struct {
    const ht_belief *belief;
    candidate *items;
    size_t count, capacity;
    ht_forecast held;
    double held_worth, base_s, left_s, most_efc;
} outlook;

static double price(const outlook *o, double seconds) {
    return PRICE_OF_TIME * log1p(seconds / o->base_s);
}

static bool is_crowded(const ht_session *session, ht_graph_params params) {
    return params.efc < fmin(LEAST_RATIO * params.m, session->plan->space.efc.hi);
}

static void consider(outlook *o, double m, double efc) {
    const ht_belief *belief = o->belief;
    ht_graph_params params = ht_session_nearest(belief->session, m, efc);
    if (ht_session_find(belief->session, params) || params.efc > o->most_efc)
        return;
    candidate c = {.params = params,
                   .fits = ht_belief_fits(belief, params),
                   .seconds = exp(ht_model_forecast(&belief->trial_s, params).value.mean)};
    if (c.fits < LEAST_CHANCE || c.seconds > o->left_s)
        return;
    c.score = ht_model_forecast(&belief->score, params);
    ht_normal ef = ht_model_forecast(&belief->ef, params).value;
    c.worth = c.score.value.mean;
    for (size_t i = 0; i < NODES; i++) {
        c.losses[i] = ht_belief_loss(belief, exp(ef.mean + quantiles[i] * ef.sd)) +
                      ht_belief_bulk(belief, params);
        c.worth -= c.losses[i] / NODES;
    }
    if (c.worth + c.score.value.sd < o->held_worth - FAR_FROM_HELD)
        return;
    /* With efConstruction near M, a node has too few candidates to choose among. Such an index
     * says little about the others, so it is built only for its own sake. */
    if (is_crowded(belief->session, params) && c.worth < o->held_worth)
        return;
    c.promise = c.worth + c.score.value.sd - price(o, c.seconds);
    o->items = ht_grow(o->items, &o->capacity, o->count + 1, sizeof c);
    o->items[o->count++] = c;
}

static double along(ht_range range, int step) {
    return range.lo * pow((double)range.hi / range.lo, (double)step / COARSE_STEPS);
}

/* A coarse grid over the whole space, and a fine one around the trial that is held. */
static void gather(outlook *o, ht_graph_params held) {
    ht_search_space space = o->belief->session->plan->space;
    for (int i = 0; i <= COARSE_STEPS; i++) {
        double m = round(along(space.m, i));
        consider(o, m, ceil(LEAST_RATIO * m));
        for (int j = 0; j <= COARSE_STEPS; j++)
            if (along(space.efc, j) > LEAST_RATIO * m)
                consider(o, m, along(space.efc, j));
    }
    for (int i = -3; i <= 3; i++)
        for (int j = -6; j <= 8; j++)
            consider(o, held.m + i * fmax(1, held.m / 16.0), held.efc * pow(1.11, j));
}

static int by_promise(const void *left, const void *right) {
    double a = ((const candidate *)left)->promise, b = ((const candidate *)right)->promise;
    return (a < b) - (a > b);
}

/* The expected worth of the answer if `tried` is built now, and at most one rival after it. */
static double prospect(const outlook *o, const candidate *tried) {
    const ht_model *model = &o->belief->score;
    double doubt = ht_belief_doubt(o->held.value.mean - tried->score.value.mean);
    double spread = hypot(tried->score.value.sd, hypot(o->belief->noise, doubt));
    double others[NODES], sum = 0;
    double paid = price(o, tried->seconds);
    double shift = ht_model_covariance(model, &o->held, &tried->score) / spread;
    for (size_t n = 0; n < NODES; n++)
        others[n] = o->held_worth + shift * nodes[n];
    for (size_t i = 0; i < HT_MIN(o->count, RIVALS); i++) {
        const candidate *rival = &o->items[i];
        double worth = rival->worth - (price(o, tried->seconds + rival->seconds) - paid);
        double moved = ht_model_covariance(model, &rival->score, &tried->score) / spread;
        for (size_t n = 0; n < NODES; n++) {
            double kept = o->held_worth + shift * nodes[n];
            others[n] = fmax(others[n], kept + rival->fits * (worth + moved * nodes[n] - kept));
        }
    }
    double own = tried->score.value.sd * tried->score.value.sd / spread;
    for (size_t n = 0; n < NODES; n++)
        for (size_t i = 0; i < NODES; i++)
            sum += weights[n] / NODES *
                   fmax(others[n], tried->score.value.mean + own * nodes[n] - tried->losses[i]);
    return o->held_worth + tried->fits * (sum - o->held_worth) - paid;
}

ht_graph_params ht_outlook_next(const ht_belief *belief, const ht_trial_record *held,
                                double left_s) {
    double typical_s =
        exp(ht_model_forecast(&belief->trial_s, ht_session_nearest(belief->session, 16, 128))
                .value.mean);
    double least_trials =
        belief->session->plan->warm_start.answer ? LEAST_RETUNE_TRIALS : LEAST_SEARCH_TRIALS;
    outlook o = {.belief = belief,
                 .held = ht_model_forecast(&belief->score, held->trial.params),
                 .held_worth = ht_belief_worth(belief, held),
                 .base_s = fmax(belief->spent_s, least_trials * typical_s),
                 .left_s = left_s};
    ht_graph_params next = {0};
    for (size_t i = 0; i < belief->session->count; i++)
        o.most_efc =
            fmax(o.most_efc, LONGEST_STRIDE * belief->session->records[i].trial.params.efc);
    gather(&o, held->trial.params);
    if (o.count)
        qsort(o.items, o.count, sizeof *o.items, by_promise);
    /* What the best single build promises. Before that, anything that adds to it comes first,
     * in the order of gain for time. */
    double direct = o.held_worth, best = o.held_worth, best_rate = 0;
    ht_graph_params informative = {0};
    for (size_t i = 0; i < o.count; i++) {
        const candidate *c = &o.items[i];
        direct = fmax(direct,
                      o.held_worth + c->fits * (c->worth - o.held_worth) - price(&o, c->seconds));
    }
    for (size_t i = 0; i < o.count; i++) {
        const candidate *c = &o.items[i];
        double worth = prospect(&o, c), rate = (worth - direct) / pow(c->seconds, CHEAPNESS);
        if (worth > best) {
            best = worth;
            next = c->params;
        }
        if (rate > best_rate) {
            best_rate = rate;
            informative = c->params;
        }
    }
    if (informative.m)
        next = informative;
    free(o.items);
    return next;
}
