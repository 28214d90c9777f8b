/* A result on standard output, and as the page of --report. */
#ifndef HT_CLI_SHOW_H
#define HT_CLI_SHOW_H

#include "common/json.h"
#include "options/options.h"

void ht_show_json(const cJSON *value);

/* Whether the page, if one is asked for, could be written. */
ht_code ht_check_report_path(const ht_options *options, ht_error *err);

/* Prints a result in the form that the options ask for, and then writes any page. */
ht_code ht_show_result(const cJSON *result, const ht_options *options, ht_error *err);

#endif
