#include "search/model.h"

#include <math.h>

#include "common/memory.h"
#include "search/linear.h"

#define LEVEL_SD 3.0 /* about the first sample: next to nothing is assumed */
#define BUMP_WIDTH_U 0.6
#define BUMP_WIDTH_V 1.2
#define DOUBT_OF_A_WIDER_PRIOR 1.0 /* in log likelihood, for each doubling */

static ht_features site_of(ht_graph_params params) {
    double u = log(params.m / 16.0), v = log(params.efc / 128.0), w = 64.0 / params.efc;
    /* Powers grow no further than they do over the usual ranges. */
    double near_u = HT_CLAMP(u, -1.4, 1.4);
    if (w > 2)
        w = 2 + log(w / 2);
    return (ht_features){.terms = {u, u * near_u, near_u * near_u * near_u, v, u * v, w, w * w,
                                   near_u * w, (double)params.m / params.efc}};
}

static double trend(const ht_prior *prior, const ht_features *site) {
    double sum = 0;
    for (size_t i = 0; i < HT_TERMS; i++)
        sum += prior->terms[i].mean * site->terms[i];
    return sum;
}

static double prior_mean(const ht_model *model, const ht_features *site) {
    return model->samples[0].mean + trend(&model->prior, site) - trend(&model->prior, model->sites);
}

static double kernel(const ht_prior *prior, const ht_features *a, const ht_features *b) {
    double du = (a->terms[HT_TERM_U] - b->terms[HT_TERM_U]) / BUMP_WIDTH_U;
    double dv = (a->terms[HT_TERM_V] - b->terms[HT_TERM_V]) / BUMP_WIDTH_V;
    double distance = sqrt(3 * (du * du + dv * dv)); /* Matern 3/2: real surfaces have kinks */
    double shape = prior->bumps * prior->bumps * (1 + distance) * exp(-distance);
    for (size_t i = 0; i < HT_TERMS; i++)
        shape += prior->terms[i].sd * prior->terms[i].sd * a->terms[i] * b->terms[i];
    double change = LEVEL_SD * LEVEL_SD + prior->change * prior->change * shape;
    return LEVEL_SD * LEVEL_SD + shape + (a->earlier && b->earlier ? change : 0);
}

void ht_model_add(ht_model *model, ht_graph_params params, ht_normal sample) {
    if (model->count == HT_MODEL_SAMPLES)
        return;
    model->sites[model->count] = site_of(params);
    model->samples[model->count++] = sample;
}

void ht_model_add_earlier(ht_model *model, ht_graph_params params, ht_normal sample) {
    if (model->count == HT_MODEL_SAMPLES)
        return;
    ht_model_add(model, params, sample);
    model->sites[model->count - 1].earlier = true;
}

/* Gives the log likelihood of the samples. */
static double factorize(ht_model *model) {
    size_t n = model->count;
    for (size_t i = 0; i < n; i++) {
        for (size_t j = 0; j <= i; j++)
            model->factor[i * n + j] = kernel(&model->prior, &model->sites[i], &model->sites[j]);
        model->factor[i * n + i] += model->samples[i].sd * model->samples[i].sd;
        model->residuals[i] = model->samples[i].mean - prior_mean(model, &model->sites[i]);
    }
    ht_cholesky(model->factor, n);
    ht_solve_lower(model->factor, n, model->residuals);
    double likelihood = -ht_dot(model->residuals, model->residuals, n) / 2;
    for (size_t i = 0; i < n; i++)
        likelihood -= log(model->factor[i * n + i]);
    return likelihood;
}

void ht_model_fit(ht_model *model) {
    ht_prior least = model->prior, chosen = least;
    double best = -INFINITY;
    for (int trend = 0; trend <= 2; trend++) {
        for (int bumps = 0; bumps <= 3; bumps++) {
            model->prior.bumps = ldexp(least.bumps, bumps);
            for (size_t i = 0; i < HT_TERMS; i++)
                model->prior.terms[i].sd = ldexp(least.terms[i].sd, trend);
            double likelihood = factorize(model) - DOUBT_OF_A_WIDER_PRIOR * (bumps + trend);
            if (likelihood > best) {
                best = likelihood;
                chosen = model->prior;
            }
        }
    }
    model->prior = chosen;
    factorize(model);
}

double ht_model_covariance(const ht_model *model, const ht_forecast *a, const ht_forecast *b) {
    return kernel(&model->prior, &a->site, &b->site) -
           ht_dot(a->explained, b->explained, model->count);
}

ht_forecast ht_model_forecast(const ht_model *model, ht_graph_params params) {
    ht_forecast out = {.site = site_of(params)};
    for (size_t i = 0; i < model->count; i++)
        out.explained[i] = kernel(&model->prior, &model->sites[i], &out.site);
    ht_solve_lower(model->factor, model->count, out.explained);
    out.value.mean =
        prior_mean(model, &out.site) + ht_dot(out.explained, model->residuals, model->count);
    out.value.sd = sqrt(fmax(ht_model_covariance(model, &out, &out), 1e-12));
    return out;
}
