#include "workload/truth.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "common/memory.h"
#include "workload/scan.h"

/* A server sums in float32, so its score strays further than one rounding. */
#define SERVER_TOLERANCES 4

struct ht_truth {
    ht_nearest_shape shape;
    size_t query_count;
    ht_nearest *lists;
    ht_neighbour *storage; /* of all the lists */
    int64_t *sorted_ids;   /* shape.keep for each query, once finished */
    ht_scan *scan;         /* NULL once finished */
};

ht_truth *ht_truth_new(const ht_vectors *queries, ht_metric metric, size_t k) {
    ht_truth *truth = ht_alloc(1, sizeof *truth);
    truth->shape = ht_nearest_shape_make(metric, k);
    truth->query_count = queries->count;
    size_t room = truth->shape.keep + truth->shape.max_unsorted;
    truth->storage = ht_alloc(queries->count, room * sizeof *truth->storage);
    truth->lists = ht_alloc(queries->count, sizeof *truth->lists);
    for (size_t i = 0; i < queries->count; i++)
        truth->lists[i] = (ht_nearest){.rows = truth->storage + i * room, .reach = INFINITY};
    truth->scan = ht_scan_new(queries, truth->shape, truth->lists);
    return truth;
}

void ht_truth_add(ht_truth *truth, const float *rows, const int64_t *ids, size_t count) {
    ht_scan_add(truth->scan, rows, ids, count);
}

static int ascending_ids(const void *left, const void *right) {
    int64_t a = *(const int64_t *)left, b = *(const int64_t *)right;
    return (a > b) - (a < b);
}

void ht_truth_finish(ht_truth *truth) {
    if (!truth->scan)
        return;
    ht_scan_finish(truth->scan);
    ht_scan_free(truth->scan);
    truth->scan = NULL;
    truth->sorted_ids = ht_alloc(truth->query_count, truth->shape.keep * sizeof(int64_t));
    for (size_t query = 0; query < truth->query_count; query++) {
        const ht_nearest *list = &truth->lists[query];
        int64_t *ids = truth->sorted_ids + query * truth->shape.keep;
        for (size_t i = 0; i < list->count; i++)
            ids[i] = list->rows[i].id;
        qsort(ids, list->count, sizeof *ids, ascending_ids);
    }
}

void ht_truth_free(ht_truth *truth) {
    if (!truth)
        return;
    ht_scan_free(truth->scan);
    free(truth->lists);
    free(truth->storage);
    free(truth->sorted_ids);
    free(truth);
}

const ht_neighbour *ht_truth_neighbours(const ht_truth *truth, size_t query, size_t *count) {
    *count = HT_MIN(truth->lists[query].count, truth->shape.k);
    return truth->lists[query].rows;
}

const ht_neighbour *ht_truth_kept(const ht_truth *truth, size_t query, size_t *count) {
    *count = truth->lists[query].count;
    return truth->lists[query].rows;
}

size_t ht_truth_room(const ht_truth *truth) {
    return truth->shape.keep;
}

void ht_truth_restore(ht_truth *truth, size_t query, const ht_neighbour *rows, size_t count) {
    memcpy(truth->lists[query].rows, rows, count * sizeof *rows);
    truth->lists[query].count = count;
}

/* Whether a row that the list lacks may be one of the ties for which it had no room. */
static bool is_dropped_tie(const ht_truth *truth, const ht_nearest *list, float score) {
    if (list->count < truth->shape.keep)
        return false;
    ht_metric metric = truth->shape.metric;
    double distance = metric == HT_IP || metric == HT_COSINE ? -score : score;
    double kth = list->rows[truth->shape.k - 1].distance;
    return fabs(distance - kth) <= SERVER_TOLERANCES * ht_nearest_tolerance(metric, kth);
}

/* How many of the list's rows are as near as its `rank`-th. */
static size_t rows_as_near_as(const ht_truth *truth, const ht_nearest *list, size_t rank) {
    double distance = list->rows[rank - 1].distance;
    distance += ht_nearest_tolerance(truth->shape.metric, distance);
    while (rank < list->count && list->rows[rank].distance <= distance)
        rank++;
    return rank;
}

ht_hits ht_truth_score(const ht_truth *truth, size_t query, const int64_t *ids, const float *scores,
                       size_t count) {
    return ht_truth_score_nearest(truth, query, truth->shape.k, ids, scores, count);
}

ht_hits ht_truth_score_nearest(const ht_truth *truth, size_t query, size_t depth,
                               const int64_t *ids, const float *scores, size_t count) {
    const ht_nearest *list = &truth->lists[query];
    const int64_t *kept = truth->sorted_ids + query * truth->shape.keep;
    int64_t *found = ht_alloc(count, sizeof *found);
    size_t found_count = 0, distinct = 0;
    for (size_t i = 0; i < count; i++)
        if (bsearch(&ids[i], kept, list->count, sizeof *kept, ascending_ids) ||
            (scores && is_dropped_tie(truth, list, scores[i])))
            found[found_count++] = ids[i];
    qsort(found, found_count, sizeof *found, ascending_ids);
    for (size_t i = 0; i < found_count; i++)
        distinct += i == 0 || found[i] != found[i - 1];
    size_t wanted = HT_MIN(list->count, depth);
    size_t near = wanted && depth < truth->shape.k ? rows_as_near_as(truth, list, wanted) : 0;
    if (near > 0 && near < list->count) {
        distinct = 0;
        for (size_t i = 0; i < near; i++)
            distinct += bsearch(&list->rows[i].id, found, found_count, sizeof *found,
                                ascending_ids) != NULL;
    }
    free(found);
    return (ht_hits){.hits = HT_MIN(distinct, wanted), .wanted = wanted};
}

void ht_recall_summarize(const ht_hits *hits, size_t count, double *recall,
                         double *standard_error) {
    double found = 0, wanted = 0, squares = 0;
    for (size_t i = 0; i < count; i++) {
        found += (double)hits[i].hits;
        wanted += (double)hits[i].wanted;
    }
    *recall = wanted > 0 ? found / wanted : 1;
    /* The error of a ratio of totals; that of a plain mean when all queries want as many. */
    for (size_t i = 0; i < count; i++) {
        double residual = (double)hits[i].hits - *recall * (double)hits[i].wanted;
        squares += residual * residual;
    }
    *standard_error =
        count > 1 && wanted > 0 ? sqrt(squares * (double)count / (double)(count - 1)) / wanted : 0;
}
