#include "search/resources.h"

#include <math.h>

#include "search/linear.h"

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

ht_build ht_resources_predict(const ht_session *session, ht_graph_params params) {
    return (ht_build){predict(session, TIME, params), predict(session, SIZE, params), "predicted",
                      "predicted"};
}
