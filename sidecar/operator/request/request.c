#include "operator/request/request.h"

#include <ctype.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "common/json.h"
#include "common/memory.h"
#include "common/random.h"
#include "common/suggest.h"
#include "common/units.h"
#include "milvus_client/types.h"

#define WORD "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_-"
#define HASH_MARK "--"
#define MAX_REQUEST_BYTES 16384
#define USUAL_MAX_EFC 1024 /* the default range's top, which a low max-ef must not forbid */
#define HITS_PER_QUERY 100 /* 100 hits take about the memory of one query vector */

static const char cap_hint[] = "ask for less, or have the operator's cap raised";

const char *ht_origin_name(ht_origin origin) {
    static const char *const names[] = {"annotation", "data", "property"};
    return names[origin];
}

static bool made_of(const char *text, const char *characters, size_t longest) {
    size_t length = strlen(text);
    return length > 0 && length <= longest && strspn(text, characters) == length;
}

bool ht_name_fits_data(const char *key) {
    return made_of(key, WORD ".", HT_MAX_PUBLISHED_NAME) && key[0] != '.';
}

static bool fits_annotation(const char *key) {
    return made_of(key, WORD ".", 63) && isalnum((unsigned char)key[0]) &&
           isalnum((unsigned char)key[strlen(key) - 1]);
}

char *ht_name_published(const char *key) {
    if (ht_name_fits_data(key))
        return ht_strdup(key);
    char *name = ht_format("%.200s" HASH_MARK "%016llx", key,
                           (unsigned long long)ht_hash(key, strlen(key), 0));
    for (char *at = name; *at; at++)
        if (!strchr(at == name ? WORD : WORD ".", *at))
            *at = '_';
    return name;
}

bool ht_name_may_be_shortened(const char *published) {
    return strstr(published, HASH_MARK) != NULL;
}

/* The NAME of DB.COLLECTION.NAME. */
static ht_code check_suffix(const char *name, ht_error *err) {
    if (strcmp(name, "recommended") == 0)
        return ht_fail(err, HT_EINPUT, "choose another name",
                       "a request may not be named recommended, which published keys use");
    if (!made_of(name, WORD, HT_MAX_PUBLISHED_NAME))
        return ht_fail(err, HT_EINPUT, "use letters, digits, _ and -",
                       "\"%s\" cannot be the name of a request", name);
    return HT_OK;
}

static ht_code add_pair(ht_milvus_pairs *pairs, const char *key, const char *value, ht_error *err) {
    if (ht_milvus_pairs_get(pairs, key))
        return ht_fail(err, HT_EINPUT, "keep one of them", "%.60s is given twice", key);
    ht_milvus_pairs_set(pairs, key, value);
    return HT_OK;
}

static ht_code split_plain(const char *text, ht_milvus_pairs *pairs, ht_error *err) {
    ht_strings parts = {0};
    ht_strings_split(&parts, text, ',');
    ht_code code = HT_OK;
    for (size_t i = 0; code == HT_OK && i < parts.count; i++) {
        char *key = parts.items[i], *value = strchr(key, '=');
        if (value && value != key) {
            *value++ = '\0';
            code = add_pair(pairs, ht_text_trim(key), ht_text_trim(value), err);
        } else {
            code = ht_fail(err, HT_EINPUT,
                           "write min-recall=0.95,k=20, or a JSON object if a value holds commas",
                           "part %zu of the request is not KEY=VALUE", i + 1);
        }
    }
    ht_strings_free(&parts);
    return code;
}

/* Spells a JSON value as a flag's value; false if its type has no such spelling. */
static bool spell(const cJSON *value, ht_text *out) {
    const cJSON *item;
    if (cJSON_IsString(value)) {
        ht_text_add(out, "%s", value->valuestring);
    } else if (cJSON_IsNumber(value)) {
        ht_text_add(out, "%.15g", value->valuedouble);
    } else if (cJSON_IsBool(value)) {
        ht_text_add(out, cJSON_IsTrue(value) ? "true" : "false");
    } else if (cJSON_IsArray(value)) {
        cJSON_ArrayForEach(item, value) {
            if (!cJSON_IsString(item))
                return false;
            ht_text_add(out, "%s%s", item == value->child ? "" : ",", item->valuestring);
        }
    } else if (cJSON_IsObject(value) && strcmp(value->string, "search-params") == 0) {
        char *text = ht_allocated(cJSON_PrintUnformatted(value));
        ht_text_add(out, "%s", text);
        free(text);
    } else {
        return false;
    }
    return true;
}

static ht_code split_json(const char *text, ht_milvus_pairs *pairs, ht_error *err) {
    if (strstr(text, "\\u0000")) /* cJSON would cut the string there, and a filter with it */
        return ht_fail(err, HT_EINPUT, "remove it", "the request holds a NUL character");
    const char *end = text;
    cJSON *object = cJSON_ParseWithOpts(text, &end, true);
    if (!object)
        return ht_fail(err, HT_EINPUT, "write it like {\"min-recall\": 0.95, \"k\": 20}",
                       "the request is not valid JSON near character %td", end - text + 1);
    ht_code code = HT_OK;
    for (const cJSON *item = object->child; item && code == HT_OK; item = item->next) {
        ht_text value = {0};
        if (spell(item, &value))
            code = add_pair(pairs, item->string, value.data ? value.data : "", err);
        else
            code = ht_fail(err, HT_EINPUT, "give a string, a number or a list of strings",
                           "%.60s has a value of the wrong type", item->string);
        ht_text_free(&value);
    }
    cJSON_Delete(object);
    return code;
}

/* Errors never quote a value, since a refused one may be a secret. */
static ht_code split(const char *text, ht_milvus_pairs *pairs, ht_error *err) {
    if (strlen(text) > MAX_REQUEST_BYTES)
        return ht_fail(err, HT_EINPUT, "shorten its filter", "the request is longer than %d bytes",
                       MAX_REQUEST_BYTES);
    text += strspn(text, " \t\r\n");
    return *text == '{' ? split_json(text, pairs, err) : split_plain(text, pairs, err);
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
    bool fits = origin == HT_FROM_ANNOTATION ? fits_annotation(key) : ht_name_fits_data(key);
    free(key);
    return fits;
}

/* `database` is a copy of the request's key, which is cut into its parts here. */
static ht_code set_collection(ht_options *options, ht_origin origin, char *database,
                              const ht_milvus_pairs *pairs, ht_error *err) {
    char *collection = strchr(database, '.');
    if (!collection || collection == database || !collection[1] || collection[1] == '.')
        return ht_fail(err, HT_EINPUT, "write it like default.articles",
                       "the key of a request is DB.COLLECTION or DB.COLLECTION.NAME");
    *collection++ = '\0';
    char *suffix = strchr(collection, '.');
    if (suffix) {
        *suffix++ = '\0';
        HT_TRY(check_suffix(suffix, err));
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

static ht_code cap_duration(const char *key, double *seconds, double cap_s,
                            const ht_milvus_pairs *pairs, ht_error *err) {
    if (ht_milvus_pairs_get(pairs, key) && *seconds > cap_s)
        return ht_fail(err, HT_EINPUT, cap_hint, "%s: %s is above the %s that max-%s allows", key,
                       ht_show_duration(*seconds).text, ht_show_duration(cap_s).text, key);
    *seconds = HT_MIN(*seconds, cap_s);
    return HT_OK;
}

/* A value in the request is refused above its cap. A default is lowered to the cap instead, except
 * k, ef, batch and concurrency, which define what is measured. */
static ht_code enforce_caps(ht_options *options, const ht_milvus_pairs *pairs, ht_error *err) {
    const ht_operator_options *caps = &options->operating;
    int max_ef = (int)caps->max_ef, max_efc = HT_MAX(max_ef, USUAL_MAX_EFC);
    ht_search_space *space = &options->search.space;
    ht_search_params sent = options->workload.sent;
    const struct {
        const char *key;
        int64_t value, cap;
    } sizes[] = {
        {"k", options->workload.k, max_ef},
        {"ef", options->workload.ef, max_ef},
        {"search-params",
         HT_MAX(sent.value, (int64_t)(sent.refine_k * (double)options->workload.k)), max_ef},
        {"ef-range", ht_milvus_pairs_get(pairs, "ef-range") ? space->ef.hi : space->ef.lo, max_ef},
        {"efc-range", ht_milvus_pairs_get(pairs, "efc-range") ? space->efc.hi : space->efc.lo,
         max_efc},
    };
    for (size_t i = 0; i < HT_COUNT(sizes); i++)
        if (sizes[i].value > sizes[i].cap)
            return ht_fail(err, HT_EINPUT, cap_hint, "%s: %d is above the %d that max-ef allows",
                           sizes[i].key, (int)sizes[i].value, (int)sizes[i].cap);
    HT_TRY(check_in_flight(options, err));
    HT_TRY(cap_duration("budget", &options->search.budget_s, caps->max_budget_s, pairs, err));
    HT_TRY(cap_duration("timing", &options->search.timing_s, caps->max_timing_s, pairs, err));
    space->ef.hi = HT_MIN(space->ef.hi, max_ef);
    space->efc.hi = HT_MIN(space->efc.hi, max_efc);
    options->search.max_trial_bytes = caps->max_trial_bytes;
    return HT_OK;
}

static ht_code apply(const ht_request *request, ht_options *options, ht_milvus_pairs *pairs,
                     ht_error *err) {
    HT_TRY(split(request->text, pairs, err));
    for (size_t i = 0; i < pairs->keys.count; i++)
        HT_TRY(set_key(options, pairs->keys.items[i], pairs->values.items[i], err));
    char *key = ht_strdup(request->key);
    ht_code code = set_collection(options, request->origin, key, pairs, err);
    free(key);
    HT_TRY(code);
    HT_TRY(ht_options_finish(options, err));
    return enforce_caps(options, pairs, err);
}

static uint64_t hash_text(const char *text, uint64_t seed) {
    return ht_hash(text, strlen(text), seed);
}

/* A sum, so that the order of the keys does not matter. The operator's defaults for the target and
 * the workload are included; those that only steer the search are not. */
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
        /* The text may hold a secret, and a published hash of it would let others test guesses. */
        hash = hash_text(err.message, 1);
        request.error = ht_duplicate(&err, 1, sizeof err);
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
    free(request->error);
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

/* The request key for a flag; NULL if a request cannot set it. */
static const char *key_for(const char *flag, size_t length) {
    char name[64];
    snprintf(name, sizeof name, "%.*s", (int)length, flag);
    if (strcmp(name, "queries") == 0)
        return "query-collection";
    const ht_option_group *group;
    const ht_option *option = ht_option_find(name, &group);
    return option && group->in_requests ? option->name : NULL;
}

char *ht_request_explain(const ht_error *err) {
    ht_text text = {0};
    ht_text_add(&text, "%s%s", err->message, *err->hint ? "; " : "");
    const char *rest = err->hint;
    for (const char *dashes; (dashes = strstr(rest, "--"));) {
        size_t length = strspn(dashes + 2, "abcdefghijklmnopqrstuvwxyz0123456789-");
        const char *key = key_for(dashes + 2, length), *end = dashes + 2 + length;
        ht_text_add(&text, "%.*s%s", (int)((key ? dashes : end) - rest), rest, key ? key : "");
        rest = end;
    }
    ht_text_add(&text, "%s", rest);
    return ht_text_take(&text);
}
