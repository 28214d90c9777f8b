#include "search/chat.h"

#include <math.h>
#include <stdlib.h>

#include "common/memory.h"
#include "search/linear.h"
#include "search/runner.h"
#include "search/session.h"

#define EFC_ROUNDS 2
#define NARROWEST 3 /* a range no wider than this is walked, not cut in three */
/* Under a recall floor, the smaller M wins only if it is clearly faster. */
#define SMALLER_M_WEIGHT 0.95

/* CHAT's online models of build time and index size. */

#define MOST_TERMS 5
#define FEWEST_BUILDS 5
#define RIDGE 1e-6 /* the time model lacks full rank until three values of M were built */

typedef enum { TIME, SIZE } resource;

static size_t terms_of(resource kind, ht_graph_params params, double *terms) {
    double depth = log2(1 + params.m), efc = params.efc;
    terms[0] = 1;
    terms[1] = kind == SIZE ? params.m : efc;
    terms[2] = depth;
    terms[3] = efc * depth;
    terms[4] = efc * depth * depth;
    return kind == SIZE ? 2 : MOST_TERMS;
}

/* NAN if the trial was not built. */
static double measured(resource kind, const ht_trial *trial) {
    if (trial->state == HT_TRIAL_PRUNED)
        return NAN;
    return kind == SIZE ? trial->build.index_bytes : trial->build.build_s;
}

static bool fit(const ht_session *session, resource kind, double *weights) {
    double normal[MOST_TERMS * MOST_TERMS] = {0}, terms[MOST_TERMS];
    size_t size = 0, builds = 0;
    for (size_t at = 0; at < session->count; at++) {
        const ht_trial *trial = &session->records[at].trial;
        double value = measured(kind, trial);
        if (isnan(value))
            continue;
        builds++;
        size = terms_of(kind, trial->params, terms);
        for (size_t i = 0; i < size; i++) {
            weights[i] += terms[i] * value;
            for (size_t j = 0; j < size; j++)
                normal[i * size + j] += terms[i] * terms[j];
        }
    }
    /* In proportion to the diagonal, which is the same as scaling the columns first. */
    for (size_t i = 0; i < size; i++)
        normal[i * size + i] *= 1 + RIDGE;
    ht_cholesky(normal, size);
    ht_solve_lower(normal, size, weights);
    ht_solve_upper(normal, size, weights);
    return builds >= FEWEST_BUILDS;
}

static double apply(resource kind, const double *weights, ht_graph_params params) {
    double terms[MOST_TERMS];
    size_t size = terms_of(kind, params, terms);
    return ht_dot(weights, terms, size);
}

static double predict(const ht_session *session, resource kind, ht_graph_params params) {
    double weights[MOST_TERMS] = {0}, factor = 1;
    if (!fit(session, kind, weights))
        return 0;
    for (size_t at = 0; at < session->count; at++) {
        const ht_trial *trial = &session->records[at].trial;
        double fitted = apply(kind, weights, trial->params);
        if (fitted > 0)
            factor = fmax(factor, measured(kind, trial) / fitted);
    }
    return fmax(0, factor * apply(kind, weights, params));
}

/* Least-squares predictions from every build so far, each raised by the largest share by which its
 * model fell short of one of them. A figure is 0 while too little is known. */
static ht_build resources_predict(const ht_session *session, ht_graph_params params) {
    return (ht_build){predict(session, TIME, params), predict(session, SIZE, params), "predicted",
                      "predicted"};
}

typedef struct {
    ht_session *session;
    ht_search_space space;
    bool recall_form; /* a floor on recall bounds ef, and QPS is maximised */
    ht_chat_line *by_m;
} chat;

/* Sets *found to the best passing ef of `range`, and leaves it alone if none passes. */
static ht_code bisect(ht_evaluator *eval, ht_test_index *tested, ht_range range, int *found) {
    bool smallest = eval->target->maximize == HT_MAXIMIZE_QPS;
    while (range.lo <= range.hi) {
        int middle = (range.lo + range.hi) / 2;
        ht_limit_check verdict;
        HT_TRY(ht_evaluator_judge_boundary(eval, tested, middle, &verdict));
        if (!verdict.broken)
            *found = middle;
        if (smallest == !verdict.broken)
            range.hi = middle - 1;
        else
            range.lo = middle + 1;
    }
    return HT_OK;
}

ht_code ht_chat_boundary(ht_evaluator *eval, ht_test_index *tested, ht_range likely, ht_range whole,
                         int *ef) {
    ht_limit_check at_lo;
    HT_TRY(ht_evaluator_judge_boundary(eval, tested, likely.lo, &at_lo));
    if (eval->target->maximize == HT_MAXIMIZE_RECALL) {
        *ef = at_lo.broken ? whole.lo : likely.lo;
        return bisect(eval, tested, at_lo.broken ? (ht_range){whole.lo, likely.lo - 1} : likely,
                      ef);
    }
    *ef = at_lo.broken ? 0 : likely.lo;
    if (*ef == 0)
        HT_TRY(bisect(eval, tested, likely, ef));
    if (*ef != 0)
        return HT_OK;
    *ef = whole.hi;
    return bisect(eval, tested, (ht_range){likely.hi + 1, whole.hi}, ef);
}

/* A denser graph both needs and affords a smaller ef. */
static ht_range likely_ef(const ht_session *session, ht_graph_params params) {
    ht_range range = session->plan->space.ef;
    /* After a change, a sentinel has to be free to contradict that. */
    if (session->plan->ablations & HT_WITHOUT_EF_NARROWING || session->plan->warm_start.answer)
        return range;
    bool first_of_its_m = true;
    for (size_t i = 0; i < session->count; i++) {
        const ht_trial *earlier = &session->records[i].trial;
        if (earlier->params.m == params.m)
            first_of_its_m = false;
        if (earlier->state != HT_TRIAL_FEASIBLE)
            continue;
        if (earlier->params.m >= params.m && earlier->params.efc >= params.efc)
            range.lo = HT_MAX(range.lo, earlier->point.ef);
        if (earlier->params.m <= params.m && earlier->params.efc <= params.efc)
            range.hi = HT_MIN(range.hi, earlier->point.ef);
    }
    return first_of_its_m || range.lo > range.hi ? session->plan->space.ef : range;
}

static ht_code find_boundary(void *context, ht_graph_params params, ht_test_index *tested,
                             int *ef) {
    ht_session *session = context;
    return ht_chat_boundary(&session->evaluator, tested, likely_ef(session, params),
                            session->plan->space.ef, ef);
}

static ht_graph_params clamped(int m, int efc) {
    return (ht_graph_params){m, HT_MAX(efc, m)};
}

static ht_code try_params(ht_session *session, ht_graph_params params,
                          const ht_trial_record **record) {
    return ht_session_try(session, params, (ht_trial_hooks){session, find_boundary, NULL}, record);
}

static const ht_trial_record *prune(ht_session *session, ht_graph_params params) {
    const ht_search_plan *plan = session->plan;
    if (plan->ablations & HT_WITHOUT_PRUNING || ht_session_find(session, params))
        return NULL;
    ht_build predicted = resources_predict(session, params);
    bool over = ht_judge_build(&plan->target, &predicted).broken;
    return over ? ht_session_prune(session, params, predicted) : NULL;
}

ht_code ht_chat_score(ht_session *session, int m, int efc, double *out) {
    const ht_trial_record *record = prune(session, clamped(m, efc));
    if (!record)
        HT_TRY(try_params(session, clamped(m, efc), &record));
    *out = ht_session_score(session, record);
    return HT_OK;
}

/* The best efConstruction falls as M grows, so the nearest brackets on each side confine it. */
static ht_range likely_efc(const chat *c, int m) {
    ht_range range = c->space.efc;
    if (c->session->plan->ablations & HT_WITHOUT_EFC_NARROWING)
        return range;
    for (int smaller = c->space.m.lo; smaller < m; smaller++)
        if (c->by_m[smaller].bracket.lo)
            range.hi = c->by_m[smaller].bracket.hi;
    for (int larger = c->space.m.hi; larger > m; larger--)
        if (c->by_m[larger].bracket.lo)
            range.lo = c->by_m[larger].bracket.lo;
    return range.lo > range.hi ? c->space.efc : range;
}

static ht_range inner_thirds(ht_range range) {
    int third = (range.hi - range.lo) / 3;
    return (ht_range){range.lo + third, range.hi - third};
}

ht_code ht_chat_search_efc(ht_session *session, int m, ht_range range, ht_chat_line *line) {
    *line = (ht_chat_line){.searched = true, .best_score = -INFINITY};
    bool recall_form = session->plan->target.maximize == HT_MAXIMIZE_QPS;
    int rounds = 0;
    while (range.hi - range.lo > NARROWEST && rounds < EFC_ROUNDS) {
        ht_range inner = inner_thirds(range);
        double low, high;
        HT_TRY(ht_chat_score(session, m, inner.lo, &low));
        HT_TRY(ht_chat_score(session, m, inner.hi, &high));
        line->best_score = fmax(line->best_score, fmax(low, high));
        /* Departs from the paper's code: a round of two builds over a limit is free, or a tight
         * limit would end the search before it reached the efConstruction that fits. */
        if (low == -INFINITY && high == -INFINITY) {
            range.hi = inner.lo;
        } else if (low == high && !recall_form) {
            range.hi = inner.hi;
        } else {
            range = low <= high ? (ht_range){inner.lo, range.hi} : (ht_range){range.lo, inner.hi};
            rounds++;
        }
        if (low != high)
            line->bracket = range;
    }
    for (int efc = range.lo; efc <= range.hi && rounds < EFC_ROUNDS; efc++) {
        if (ht_session_find(session, clamped(m, efc)))
            continue;
        double score;
        HT_TRY(ht_chat_score(session, m, efc, &score));
        line->best_score = fmax(line->best_score, score);
        rounds++;
    }
    return HT_OK;
}

static ht_code search_efc(chat *c, int m) {
    return c->by_m[m].searched ? HT_OK
                               : ht_chat_search_efc(c->session, m, likely_efc(c, m), &c->by_m[m]);
}

static ht_code search_m(chat *c) {
    ht_range range = c->space.m;
    while (range.hi - range.lo > NARROWEST) {
        ht_range inner = inner_thirds(range);
        HT_TRY(search_efc(c, inner.lo));
        HT_TRY(search_efc(c, inner.hi));
        double low = c->by_m[inner.lo].best_score, high = c->by_m[inner.hi].best_score;
        if (low == -INFINITY && high == -INFINITY)
            range.hi = inner.lo;
        else if (c->recall_form ? SMALLER_M_WEIGHT * low <= high : low < high)
            range.lo = inner.lo;
        else
            range.hi = inner.hi;
    }
    for (int m = range.lo; m <= range.hi; m++)
        HT_TRY(search_efc(c, m));
    return HT_OK;
}

/* If even the sparsest index breaks a limit, a trial of it will end the search. */
static ht_code run_pilot(chat *c) {
    bool walked = c->space.m.hi - c->space.m.lo <= NARROWEST &&
                  c->space.efc.hi - c->space.efc.lo <= NARROWEST;
    if (walked || c->session->count)
        return HT_OK;
    ht_limit_check verdict;
    const ht_trial_record *record;
    HT_TRY(ht_session_pilot(c->session, &verdict));
    return verdict.broken ? try_params(c->session, ht_session_sparsest(c->session), &record)
                          : HT_OK;
}

ht_code ht_chat_search(ht_session *session) {
    const ht_search_plan *plan = session->plan;
    chat c = {
        .session = session,
        .space = plan->space,
        .recall_form = plan->target.maximize == HT_MAXIMIZE_QPS,
        .by_m = ht_alloc((size_t)plan->space.m.hi + 1, sizeof(ht_chat_line)),
    };
    ht_code code = run_pilot(&c);
    if (code == HT_OK)
        code = search_m(&c);
    free(c.by_m);
    return code;
}
