/* A Gaussian process over M and efConstruction: a trend of a few terms, and smooth residual_sd on
 * it. */
#ifndef HT_SEARCH_GAUSSIAN_PROCESS_H
#define HT_SEARCH_GAUSSIAN_PROCESS_H

#include "search/engine.h"

#define HT_GP_SAMPLES 32

/* With u = log(M / 16), v = log(efConstruction / 128), and w = 64 / efConstruction, which stands
 * for what saturates. Crowding is M / efConstruction. */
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
    double residual_sd; /* their standard deviation */
    double change; /* how far earlier samples are from today's, in units of all those deviations */
} ht_prior;

typedef struct {
    double terms[HT_TERMS];
    bool warm;
} ht_features;

/* Starts as {.prior = ...}. */
typedef struct {
    ht_prior prior;
    size_t count;
    ht_features inputs[HT_GP_SAMPLES];
    ht_normal samples[HT_GP_SAMPLES];
    double factor[HT_GP_SAMPLES * HT_GP_SAMPLES], residuals[HT_GP_SAMPLES];
} ht_gp;

typedef struct {
    ht_features input;
    ht_normal value;
    double explained[HT_GP_SAMPLES];
} ht_prediction;

void ht_gp_add(ht_gp *model, ht_graph_params params, ht_normal sample); /* ignored once full */
/* A sample from before the data changed: of a like shape, at an unknown level. */
void ht_gp_add_warm(ht_gp *model, ht_graph_params params, ht_normal sample);
/* Call once, after the last sample. It widens the prior as far as the samples contradict it. */
void ht_gp_fit(ht_gp *model);
ht_prediction ht_gp_predict(const ht_gp *model, ht_graph_params params);
double ht_gp_covariance(const ht_gp *model, const ht_prediction *a, const ht_prediction *b);

#endif
