#include "search/hardness.h"

#include <math.h>
#include <stdlib.h>

#include "common/memory.h"
#include "search/linear.h"

/* These values are choices; none is fitted to data. */
#define BORDERLINE_SHARE 0.05
#define EF_STEP_FACTOR 1.6
#define FEWEST_EF_STEPS 3
#define USUAL_PASS_MARK 0.95

/* The whole part of an effort is the number of steps of ef below the least that passes. The
 * fraction grows with the misses on the way, which orders the queries of one step. */
static ht_code measure_effort(ht_evaluator *eval, ht_index *index, ht_query_role set, ht_range efs,
                              double *efforts) {
    ht_engine *engine = eval->engine;
    size_t count = engine->traits.queries[set], failing = count;
    double mark =
        eval->target->min_hard_recall > 0 ? eval->target->min_hard_recall : USUAL_PASS_MARK;
    double *recalls = ht_alloc(count, sizeof *recalls), *misses = ht_alloc(count, sizeof *misses);
    ht_probe_request request = {.ef = efs.lo, .set = set, .query_recalls = recalls};
    ht_code code = HT_OK;
    for (int step = 0; step < FEWEST_EF_STEPS || (double)failing > HT_HARD_SHARE * (double)count;
         step++) {
        ht_probe probe;
        eval->probes++;
        code = engine->probe(engine, index, &request, &probe, eval->err);
        failing = 0;
        for (size_t i = 0; i < count; i++) {
            bool fails = efforts[i] == step && recalls[i] < mark - 1e-9;
            efforts[i] += fails;
            failing += fails;
            misses[i] += fmax(0, 1 - recalls[i]);
        }
        if (code != HT_OK || request.ef == efs.hi)
            break;
        request.ef = HT_MIN((int)ceil(request.ef * EF_STEP_FACTOR), efs.hi);
    }
    for (size_t i = 0; i < count; i++)
        efforts[i] += misses[i] / (1 + misses[i]);
    free(recalls);
    free(misses);
    return code;
}

typedef struct {
    double value;
    size_t query;
} rated_query;

static int hardest_first(const void *left, const void *right) {
    const rated_query *a = left, *b = right;
    if (a->value != b->value)
        return a->value < b->value ? 1 : -1;
    return a->query < b->query ? -1 : 1;
}

/* Among the queries that `sample` has a value for: marks the hardest, and gives each its rank
 * about the middle one. Equal values share a rank. */
static void rank(const double *values, const double *sample, size_t count, ht_query_grade *grades,
                 double *ranks) {
    rated_query *order = ht_alloc(count, sizeof *order);
    size_t size = 0;
    for (size_t i = 0; i < count; i++)
        if (!isnan(sample[i]))
            order[size++] = (rated_query){values[i], i};
    qsort(order, size, sizeof *order, hardest_first);
    for (size_t first = 0, end = 0; first < size; first = end) {
        while (end < size && order[end].value == order[first].value)
            end++;
        for (size_t i = first; i < end; i++) {
            double past_line = (double)i - HT_HARD_SHARE * (double)size;
            grades[order[i].query] = (ht_query_grade){
                .hard = past_line < -1e-9,
                .borderline = fabs(past_line) <= fmax(1, BORDERLINE_SHARE * (double)size)};
            ranks[order[i].query] = ((double)(first + end) - (double)size) / 2;
        }
    }
    free(order);
}

static ht_hardness compare(const double *efforts, const double *steiner, size_t count,
                           const ht_query_grade *grades, const double *ranks) {
    ht_query_grade *by_effort = ht_alloc(count, sizeof *by_effort);
    double *others = ht_alloc(count, sizeof *others), marked = 0, shared = 0;
    rank(efforts, steiner, count, by_effort, others);
    for (size_t i = 0; i < count; i++) {
        marked += grades[i].hard;
        shared += grades[i].hard && by_effort[i].hard;
    }
    double spread = sqrt(ht_dot(ranks, ranks, count) * ht_dot(others, others, count));
    ht_hardness out = {"steiner", spread > 0 ? ht_dot(ranks, others, count) / spread : NAN,
                       marked > 0 ? shared / marked : NAN};
    free(by_effort);
    free(others);
    return out;
}

static bool any_known(const double *values, size_t count) {
    for (size_t i = 0; values && i < count; i++)
        if (!isnan(values[i]))
            return true;
    return false;
}

ht_code ht_hardness_grade(ht_evaluator *eval, ht_test_index *tested, ht_query_role set,
                          ht_range efs, const double *steiner, ht_hardness *out) {
    size_t count = eval->engine->traits.queries[set];
    if (eval->engine->traits.gives_hard_recall || count == 0 || tested->grades[set])
        return HT_OK;
    if (!any_known(steiner, count))
        steiner = NULL;
    double *efforts = ht_alloc(count, sizeof *efforts), *ranks = ht_alloc(count, sizeof *ranks);
    ht_code code = HT_OK;
    if (!steiner || out)
        code = measure_effort(eval, tested->index, set, efs, efforts);
    if (code == HT_OK) {
        const double *values = steiner ? steiner : efforts;
        tested->grades[set] = ht_alloc(count, sizeof(ht_query_grade));
        rank(values, values, count, tested->grades[set], ranks);
        if (out)
            *out = steiner ? compare(efforts, steiner, count, tested->grades[set], ranks)
                           : (ht_hardness){"effort", NAN, NAN};
    }
    free(efforts);
    free(ranks);
    return code;
}
