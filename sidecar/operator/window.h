/* The time of day, in UTC, to which jobs are kept. It may span midnight. */
#ifndef HT_OPERATOR_WINDOW_H
#define HT_OPERATOR_WINDOW_H

#include <stdbool.h>

#include "common/error.h"

/* {0} is always open. */
typedef struct {
    int opens_s, length_s;
} ht_window;

ht_code ht_window_parse(const char *text, ht_window *out, ht_error *err); /* NULL gives {0} */
bool ht_window_is_open(ht_window window, double unix_s);
/* Lowers a budget so that a job that starts as the window opens ends inside it. */
double ht_window_fit_budget(ht_window window, double budget_s);

#endif
