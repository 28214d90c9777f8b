/* A Gaussian process over M and efConstruction: a parametric trend plus a smooth residual.
 *
 *     f(x) = level + sum_i beta_i t_i(x) + r(x)
 *
 * The t_i are the terms below, and each beta_i has a normal prior of its own. The level has an
 * almost flat prior. The residual has a Matern 3/2 kernel, since real surfaces have kinks:
 *
 *     cov(r(x), r(x')) = residual_sd^2 (1 + d) exp(-d),  d^2 = 3 ((du / l_u)^2 + (dv / l_v)^2)
 *
 * The trend lets two or three trials predict the whole space; the residual corrects it near them.
 */
#ifndef HT_SEARCH_GAUSSIAN_PROCESS_H
#define HT_SEARCH_GAUSSIAN_PROCESS_H

#include "search/engine.h"

#define HT_GP_SAMPLES 32

/* u = log(M / 16), v = log(efConstruction / 128) and w = 64 / efConstruction. The terms in w
 * model effects that level off as efConstruction grows. Crowding is M / efConstruction. */
enum {
    HT_TERM_U,
    HT_TERM_UU,
    HT_TERM_UUU,
    HT_TERM_V,
    HT_TERM_UV,
    HT_TERM_W,
    HT_TERM_WW,
    HT_TERM_UW,
    HT_TERM_CROWDING,
    HT_TERMS,
};

typedef struct {
    double mean, sd;
} ht_normal;

typedef struct {
    ht_normal terms[HT_TERMS];
    double residual_sd;
    double change; /* how far warm-start samples differ from new ones, in prior deviations */
} ht_prior;

typedef struct {
    double terms[HT_TERMS];
    bool warm; /* from a warm start */
} ht_features;

/* Starts as {.prior = ...}. */
typedef struct {
    ht_prior prior;
    size_t count;
    ht_features inputs[HT_GP_SAMPLES];
    ht_normal samples[HT_GP_SAMPLES];
    double factor[HT_GP_SAMPLES * HT_GP_SAMPLES]; /* L, where L L' is the samples' covariance */
    double residuals[HT_GP_SAMPLES];              /* L^-1 (samples - prior mean) */
} ht_gp;

typedef struct {
    ht_features input;
    ht_normal value;
    double explained[HT_GP_SAMPLES]; /* L^-1 (covariance with the samples) */
} ht_prediction;

void ht_gp_add(ht_gp *model, ht_graph_params params, ht_normal sample); /* ignored once full */
/* A sample from before the data changed: the surface had a similar shape at another level. */
void ht_gp_add_warm(ht_gp *model, ht_graph_params params, ht_normal sample);
/* Call once, after the last sample. If the samples contradict the prior, its deviations are
 * doubled for as long as that raises the marginal likelihood enough. */
void ht_gp_fit(ht_gp *model);
ht_prediction ht_gp_predict(const ht_gp *model, ht_graph_params params);
double ht_gp_covariance(const ht_gp *model, const ht_prediction *a, const ht_prediction *b);

#endif
