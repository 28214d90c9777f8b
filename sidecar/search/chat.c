#include "search/chat.h"

#include <math.h>
#include <stdlib.h>

#include "common/memory.h"
#include "search/resources.h"

#define EFC_ROUNDS 2
#define NARROWEST 3 /* a range no wider than this is walked, not cut in three */
/* Under a recall floor, the smaller M wins only if it is clearly faster. */
#define SMALLER_M_WEIGHT 0.95

typedef struct {
    bool searched;
    double best_score;
    ht_range bracket; /* of the best efConstruction; lo is 0 while there is none */
} m_state;

typedef struct {
    ht_session *session;
    ht_space space;
    bool recall_form; /* a floor on recall bounds ef, and QPS is maximised */
    m_state *by_m;
} chat;

/* Sets *found to the best passing ef of `range`, and leaves it alone if none passes. */
static ht_code bisect(ht_gauge *gauge, ht_subject *subject, ht_range range, int *found) {
    bool smallest = gauge->target->maximize == HT_MAXIMIZE_QPS;
    while (range.lo <= range.hi) {
        int middle = (range.lo + range.hi) / 2;
        ht_verdict verdict;
        HT_TRY(ht_gauge_judge_boundary(gauge, subject, middle, &verdict));
        if (!verdict.broken)
            *found = middle;
        if (smallest == !verdict.broken)
            range.hi = middle - 1;
        else
            range.lo = middle + 1;
    }
    return HT_OK;
}

ht_code ht_chat_boundary(ht_gauge *gauge, ht_subject *subject, ht_range likely, ht_range whole,
                         int *ef) {
    ht_verdict at_lo;
    HT_TRY(ht_gauge_judge_boundary(gauge, subject, likely.lo, &at_lo));
    if (gauge->target->maximize == HT_MAXIMIZE_RECALL) {
        *ef = at_lo.broken ? whole.lo : likely.lo;
        return bisect(gauge, subject, at_lo.broken ? (ht_range){whole.lo, likely.lo - 1} : likely,
                      ef);
    }
    *ef = at_lo.broken ? 0 : likely.lo;
    if (*ef == 0)
        HT_TRY(bisect(gauge, subject, likely, ef));
    if (*ef != 0)
        return HT_OK;
    *ef = whole.hi;
    return bisect(gauge, subject, (ht_range){likely.hi + 1, whole.hi}, ef);
}

/* A denser graph both needs and affords a smaller ef. */
static ht_range likely_ef(const chat *c, ht_params params) {
    ht_range range = c->space.ef;
    if (c->session->plan->ablations & HT_WITHOUT_EF_NARROWING)
        return range;
    bool first_of_its_m = true;
    for (size_t i = 0; i < c->session->count; i++) {
        const ht_trial *earlier = &c->session->records[i].trial;
        if (earlier->params.m == params.m)
            first_of_its_m = false;
        if (earlier->state != HT_TRIAL_FEASIBLE)
            continue;
        if (earlier->params.m >= params.m && earlier->params.efc >= params.efc)
            range.lo = HT_MAX(range.lo, earlier->point.ef);
        if (earlier->params.m <= params.m && earlier->params.efc <= params.efc)
            range.hi = HT_MIN(range.hi, earlier->point.ef);
    }
    return first_of_its_m || range.lo > range.hi ? c->space.ef : range;
}

static ht_code find_boundary(void *context, ht_params params, ht_subject *subject, int *ef) {
    chat *c = context;
    return ht_chat_boundary(&c->session->gauge, subject, likely_ef(c, params), c->space.ef, ef);
}

static ht_params clamped(int m, int efc) {
    return (ht_params){m, HT_MAX(efc, m)};
}

static ht_code try_params(chat *c, ht_params params, const ht_record **record) {
    return ht_session_try(c->session, params, (ht_trial_hooks){c, find_boundary, NULL}, record);
}

static const ht_record *prune(chat *c, ht_params params) {
    const ht_search_plan *plan = c->session->plan;
    if (plan->ablations & HT_WITHOUT_PRUNING || ht_session_find(c->session, params))
        return NULL;
    ht_build predicted = ht_resources_predict(c->session, params);
    bool over = ht_judge_build(&plan->target, &predicted).broken;
    return over ? ht_session_prune(c->session, params, predicted) : NULL;
}

static ht_code score(chat *c, int m, int efc, double *out) {
    const ht_record *record = prune(c, clamped(m, efc));
    if (!record)
        HT_TRY(try_params(c, clamped(m, efc), &record));
    *out = ht_session_score(c->session, record);
    c->by_m[m].best_score = fmax(c->by_m[m].best_score, *out);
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

static ht_code search_efc(chat *c, int m) {
    m_state *state = &c->by_m[m];
    if (state->searched)
        return HT_OK;
    *state = (m_state){.searched = true, .best_score = -INFINITY};
    ht_range range = likely_efc(c, m);
    int rounds = 0;
    while (range.hi - range.lo > NARROWEST && rounds < EFC_ROUNDS) {
        ht_range inner = inner_thirds(range);
        double low, high;
        HT_TRY(score(c, m, inner.lo, &low));
        HT_TRY(score(c, m, inner.hi, &high));
        /* Departs from the paper's code: a round of two builds over a limit is free, or a tight
         * limit would end the search before it reached the efConstruction that fits. */
        if (low == -INFINITY && high == -INFINITY) {
            range.hi = inner.lo;
        } else if (low == high && !c->recall_form) {
            range.hi = inner.hi;
        } else {
            range = low <= high ? (ht_range){inner.lo, range.hi} : (ht_range){range.lo, inner.hi};
            rounds++;
        }
        if (low != high)
            state->bracket = range;
    }
    for (int efc = range.lo; efc <= range.hi && rounds < EFC_ROUNDS; efc++) {
        if (ht_session_find(c->session, clamped(m, efc)))
            continue;
        double unused;
        HT_TRY(score(c, m, efc, &unused));
        rounds++;
    }
    return HT_OK;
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
static ht_code fly_pilot(chat *c) {
    bool walked = c->space.m.hi - c->space.m.lo <= NARROWEST &&
                  c->space.efc.hi - c->space.efc.lo <= NARROWEST;
    if (walked || c->session->count)
        return HT_OK;
    ht_verdict verdict;
    const ht_record *record;
    HT_TRY(ht_session_pilot(c->session, &verdict));
    return verdict.broken ? try_params(c, ht_session_sparsest(c->session), &record) : HT_OK;
}

ht_code ht_chat_search(ht_session *session) {
    const ht_search_plan *plan = session->plan;
    chat c = {
        .session = session,
        .space = plan->space,
        .recall_form = plan->target.maximize == HT_MAXIMIZE_QPS,
        .by_m = ht_alloc((size_t)plan->space.m.hi + 1, sizeof(m_state)),
    };
    ht_code code = fly_pilot(&c);
    if (code == HT_OK)
        code = search_m(&c);
    free(c.by_m);
    return code;
}
