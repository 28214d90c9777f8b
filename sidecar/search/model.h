/* A Gaussian process over M and efConstruction: a trend of a few terms, and smooth bumps on it. */
#ifndef HT_SEARCH_MODEL_H
#define HT_SEARCH_MODEL_H

#include "search/engine.h"

#define HT_MODEL_SAMPLES 32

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
    double bumps;  /* their standard deviation */
    double change; /* how far earlier samples are from today's, in units of all those deviations */
} ht_prior;

typedef struct {
    double terms[HT_TERMS];
    bool earlier;
} ht_features;

/* Starts as {.prior = ...}. */
typedef struct {
    ht_prior prior;
    size_t count;
    ht_features sites[HT_MODEL_SAMPLES];
    ht_normal samples[HT_MODEL_SAMPLES];
    double factor[HT_MODEL_SAMPLES * HT_MODEL_SAMPLES], residuals[HT_MODEL_SAMPLES];
} ht_model;

typedef struct {
    ht_features site;
    ht_normal value;
    double explained[HT_MODEL_SAMPLES];
} ht_forecast;

void ht_model_add(ht_model *model, ht_graph_params params,
                  ht_normal sample); /* ignored once full */
/* A sample from before the data changed: of a like shape, at an unknown level. */
void ht_model_add_earlier(ht_model *model, ht_graph_params params, ht_normal sample);
/* Call once, after the last sample. It widens the prior as far as the samples contradict it. */
void ht_model_fit(ht_model *model);
ht_forecast ht_model_forecast(const ht_model *model, ht_graph_params params);
double ht_model_covariance(const ht_model *model, const ht_forecast *a, const ht_forecast *b);

#endif
