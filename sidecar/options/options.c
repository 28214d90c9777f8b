#include "options/options.h"

#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "common/memory.h"
#include "search/search.h"

#define DEFAULT_MIN_RECALL 0.95

const ht_option_group *const ht_option_groups[] = {
    &ht_target_group,
    &ht_workload_group,
    &ht_search_group,
    &ht_input_group,
    &ht_reading_group,
    &ht_connection_group,
    &ht_trials_group,
    &ht_history_group,
    &ht_output_group,
    &ht_operator_group,
    &ht_annotate_group,
    &ht_sweep_group,
    NULL,
};

static void *field_of(ht_options *options, const ht_option *option) {
    return (char *)options + option->offset;
}

const ht_option *ht_option_find(const char *name, const ht_option_group **group) {
    for (const ht_option_group *const *at = ht_option_groups; *at; at++) {
        for (size_t i = 0; i < (*at)->count; i++) {
            if (strcmp((*at)->options[i].name, name) != 0)
                continue;
            if (group)
                *group = *at;
            return &(*at)->options[i];
        }
    }
    return NULL;
}

ht_options *ht_options_new(void) {
    ht_options *options = ht_alloc(1, sizeof *options);
    for (const ht_option_group *const *at = ht_option_groups; *at; at++) {
        for (size_t i = 0; i < (*at)->count; i++) {
            const ht_option *option = &(*at)->options[i];
            ht_error err;
            if (option->fallback &&
                ht_option_parse(option, option->fallback, field_of(options, option), &err) != HT_OK)
                abort(); /* a fault in the table, which any test finds */
        }
    }
    return options;
}

ht_options *ht_options_copy(const ht_options *options) {
    ht_options *copy = ht_options_new();
    ht_error none; /* each value has been parsed before */
    for (size_t i = 0; i < options->given_count; i++)
        ht_options_set(copy, options->given[i].option, options->given[i].text, &none);
    return copy;
}

void ht_options_free(ht_options *options) {
    if (!options)
        return;
    for (const ht_option_group *const *at = ht_option_groups; *at; at++)
        for (size_t i = 0; i < (*at)->count; i++)
            if ((*at)->options[i].kind == HT_OPTION_LIST)
                ht_strings_free(field_of(options, &(*at)->options[i]));
    for (size_t i = 0; i < options->given_count; i++)
        free(options->given[i].text);
    free(options->given);
    free(options);
}

ht_code ht_options_set(ht_options *options, const ht_option *option, const char *text,
                       ht_error *err) {
    char *copy = ht_strdup(text);
    options->given = ht_grow(options->given, &options->given_capacity, options->given_count + 1,
                             sizeof *options->given);
    options->given[options->given_count++] = (ht_given){option, copy};
    return ht_option_parse(option, copy, field_of(options, option), err);
}

const char *ht_options_given(const ht_options *options, const char *name) {
    for (size_t i = options->given_count; i-- > 0;)
        if (strcmp(options->given[i].option->name, name) == 0)
            return options->given[i].text;
    return NULL;
}

static ht_code finish_target(ht_options *options, ht_error *err) {
    ht_target *target = &options->target;
    bool on_recall = target->min_recall > 0 || target->min_hard_recall > 0;
    bool on_speed = target->min_qps > 0 || target->max_p95_ms > 0 || target->max_p99_ms > 0;
    target->maximize = on_speed && !on_recall ? HT_MAXIMIZE_RECALL : HT_MAXIMIZE_QPS;
    if (ht_options_given(options, "maximize"))
        target->maximize = (ht_objective)options->maximize;
    target->minimize_size = options->minimize;
    if (target->minimize_size && ht_options_given(options, "maximize"))
        return ht_fail(err, HT_EINPUT, "give one of them, and the other as a limit",
                       "minimize and maximize do not go together");
    if (target->minimize_size)
        target->maximize = HT_MAXIMIZE_QPS;
    if (target->maximize == HT_MAXIMIZE_QPS && !on_recall)
        target->min_recall = DEFAULT_MIN_RECALL;
    if (target->maximize == HT_MAXIMIZE_RECALL && !on_speed)
        return ht_fail(err, HT_EINPUT, "add min-qps, max-p95 or max-p99",
                       "maximize: recall has no best value without a limit on speed");
    if (target->confidence < 0.5 || target->confidence >= 1)
        return ht_fail(err, HT_EINPUT, "0.95 is usual; 0.5 judges by the plain mean",
                       "confidence: %g is not at least 0.5 and below 1", target->confidence);
    return HT_OK;
}

static ht_code finish_search_params(ht_workload_options *workload, ht_error *err) {
    ht_search_params *sent = &workload->sent;
    if (!workload->search_params)
        return HT_OK;
    if (ht_search_params_parse(workload->search_params, sent, err) != HT_OK)
        return ht_wrap(err, "search-params");
    if (sent->refine_k * (double)workload->k > HT_MAX_EF)
        return ht_fail(err, HT_EINPUT, "so many candidates can exhaust Milvus's memory",
                       "search-params: k times refine_k is above %d", HT_MAX_EF);
    if (!sent->knob || strcmp(sent->knob, "ef") != 0)
        return HT_OK;
    if (workload->ef && workload->ef != sent->value)
        return ht_fail(err, HT_EINPUT, "give it once",
                       "search-params: its ef differs from the option ef");
    workload->ef = sent->value;
    *sent = (ht_search_params){.refine_k = sent->refine_k};
    return HT_OK;
}

static ht_code finish_index_types(const ht_strings *types, ht_error *err) {
    for (size_t i = 0; i < types->count; i++) {
        const char *type = types->items[i];
        if (strcasecmp(type, "HNSW") != 0 && strcasecmp(type, "HNSW_SQ") != 0 &&
            strcasecmp(type, "HNSW_PQ") != 0)
            return ht_fail(err, HT_EINPUT, "choose among HNSW, HNSW_SQ and HNSW_PQ",
                           "index-types: hnswtune does not search '%s'", type);
    }
    return HT_OK;
}

static ht_code finish_space(ht_options *options, ht_error *err) {
    static const char below_k_hint[] = "Milvus needs ef to be at least k";
    int k = (int)options->workload.k;
    ht_search_space *space = &options->search.space;
    if (!ht_options_given(options, "ef-range"))
        space->ef = (ht_range){HT_MAX(10, k), HT_MAX(1024, 4 * k)};
    if (space->ef.hi < k)
        return ht_fail(err, HT_EINPUT, below_k_hint, "ef-range: it ends at %d, below k = %d",
                       space->ef.hi, k);
    space->ef.lo = HT_MAX(space->ef.lo, k);
    if (options->workload.ef && options->workload.ef < k)
        return ht_fail(err, HT_EINPUT, below_k_hint, "ef: %d is below k = %d",
                       (int)options->workload.ef, k);
    if (space->efc.hi < space->m.lo)
        return ht_fail(err, HT_EINPUT, "efConstruction has to be at least M",
                       "efc-range: it ends at %d, below the smallest M, %d", space->efc.hi,
                       space->m.lo);
    return HT_OK;
}

static ht_code finish_ablations(ht_options *options, ht_error *err) {
    static const struct {
        const char *name;
        unsigned flag;
    } parts[] = {
        {"ef-narrowing", HT_WITHOUT_EF_NARROWING},
        {"efc-narrowing", HT_WITHOUT_EFC_NARROWING},
        {"pruning", HT_WITHOUT_PRUNING},
    };
    for (size_t i = 0; i < options->search.without.count; i++) {
        const char *name = options->search.without.items[i];
        size_t part = 0;
        while (part < HT_COUNT(parts) && strcmp(parts[part].name, name) != 0)
            part++;
        if (part == HT_COUNT(parts))
            return ht_fail(err, HT_EINPUT, "choose among ef-narrowing, efc-narrowing and pruning",
                           "without: the search has no part called '%s'", name);
        options->search.ablations |= parts[part].flag;
    }
    return HT_OK;
}

ht_code ht_options_finish(ht_options *options, ht_error *err) {
    HT_TRY(finish_target(options, err));
    HT_TRY(finish_search_params(&options->workload, err));
    HT_TRY(finish_index_types(&options->search.index_types, err));
    HT_TRY(finish_space(options, err));
    HT_TRY(finish_ablations(options, err));
    if (options->workload.filter &&
        !options->workload.filter[strspn(options->workload.filter, " \t\r\n")])
        options->workload.filter = NULL;
    options->workload.consistency_given = ht_options_given(options, "consistency");
    options->workload.query_count_given = ht_options_given(options, "query-count");
    options->servers.metrics_given = ht_options_given(options, "metrics-url");
    options->input.metric_given = ht_options_given(options, "metric");
    if (!options->workload.database)
        options->workload.database = "default";
    if (!options->servers.scratch_database)
        options->servers.scratch_database = options->workload.database;
    if (!options->servers.uri)
        return ht_fail(err, HT_EINPUT, "write it as http://HOST:19530", "uri: it is empty");
    return HT_OK;
}
