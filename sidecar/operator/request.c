#include "operator/request.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/memory.h"
#include "common/random.h"
#include "common/suggest.h"
#include "common/units.h"
#include "operator/names.h"
#include "operator/request_text.h"

#define USUAL_MAX_EFC 1024 /* the default range's top, which a low max-ef must not forbid */
#define HITS_PER_QUERY 100 /* take about as much memory as the vector of one query */

static const char cap_hint[] = "ask for less, or have the operator's cap raised";

const char *ht_origin_name(ht_origin origin) {
    static const char *const names[] = {"annotation", "data", "property"};
    return names[origin];
}

static ht_code refuse_unknown(const char *key, ht_error *err) {
    ht_suggestion suggestion = {.typed = key};
    for (const ht_option_group *const *group = ht_option_groups; *group; group++)
        for (size_t i = 0; (*group)->in_requests && i < (*group)->count; i++)
            ht_suggestion_consider(&suggestion, (*group)->options[i].name);
    ht_error_set(err, HT_EINPUT, "`hnswtune annotate --help` lists the keys",
                 "unknown key \"%.60s\"", key);
    if (suggestion.best)
        ht_hint(err, "did you mean %s?", suggestion.best);
    return HT_EINPUT;
}

static ht_code set_key(ht_options *options, const char *key, const char *value, ht_error *err) {
    const ht_option_group *group;
    const ht_option *option = ht_option_find(key, &group);
    if (!option)
        return refuse_unknown(key, err);
    if (!group->in_requests)
        return ht_fail(err, HT_EINPUT, "only whoever runs the operator can set it",
                       "a request may not set %s", key);
    if (ht_options_set(options, option, value, err) != HT_OK)
        return ht_wrap(err, "%s", key);
    return HT_OK;
}

static bool same(const char *given, const char *own) {
    return !given || strcmp(given, own) == 0;
}

static bool can_be_spelt(ht_origin origin, const char *database, const char *collection,
                         const char *suffix) {
    char *key =
        ht_format("%s.%s%s%s", database, collection, suffix ? "." : "", suffix ? suffix : "");
    bool fits =
        origin == HT_FROM_ANNOTATION ? ht_name_fits_annotation(key) : ht_name_fits_data(key);
    free(key);
    return fits;
}

/* `database` is a copy of the request's key, which is cut into its parts here. */
static ht_code place(ht_options *options, ht_origin origin, char *database,
                     const ht_milvus_pairs *pairs, ht_error *err) {
    char *collection = strchr(database, '.');
    if (!collection || collection == database || !collection[1] || collection[1] == '.')
        return ht_fail(err, HT_EINPUT, "write it like default.articles",
                       "the key of a request is DB.COLLECTION or DB.COLLECTION.NAME");
    *collection++ = '\0';
    char *suffix = strchr(collection, '.');
    if (suffix) {
        *suffix++ = '\0';
        HT_TRY(ht_name_check_suffix(suffix, err));
    }
    const char *named_database = ht_milvus_pairs_get(pairs, "database");
    const char *named_collection = ht_milvus_pairs_get(pairs, "collection");
    if ((named_database && !*named_database) || (named_collection && !*named_collection))
        return ht_fail(err, HT_EINPUT, "leave the key out", "database or collection is empty");
    if (origin == HT_FROM_PROPERTY && !same(named_collection, collection))
        return ht_fail(err, HT_EINPUT, "annotate that collection",
                       "a request on the collection %s may not name another collection",
                       collection);
    if (!same(named_database, database) &&
        (origin == HT_FROM_PROPERTY ||
         can_be_spelt(origin, named_database, named_collection ? named_collection : collection,
                      suffix)))
        return ht_fail(err, HT_EINPUT, "put the request under that database's name",
                       "a request in the database %s may not name another database", database);
    HT_TRY(set_key(options, "database", named_database ? named_database : database, err));
    return set_key(options, "collection", named_collection ? named_collection : collection, err);
}

/* Speed is measured without rests, so this bounds both the load on Milvus and our buffers. */
static ht_code check_in_flight(const ht_options *options, ht_error *err) {
    int64_t weight = (options->workload.k + HITS_PER_QUERY - 1) / HITS_PER_QUERY;
    int64_t in_flight = options->workload.batch * options->workload.concurrency * weight;
    if (in_flight <= options->operating.max_in_flight)
        return HT_OK;
    return ht_fail(err, HT_EINPUT, cap_hint,
                   "batch %d and concurrency %d at k %d count as %d queries at once, above the %d "
                   "that max-in-flight allows",
                   (int)options->workload.batch, (int)options->workload.concurrency,
                   (int)options->workload.k, (int)in_flight, (int)options->operating.max_in_flight);
}

static ht_code hold_duration(const char *key, double *seconds, double cap_s,
                             const ht_milvus_pairs *pairs, ht_error *err) {
    if (ht_milvus_pairs_get(pairs, key) && *seconds > cap_s)
        return ht_fail(err, HT_EINPUT, cap_hint, "%s: %s is above the %s that max-%s allows", key,
                       ht_show_duration(*seconds).text, ht_show_duration(cap_s).text, key);
    *seconds = HT_MIN(*seconds, cap_s);
    return HT_OK;
}

/* What the request spells out is refused above a cap. What it leaves to defaults is lowered, unless
 * that would change the question. */
static ht_code hold_to_caps(ht_options *options, const ht_milvus_pairs *pairs, ht_error *err) {
    const ht_operator_options *caps = &options->operating;
    int max_ef = (int)caps->max_ef, max_efc = HT_MAX(max_ef, USUAL_MAX_EFC);
    ht_search_space *space = &options->search.space;
    const struct {
        const char *key;
        int64_t value, cap;
    } sizes[] = {
        {"k", options->workload.k, max_ef},
        {"ef", options->workload.ef, max_ef},
        {"ef-range", ht_milvus_pairs_get(pairs, "ef-range") ? space->ef.hi : space->ef.lo, max_ef},
        {"efc-range", ht_milvus_pairs_get(pairs, "efc-range") ? space->efc.hi : space->efc.lo,
         max_efc},
    };
    for (size_t i = 0; i < HT_COUNT(sizes); i++)
        if (sizes[i].value > sizes[i].cap)
            return ht_fail(err, HT_EINPUT, cap_hint, "%s: %d is above the %d that max-ef allows",
                           sizes[i].key, (int)sizes[i].value, (int)sizes[i].cap);
    HT_TRY(check_in_flight(options, err));
    HT_TRY(hold_duration("budget", &options->search.budget_s, caps->max_budget_s, pairs, err));
    HT_TRY(hold_duration("timing", &options->search.timing_s, caps->max_timing_s, pairs, err));
    space->ef.hi = HT_MIN(space->ef.hi, max_ef);
    space->efc.hi = HT_MIN(space->efc.hi, max_efc);
    options->search.max_trial_bytes = caps->max_trial_bytes;
    return HT_OK;
}

static ht_code apply(const ht_request *request, ht_options *options, ht_milvus_pairs *pairs,
                     ht_error *err) {
    HT_TRY(ht_request_split(request->text, pairs, err));
    for (size_t i = 0; i < pairs->keys.count; i++)
        HT_TRY(set_key(options, pairs->keys.items[i], pairs->values.items[i], err));
    char *key = ht_strdup(request->key);
    ht_code code = place(options, request->origin, key, pairs, err);
    free(key);
    HT_TRY(code);
    HT_TRY(ht_options_finish(options, err));
    return hold_to_caps(options, pairs, err);
}

static uint64_t hash_text(const char *text, uint64_t seed) {
    return ht_hash(text, strlen(text), seed);
}

/* A sum, so that neither the order of the keys nor that of the tables matters. The operator's
 * defaults count where they change the question, not where they only steer the search. */
static uint64_t hash_options(const ht_options *options, const ht_milvus_pairs *pairs) {
    uint64_t sum = 0;
    for (const ht_option_group *const *group = ht_option_groups; *group; group++) {
        for (size_t i = 0; (*group)->in_requests && i < (*group)->count; i++) {
            const char *name = (*group)->options[i].name;
            const char *value = *group == &ht_search_group ? ht_milvus_pairs_get(pairs, name)
                                                           : ht_options_given(options, name);
            if (value)
                sum += hash_text(value, hash_text(name, 0));
        }
    }
    return sum;
}

ht_request ht_request_make(ht_origin origin, const char *key, const char *text,
                           const ht_options *defaults) {
    ht_request request = {.origin = origin,
                          .key = ht_strdup(key),
                          .name = ht_name_published(key),
                          .text = ht_strdup(text)};
    ht_options *options = ht_options_copy(defaults);
    ht_milvus_pairs pairs = {0};
    ht_error err = {0};
    uint64_t hash;
    if (apply(&request, options, &pairs, &err) == HT_OK) {
        hash = hash_options(options, &pairs);
        request.k = (int)options->workload.k;
        request.collection =
            ht_format("%s.%s", options->workload.database, options->workload.collection);
    } else {
        /* Not of the text: that may hold a secret, which a hash would let others guess at. */
        hash = hash_text(err.message, 1);
        request.fault = ht_duplicate(&err, 1, sizeof err);
        const char *given = ht_milvus_pairs_get(&pairs, "k");
        int64_t k;
        if (given && ht_parse_integer(given, 1, HT_MAX_EF, &k, &err) == HT_OK)
            request.k = (int)k;
    }
    snprintf(request.hash.text, sizeof request.hash.text, "%016llx", (unsigned long long)hash);
    ht_milvus_pairs_free(&pairs);
    ht_options_free(options);
    return request;
}

void ht_request_free(ht_request *request) {
    free(request->key);
    free(request->name);
    free(request->text);
    free(request->collection);
    free(request->fault);
    *request = (ht_request){0};
}

ht_code ht_request_options(const ht_request *request, const ht_options *defaults, ht_options **out,
                           ht_error *err) {
    ht_milvus_pairs pairs = {0};
    *out = ht_options_copy(defaults);
    ht_code code = apply(request, *out, &pairs, err);
    ht_milvus_pairs_free(&pairs);
    if (code != HT_OK) {
        ht_options_free(*out);
        *out = NULL;
    }
    return code;
}
