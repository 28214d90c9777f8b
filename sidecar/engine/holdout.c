#include "engine/holdout.h"

#include <math.h>
#include <stdlib.h>

#include "common/memory.h"
#include "workload/parallel.h"
#include "workload/query_set.h"
#include "workload/synthetic.h"

/* These keep the cost to seconds of one core, and in proportion to that of reading all rows. */
#define MOST_ROWS 20000
#define SAMPLED_SHARE 0.35
#define LEAST_BYTES (10 * HT_MIB)
#define MOST_BYTES (32 * HT_MIB)
#define MOST_M 64
#define MOST_EFC 200
#define MOST_K 100
#define MOST_GRAPHS 8
#define MOST_EF 640

#define MOST_QUERIES 3000 /* unseen rows; there are twice as many synthetic queries */
#define LEAST_QUERIES 500
#define FEW_MISSED 0.012 /* a share below which the factor is mostly noise */
#define MOST_MISSED 0.99
#define PRIOR_MISSES                                                                               \
    5.0 /* added to both counts, so that a handful of misses gives no wild ratio                   \
         */
/* A short step leaves queries where rows are, so its factor changes least as the rows grow. Where
 * such queries hardly ever miss, as among text embeddings, they measure too little. */
#define SHORT_STEP 0.5
#define LONG_STEP 1.0
#define TOO_EASY_FACTOR 2.8
/* The factor's error for each e-fold of rows beyond the sample, from 10,000 to 100,000 rows of the
 * data sets in docs/measuring.md. */
#define ERROR_PER_GROWTH 0.07
#define MOST_GROWTH_ERROR 0.25

/* Graphs over consecutive rows, as segments are. */
typedef struct {
    const ht_holdout_plan *plan;
    ht_library_setup setup;
    ht_vector_space space;
    ht_vectors rows, unseen; /* prepared */
    size_t graph_count, k, queries;
    ht_graph *graphs[MOST_GRAPHS];
    ht_error errors[MOST_GRAPHS];
} model;

static const ht_library *any_library(void) {
    return ht_library_hnswlib() ? ht_library_hnswlib() : ht_library_faiss();
}

size_t ht_holdout_sample_rows(size_t rows, size_t dim) {
    size_t row_bytes = dim * sizeof(float), share = (size_t)(SAMPLED_SHARE * (double)rows);
    size_t fitting = HT_CLAMP(share, LEAST_BYTES / row_bytes, MOST_BYTES / row_bytes);
    fitting = HT_MAX(fitting, (size_t)HT_MIN_INDEXED_ROWS);
    return any_library() ? HT_MIN(fitting, MOST_ROWS) + HT_MIN(rows / 5, MOST_QUERIES) : 0;
}

ht_graph_params ht_holdout_typical_trial(ht_search_space space, ht_graph_params today) {
    bool usual = today.m >= 12 && today.m <= 32 && today.efc >= 64;
    ht_graph_params params = usual ? today : (ht_graph_params){16, 128};
    return (ht_graph_params){HT_CLAMP(params.m, space.m.lo, space.m.hi),
                             HT_CLAMP(params.efc, space.efc.lo, space.efc.hi)};
}

static size_t first_row(const model *self, size_t graph) {
    return self->rows.count * graph / self->graph_count;
}

/* Each graph has one thread, since several would build another graph each time. */
static void build_graph(void *context, size_t graph, size_t thread) {
    (void)thread;
    model *self = context;
    const ht_holdout_plan *plan = self->plan;
    size_t first = first_row(self, graph);
    ht_graph_params params = {HT_CLAMP(plan->params.m, 2, MOST_M),
                              HT_MIN(plan->params.efc, MOST_EFC)};
    ht_graph_build(self->setup, self->space, ht_vectors_row(&self->rows, first),
                   first_row(self, graph + 1) - first, params, plan->stop, &self->graphs[graph],
                   &self->errors[graph]);
}

static ht_code build_model(model *self, const ht_vectors *sample, ht_random *random,
                           ht_error *err) {
    size_t wanted = HT_MIN(self->queries, sample->count / 4);
    for (size_t i = 0; i < sample->count; i++) {
        bool held = ht_random_below(random, sample->count - i) < wanted - self->unseen.count;
        ht_vectors_append(held ? &self->unseen : &self->rows, ht_vectors_row(sample, i), 1);
    }
    ht_graph_prepare(self->space, self->rows.values, self->rows.count);
    const ht_layout *layout = self->plan->layout;
    double segments =
        (double)ht_layout_indexed_rows(layout) / (double)HT_MAX(ht_layout_typical(layout), 1);
    self->graph_count = (size_t)HT_CLAMP(lround(segments), 1, MOST_GRAPHS);
    ht_parallel_run(HT_MIN(self->graph_count, 2), self->graph_count, build_graph, self);
    for (size_t i = 0; i < self->graph_count; i++)
        if (!self->graphs[i])
            return (*err = self->errors[i]).code;
    return HT_OK;
}

typedef struct {
    int64_t id;
    float score; /* lower is nearer */
} scored_row;

static int nearest_first(const void *left, const void *right) {
    float a = ((const scored_row *)left)->score, b = ((const scored_row *)right)->score;
    return (a > b) - (a < b);
}

/* Searches every graph, and merges as Milvus does. Gives the number of rows found. */
static ht_code search_model(const model *self, const float *query, size_t k, int64_t *ids,
                            float *scores, size_t *found, ht_error *err) {
    scored_row all[MOST_GRAPHS * (HT_SYNTHETIC_NEIGHBOURS + 1)];
    float sign = self->space.metric == HT_L2 ? 1 : -1;
    size_t count = 0;
    for (size_t graph = 0; graph < self->graph_count; graph++) {
        ht_answers answers = {.ids = ids, .scores = scores, .found = found};
        HT_TRY(ht_graph_search(self->graphs[graph], query, 1, k, 1, &answers, err));
        for (size_t i = 0; i < *found; i++)
            all[count++] = (scored_row){ids[i] + (int64_t)first_row(self, graph), sign * scores[i]};
    }
    if (self->graph_count > 1)
        qsort(all, count, sizeof *all, nearest_first);
    *found = HT_MIN(count, k);
    for (size_t i = 0; i < *found; i++) {
        ids[i] = all[i].id;
        scores[i] = sign * all[i].score;
    }
    return ht_stop_check(self->plan->stop, err);
}

static void set_ef(const model *self, int ef) {
    for (size_t i = 0; i < self->graph_count; i++)
        ht_graph_set_ef(self->graphs[i], ef);
}

/* The rows x, a and b of a synthetic query. */
typedef struct {
    const float *x, *a, *b;
} recipe;

/* Finds the neighbours through the index, as is done on the index in service. */
static ht_code pick_recipes(const model *self, ht_random *random, recipe *out, size_t *count,
                            ht_error *err) {
    int64_t ids[HT_SYNTHETIC_NEIGHBOURS + 1];
    float scores[HT_COUNT(ids)];
    set_ef(self, (int)HT_COUNT(ids));
    for (size_t i = 0; i < 2 * self->queries; i++) {
        const float *x = ht_vectors_row(&self->rows, ht_random_below(random, self->rows.count));
        size_t found, rank_a, rank_b;
        HT_TRY(search_model(self, x, HT_COUNT(ids), ids, scores, &found, err));
        if (found < 3)
            continue;
        ht_synthetic_pick(random, found - 1, &rank_a, &rank_b);
        out[(*count)++] = (recipe){x, ht_vectors_row(&self->rows, (size_t)ids[1 + rank_a]),
                                   ht_vectors_row(&self->rows, (size_t)ids[1 + rank_b])};
    }
    return HT_OK;
}

static void solve(const model *self, const ht_vectors *queries, ht_query_set *query_set) {
    ht_query_set_open(query_set, self->space, queries->values, queries->count, self->k);
    int64_t *ids = ht_alloc(self->rows.count, sizeof *ids);
    for (size_t i = 0; i < self->rows.count; i++)
        ids[i] = (int64_t)i;
    ht_query_set_add_rows(query_set, self->rows.values, ids, self->rows.count);
    ht_truth_finish(query_set->truth);
    free(ids);
}

static void solve_synthetic(const model *self, const recipe *recipes, size_t count, double step,
                            ht_query_set *query_set) {
    size_t dim = self->space.dim;
    bool binary = self->plan->space.type == HT_BINARY;
    ht_vectors queries = {ht_alloc(count, dim * sizeof(float)), count, dim, count};
    for (size_t i = 0; i < count; i++) {
        float *query = ht_vectors_row(&queries, i);
        ht_synthetic_query(recipes[i].x, recipes[i].a, recipes[i].b, step, dim, HT_FLOAT32,
                           binary ? HT_L2 : self->space.metric, query);
        for (size_t j = 0; binary && j < dim; j++) /* bits, which COSINE has scaled */
            query[j] =
                (float)((recipes[i].x[j] > 0) + (recipes[i].a[j] > 0) > (recipes[i].b[j] > 0));
    }
    solve(self, &queries, query_set);
    ht_vectors_free(&queries);
}

/* The share of neighbours that are missed at each ef of the ladder, and its standard error. */
typedef struct {
    size_t count;
    struct {
        int ef;
        double missed, se;
    } rungs[HT_CORRECTION_POINTS];
} miss_curve;

/* Takes `rungs` values of ef; or if that is 0, as many as show any misses to speak of. */
static ht_code measure_curve(const model *self, const ht_query_set *query_set, size_t rungs,
                             miss_curve *out, ht_error *err) {
    size_t count = query_set->queries.count, found;
    ht_hits *hits = ht_alloc(count, sizeof *hits);
    int64_t ids[MOST_K];
    float scores[MOST_K];
    ht_code code = HT_OK;
    out->count = 0;
    for (int ef = (int)self->k; code == HT_OK; ef *= 2) {
        set_ef(self, ef);
        for (size_t i = 0; code == HT_OK && i < count; i++) {
            code = search_model(self, ht_vectors_row(&query_set->queries, i), self->k, ids, scores,
                                &found, err);
            hits[i] = ht_truth_score(query_set->truth, i, ids, scores, code == HT_OK ? found : 0);
        }
        double recall;
        ht_recall_summarize(hits, count, &recall, &out->rungs[out->count].se);
        out->rungs[out->count].ef = ef;
        out->rungs[out->count++].missed = 1 - recall;
        if (rungs ? out->count == rungs : 1 - recall < FEW_MISSED || 2 * ef > MOST_EF)
            break;
    }
    free(hits);
    return code;
}

static void divide_curves(const model *self, const miss_curve *unseen, const miss_curve *synthetic,
                          ht_correction *out) {
    const ht_holdout_plan *plan = self->plan;
    double prior = PRIOR_MISSES / (double)(self->unseen.count * self->k);
    double growth = (double)ht_layout_rows(plan->layout) / (double)self->rows.count;
    double growth_error = fmin(ERROR_PER_GROWTH * log(fmax(growth, 1)), MOST_GROWTH_ERROR);
    out->count = unseen->count;
    for (size_t i = 0; i < unseen->count; i++) {
        double theirs = fmin(unseen->rungs[i].missed + prior, MOST_MISSED);
        double ours = fmin(synthetic->rungs[i].missed + prior, MOST_MISSED);
        double noise = hypot(unseen->rungs[i].se / theirs, synthetic->rungs[i].se / ours);
        out->points[i].ef = unseen->rungs[i].ef * (double)plan->k / (double)self->k;
        out->points[i].missed = ours;
        out->points[i].unseen =
            (ht_miss_factor){log1p(-theirs) / log1p(-ours), hypot(noise, growth_error)};
    }
}

/* At the ef where unseen rows first reach a recall of about 0.95. */
static double typical_factor(const miss_curve *unseen, const ht_correction *correction) {
    size_t at = 0;
    while (at + 1 < unseen->count && unseen->rungs[at].missed > 0.07)
        at++;
    return correction->points[at].unseen.factor;
}

static ht_code compare_queries(const model *self, ht_random *random, double *step,
                               ht_correction *out, ht_error *err) {
    recipe *recipes = ht_alloc(2 * self->queries, sizeof *recipes);
    size_t count = 0;
    miss_curve unseen, synthetic;
    ht_query_set query_set;
    solve(self, &self->unseen, &query_set);
    ht_code code = measure_curve(self, &query_set, 0, &unseen, err);
    ht_query_set_close(&query_set);
    if (code == HT_OK)
        code = pick_recipes(self, random, recipes, &count, err);

    bool choosing = *step == 0;
    if (choosing) /* half a step is no value of a bit */
        *step = self->plan->space.type == HT_BINARY ? LONG_STEP : SHORT_STEP;
    while (code == HT_OK && count > 0) {
        /* A few tell whether the short step will do. */
        solve_synthetic(self, recipes, choosing ? (count + 3) / 4 : count, *step, &query_set);
        code = measure_curve(self, &query_set, unseen.count, &synthetic, err);
        ht_query_set_close(&query_set);
        if (code == HT_OK)
            divide_curves(self, &unseen, &synthetic, out);
        if (code != HT_OK || !choosing)
            break;
        choosing = false;
        if (typical_factor(&unseen, out) >= TOO_EASY_FACTOR)
            *step = LONG_STEP;
    }
    free(recipes);
    return code;
}

ht_code ht_holdout_measure(const ht_holdout_plan *plan, const ht_vectors *sample, double *step,
                           ht_correction *out, ht_error *err) {
    *out = (ht_correction){0};
    if (!any_library() || sample->count < HT_MIN_INDEXED_ROWS) {
        *step = *step > 0 ? *step : LONG_STEP;
        return HT_OK;
    }
    /* On zeros and ones L2 is HAMMING, and COSINE ranks much as JACCARD does. */
    ht_metric metric = plan->space.metric == HT_HAMMING   ? HT_L2
                       : plan->space.metric == HT_JACCARD ? HT_COSINE
                                                          : plan->space.metric;
    /* A search whose filter keeps a share p of the rows goes as deep as one for k / p without. */
    double deep = (double)plan->k / plan->matching_share;
    model self = {
        .plan = plan,
        .setup = {any_library(), HT_SIMD_BEST, 1, NULL},
        .space = {HT_FLOAT32, sample->dim, metric},
        .rows.dim = sample->dim,
        .unseen.dim = sample->dim,
        .k = (size_t)fmin(round(deep), MOST_K),
        .queries = HT_CLAMP(HT_MIN(3 * plan->queries / 2, HT_MAX(sample->count / 4, plan->queries)),
                            LEAST_QUERIES, MOST_QUERIES)};
    ht_random random = ht_random_make(plan->seed, "holdout");
    ht_code code = build_model(&self, sample, &random, err);
    if (code == HT_OK)
        code = compare_queries(&self, &random, step, out, err);
    for (size_t i = 0; i < self.graph_count; i++)
        ht_graph_free(self.graphs[i]);
    ht_vectors_free(&self.rows);
    ht_vectors_free(&self.unseen);
    return code == HT_OK ? HT_OK : ht_wrap(err, "measuring how far synthetic queries are off");
}
