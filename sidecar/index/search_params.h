/* The parameters of a search, as a value. */
#ifndef HT_INDEX_SEARCH_PARAMS_H
#define HT_INDEX_SEARCH_PARAMS_H

#include "common/error.h"
#include "common/json.h"
#include "common/units.h"

/* {0} sends nothing. */
typedef struct {
    const char *knob; /* static: ef, nprobe, search_list or level */
    int value;
    double refine_k; /* 0 on an index that does not refine */
} ht_search_params;

/* From the JSON object that a user gives, in which the knob may be missing. */
ht_code ht_search_params_parse(const char *text, ht_search_params *out, ht_error *err);
/* From a result, which may have been edited: {0} unless it may be sent to Milvus. */
ht_search_params ht_search_params_from_json(const cJSON *object);
void ht_search_params_add_json(cJSON *object, const char *key, ht_search_params params);
char *ht_search_params_print(ht_search_params params);   /* as JSON, which Python reads too */
ht_shown ht_search_params_show(ht_search_params params); /* ef=30 and refine_k=2 */

/* The next refine_k that is worth trying, or 0 after the last. */
double ht_refine_k_after(double refine_k, int k);
/* Whether going to it is worth its cost, given the recall at each with a wide beam, and the floor.
 */
bool ht_refining_pays(double recall, double next_recall, double floor);

#endif
