#include "operator/judge.h"

#include <string.h>

#include "common/memory.h"
#include "job/result_parts.h"
#include "search/drift.h"

#define HEAVY_DELETION 0.3

/* Results that are stored already give an ef for any index, so its type counts too. */
bool ht_result_takes_ef(const cJSON *result) {
    const cJSON *current = ht_json_get(result, "current");
    const char *type = ht_json_string(current, "index_type", "HNSW");
    if (!ht_text_starts_with(type, "HNSW") && strcmp(type, "AUTOINDEX") != 0)
        return false;
    return !current || ht_json_get(current, "ef") || ht_result_ef_to_send(result);
}

bool ht_result_is_provisional(const cJSON *result) {
    if (cJSON_IsBool(ht_json_get(result, "provisional")))
        return ht_json_is_true(result, "provisional");
    const cJSON *queries = ht_json_get(ht_json_get(result, "current"), "queries");
    if (!queries)
        queries = ht_json_get(result, "queries");
    return !ht_json_says(queries, "source", "file") &&
           !ht_json_says(queries, "source", "collection");
}

const cJSON *ht_result_best_point(const cJSON *result) {
    const cJSON *current = ht_json_get(result, "current");
    return ht_result_takes_ef(result) ? ht_json_get(current, "at_best_ef") : current;
}

bool ht_result_has_enough_ef(const cJSON *result) {
    const cJSON *current = ht_json_get(result, "current");
    if (!ht_result_takes_ef(result))
        return ht_json_is_true(current, "meets_target");
    return ht_json_get(current, "ef_for_target") ||
           ht_json_is_true(ht_json_get(current, "at_ef_to_send"), "meets_target");
}

int ht_result_ef_to_send(const cJSON *result) {
    const cJSON *current = ht_json_get(result, "current");
    return ht_index_parameter(current,
                              ht_json_get(current, "ef_to_send") ? "ef_to_send" : "ef_for_target");
}

bool ht_result_same_index(const cJSON *a, const cJSON *b) {
    static const char *const keys[] = {"M", "efConstruction", "metric_type"};
    for (size_t i = 0; i < HT_COUNT(keys); i++) {
        const cJSON *first = ht_json_get(a, keys[i]), *second = ht_json_get(b, keys[i]);
        if ((first || second) && !cJSON_Compare(first, second, true))
            return false;
    }
    return ht_json_says(a, "index_type", ht_json_string(b, "index_type", ""));
}

bool ht_result_is_in_service(const cJSON *result) {
    const cJSON *recommended = ht_json_get(result, "recommended");
    return recommended && ht_result_same_index(recommended, ht_json_get(result, "current"));
}

static bool is_heavily_deleted(const cJSON *result) {
    const cJSON *source = ht_json_get(result, "source");
    return ht_json_number(source, "rows") <=
           (1 - HEAVY_DELETION) * ht_json_number(source, "stored_rows");
}

static ht_point point_of(const cJSON *object) {
    int ef = ht_index_parameter(object, "ef");
    return (ht_point){.ef = HT_MAX(ef, 1), .recall = ht_json_number(object, "recall")};
}

bool ht_audit_may_be_busy(const cJSON *audit, bool changed) {
    const cJSON *nearest = ht_json_get(audit, "nearest");
    return !changed && !ht_result_has_enough_ef(audit) &&
           !ht_json_says(nearest, "broken", "min-recall") &&
           !ht_json_says(nearest, "broken", "min-hard-recall");
}

static const char *judge_boundary(const cJSON *result, const cJSON *audit, bool changed,
                                  const ht_options *options) {
    const cJSON *as_tuned = ht_json_get(result, "as_tuned");
    bool was_enough = ht_json_is_true(as_tuned, "meets_target");
    if (!ht_result_has_enough_ef(audit))
        return was_enough && !ht_audit_may_be_busy(audit, changed)
                   ? (ht_result_takes_ef(audit) ? "no ef meets the target any more"
                                                : "the index in service no longer meets the target")
                   : NULL;
    /* A tuning job that met a busy Milvus must not leave its request Infeasible for good. */
    if (!was_enough && (changed || !ht_json_says(result, "status", "ok")))
        return "the index in service can now meet the target";
    if (!changed)
        return NULL;
    ht_point before = point_of(as_tuned);
    ht_point now = point_of(ht_result_best_point(audit));
    return ht_drift_loss(&options->target, &before, &now) > options->search.retune_tolerance
               ? "more than retune-tolerance of the objective is lost"
               : NULL;
}

/* Rows that go into new segments need no larger ef, but an index's size and build time grow with
 * them. */
static const char *judge_resources(const cJSON *result, const cJSON *audit,
                                   const ht_target *target) {
    const struct {
        const char *figure, *key;
        double limit;
    } limits[] = {{"index_bytes", "max-index-size", target->max_index_bytes},
                  {"build_s", "max-build-time", target->max_build_s}};
    const cJSON *recommended = ht_json_get(result, "recommended");
    const cJSON *nearest = ht_json_get(result, "nearest");
    double growth = ht_json_number(ht_json_get(audit, "source"), "rows") /
                    ht_json_number(ht_json_get(result, "as_tuned"), "rows");
    for (size_t i = 0; i < HT_COUNT(limits); i++) {
        double limit = limits[i].limit;
        if (limit > 0 && growth * ht_json_number(recommended, limits[i].figure) > limit)
            return "the recommended index has outgrown its limit on size or build time";
        if (ht_json_says(nearest, "broken", limits[i].key) &&
            growth * ht_json_number(nearest, limits[i].figure) <= limit)
            return "the nearest miss now fits its limit on size or build time";
    }
    return NULL;
}

const char *ht_judge_retune(const cJSON *result, const cJSON *audit, bool changed,
                            const ht_options *options) {
    const cJSON *recommended = ht_json_get(result, "recommended");
    const cJSON *now = ht_json_get(audit, "current");
    bool ours = recommended && ht_result_same_index(recommended, now);
    if (!ours && !ht_result_same_index(ht_json_get(result, "current"), now))
        return "another index is in service";
    if (is_heavily_deleted(audit) && !is_heavily_deleted(result))
        return "30% or more of the stored rows are deleted";
    const char *cause = judge_boundary(result, audit, changed, options);
    if (!cause && ht_json_is_true(result, "outdated"))
        return judge_resources(result, audit, &options->target);
    return cause;
}
