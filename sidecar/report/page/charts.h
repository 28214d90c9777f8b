/* The page's charts. Each adds a <figure>, or nothing if the result has too little to show. */
#ifndef HT_REPORT_PAGE_CHARTS_H
#define HT_REPORT_PAGE_CHARTS_H

#include "common/json.h"

/* charts_service.c: the index in service */
void ht_chart_recall_by_qps(ht_text *out, const cJSON *result);
void ht_chart_recall_by_ef(ht_text *out, const cJSON *result);
void ht_chart_latency_by_ef(ht_text *out, const cJSON *result);
void ht_chart_recall_by_time(ht_text *out, const cJSON *result, const cJSON *timeline);

/* charts_trials.c: the search */
void ht_chart_trials_by_speed(ht_text *out, const cJSON *result);
void ht_chart_speed_by_memory(ht_text *out, const cJSON *result);
void ht_chart_trials_by_parameters(ht_text *out, const cJSON *result);

#endif
