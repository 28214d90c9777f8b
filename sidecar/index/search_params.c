#include "index/search_params.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "common/memory.h"
#include "milvus_client/types.h"

#define MOST_REFINE_K 64
#define MOST_LEVEL 10
/* Shares of the misses that the floor allows. Both were chosen, not fitted. */
#define WORTH_REFINING 0.2
#define LEAST_ROOM 0.25

static const char *const knobs[] = {"ef", "nprobe", "search_list", "level"};

static ht_code read_member(const cJSON *member, ht_search_params *out, ht_error *err) {
    double value = cJSON_GetNumberValue(member);
    if (strcmp(member->string, "refine_k") == 0) {
        out->refine_k = value;
        return value >= 1 && value <= MOST_REFINE_K
                   ? HT_OK
                   : ht_fail(err, HT_EINPUT, "1 is Milvus's default",
                             "refine_k is not a number from 1 to %d", MOST_REFINE_K);
    }
    for (size_t i = 0; i < HT_COUNT(knobs); i++) {
        if (strcmp(member->string, knobs[i]) != 0)
            continue;
        int most = strcmp(knobs[i], "level") == 0 ? MOST_LEVEL : HT_MILVUS_MAX_EF;
        if (out->knob)
            return ht_fail(err, HT_EINPUT, "give the one that your index takes",
                           "no index takes both %s and %s", out->knob, knobs[i]);
        if (!(value >= 1 && value <= most && value == floor(value)))
            return ht_fail(err, HT_EINPUT, "give the value that the application sends",
                           "%s is not a whole number from 1 to %d", knobs[i], most);
        out->knob = knobs[i];
        out->value = (int)value;
        return HT_OK;
    }
    return ht_fail(err, HT_EINPUT, "it can judge ef, refine_k, nprobe, search_list and level",
                   "hnswtune cannot judge searches with '%.40s'", member->string);
}

static ht_code read_object(const cJSON *object, ht_search_params *out, ht_error *err) {
    *out = (ht_search_params){0};
    if (!cJSON_IsObject(object))
        return ht_fail(err, HT_EINPUT, "write it as {\"refine_k\": 2}", "it is not a JSON object");
    for (const cJSON *member = object->child; member; member = member->next)
        HT_TRY(read_member(member, out, err));
    return HT_OK;
}

ht_code ht_search_params_parse(const char *text, ht_search_params *out, ht_error *err) {
    cJSON *object = cJSON_ParseWithOpts(text, NULL, true);
    ht_code code = read_object(object, out, err);
    cJSON_Delete(object);
    return code;
}

ht_search_params ht_search_params_from_json(const cJSON *object) {
    ht_search_params params;
    ht_error ignored;
    return read_object(object, &params, &ignored) == HT_OK && params.knob ? params
                                                                          : (ht_search_params){0};
}

void ht_search_params_add_json(cJSON *object, const char *key, ht_search_params params) {
    if (!params.knob || !params.value)
        return;
    cJSON *members = ht_allocated(cJSON_AddObjectToObject(object, key));
    ht_json_add_number(members, params.knob, params.value, 0);
    if (params.refine_k > 0)
        ht_json_add_number(members, "refine_k", params.refine_k, 6);
}

char *ht_search_params_print(ht_search_params params) {
    if (!params.knob)
        return ht_strdup("{}");
    return params.refine_k > 0 ? ht_format("{\"%s\": %d, \"refine_k\": %g}", params.knob,
                                           params.value, params.refine_k)
                               : ht_format("{\"%s\": %d}", params.knob, params.value);
}

ht_shown ht_search_params_show(ht_search_params params) {
    ht_shown shown;
    snprintf(shown.text, sizeof shown.text, "%s=%d", params.knob ? params.knob : "ef",
             params.value);
    size_t length = strlen(shown.text);
    if (params.refine_k > 0)
        snprintf(shown.text + length, sizeof shown.text - length, " and refine_k=%g",
                 params.refine_k);
    return shown;
}

double ht_refine_k_after(double refine_k, int k) {
    static const double ladder[] = {2, 3, 4, 6, 8, 12, 16};
    for (size_t i = 0; i < HT_COUNT(ladder); i++)
        if (ladder[i] > refine_k)
            return ladder[i] * k <= HT_MILVUS_MAX_ROWS ? ladder[i] : 0;
    return 0;
}

/* What the codes lose is taken from the misses that the graph may make, and so costs ef. */
bool ht_refining_pays(double recall, double next_recall, double floor) {
    double allowed = 1 - floor, gained = next_recall - recall;
    bool cramped = recall < floor + LEAST_ROOM * allowed;
    return gained > (cramped ? 0.1 : 1) * WORTH_REFINING * allowed;
}
