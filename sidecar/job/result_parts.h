/* The pieces that every kind of result is made of. */
#ifndef HT_JOB_RESULT_PARTS_H
#define HT_JOB_RESULT_PARTS_H

#include "index/spec.h"
#include "run/run.h"

#define HT_RESULT_SCHEMA 1

/* With schema, command, status, stopped, the run's id and time, target and workload. */
cJSON *ht_result_begin(const ht_run *run, const char *command, bool feasible, ht_stopped stopped);
/* Adds cost, warnings, trials and what else the search found. `search` may be NULL. */
void ht_result_finish(cJSON *result, const ht_run *run, double seconds,
                      const ht_search_result *search);

/* Adds to both `notices` and `warnings` of a finished result. */
void ht_result_add_notice(cJSON *result, const char *code, const char *format, ...) HT_FORMAT(3, 4);

cJSON *ht_result_add_object(cJSON *parent, const char *key); /* a NULL key appends to an array */
void ht_result_add_point(cJSON *object, const ht_point *point);
void ht_result_add_build(cJSON *object, const ht_build *build);
void ht_result_add_trial(cJSON *object, const ht_trial *trial);
void ht_result_add_hardness(cJSON *result, const ht_hardness *hardness); /* if it has a measure */

#endif
