#include "search/gaussian_process.h"

#include <math.h>

#include "common/memory.h"
#include "search/linear.h"

/* Chosen on the four surfaces in bench/surfaces. */
#define LEVEL_SD 3.0 /* around the first sample, so the level is almost free */
#define LENGTH_SCALE_U 0.6
#define LENGTH_SCALE_V 1.2
#define WIDENING_PENALTY 1.0 /* in log likelihood, for each doubling */

static ht_features features_of(ht_graph_params params) {
    double u = log(params.m / 16.0), v = log(params.efc / 128.0), w = 64.0 / params.efc;
    /* Outside the default ranges, the higher powers are damped so that they cannot dominate. */
    double near_u = HT_CLAMP(u, -1.4, 1.4);
    if (w > 2)
        w = 2 + log(w / 2);
    return (ht_features){.terms = {u, u * near_u, near_u * near_u * near_u, v, u * v, w, w * w,
                                   near_u * w, (double)params.m / params.efc}};
}

static double trend(const ht_prior *prior, const ht_features *input) {
    double sum = 0;
    for (size_t i = 0; i < HT_TERMS; i++)
        sum += prior->terms[i].mean * input->terms[i];
    return sum;
}

static double prior_mean(const ht_gp *model, const ht_features *input) {
    return model->samples[0].mean + trend(&model->prior, input) -
           trend(&model->prior, model->inputs);
}

static double kernel(const ht_prior *prior, const ht_features *a, const ht_features *b) {
    double du = (a->terms[HT_TERM_U] - b->terms[HT_TERM_U]) / LENGTH_SCALE_U;
    double dv = (a->terms[HT_TERM_V] - b->terms[HT_TERM_V]) / LENGTH_SCALE_V;
    double distance = sqrt(3 * (du * du + dv * dv));
    double shape = prior->residual_sd * prior->residual_sd * (1 + distance) * exp(-distance);
    for (size_t i = 0; i < HT_TERMS; i++)
        shape += prior->terms[i].sd * prior->terms[i].sd * a->terms[i] * b->terms[i];
    double change = LEVEL_SD * LEVEL_SD + prior->change * prior->change * shape;
    return LEVEL_SD * LEVEL_SD + shape + (a->warm && b->warm ? change : 0);
}

void ht_gp_add(ht_gp *model, ht_graph_params params, ht_normal sample) {
    if (model->count == HT_GP_SAMPLES)
        return;
    model->inputs[model->count] = features_of(params);
    model->samples[model->count++] = sample;
}

void ht_gp_add_warm(ht_gp *model, ht_graph_params params, ht_normal sample) {
    if (model->count == HT_GP_SAMPLES)
        return;
    ht_gp_add(model, params, sample);
    model->inputs[model->count - 1].warm = true;
}

/* Gives the log likelihood of the samples. */
static double factorize(ht_gp *model) {
    size_t n = model->count;
    for (size_t i = 0; i < n; i++) {
        for (size_t j = 0; j <= i; j++)
            model->factor[i * n + j] = kernel(&model->prior, &model->inputs[i], &model->inputs[j]);
        model->factor[i * n + i] += model->samples[i].sd * model->samples[i].sd;
        model->residuals[i] = model->samples[i].mean - prior_mean(model, &model->inputs[i]);
    }
    ht_cholesky(model->factor, n);
    ht_solve_lower(model->factor, n, model->residuals);
    double likelihood = -ht_dot(model->residuals, model->residuals, n) / 2;
    for (size_t i = 0; i < n; i++)
        likelihood -= log(model->factor[i * n + i]);
    return likelihood;
}

void ht_gp_fit(ht_gp *model) {
    ht_prior least = model->prior, chosen = least;
    double best = -INFINITY;
    for (int trend = 0; trend <= 2; trend++) {
        for (int residual_sd = 0; residual_sd <= 3; residual_sd++) {
            model->prior.residual_sd = ldexp(least.residual_sd, residual_sd);
            for (size_t i = 0; i < HT_TERMS; i++)
                model->prior.terms[i].sd = ldexp(least.terms[i].sd, trend);
            double likelihood = factorize(model) - WIDENING_PENALTY * (residual_sd + trend);
            if (likelihood > best) {
                best = likelihood;
                chosen = model->prior;
            }
        }
    }
    model->prior = chosen;
    factorize(model);
}

double ht_gp_covariance(const ht_gp *model, const ht_prediction *a, const ht_prediction *b) {
    return kernel(&model->prior, &a->input, &b->input) -
           ht_dot(a->explained, b->explained, model->count);
}

ht_prediction ht_gp_predict(const ht_gp *model, ht_graph_params params) {
    ht_prediction out = {.input = features_of(params)};
    for (size_t i = 0; i < model->count; i++)
        out.explained[i] = kernel(&model->prior, &model->inputs[i], &out.input);
    ht_solve_lower(model->factor, model->count, out.explained);
    out.value.mean =
        prior_mean(model, &out.input) + ht_dot(out.explained, model->residuals, model->count);
    out.value.sd = sqrt(fmax(ht_gp_covariance(model, &out, &out), 1e-12));
    return out;
}
