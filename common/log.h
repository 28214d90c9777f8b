/* Lines on standard error, safe from any thread. The style is the process's one setting. */
#ifndef HT_COMMON_LOG_H
#define HT_COMMON_LOG_H

#include <stdbool.h>

#include "common/error.h"

typedef enum { HT_LOG_DEBUG, HT_LOG_INFO, HT_LOG_WARNING, HT_LOG_ERROR } ht_log_level;
typedef enum {
    HT_LOG_PLAIN, /* for a person at a command line */
    HT_LOG_TEXT,  /* with the time and the level */
    HT_LOG_JSON,  /* one object a line: time, level, message */
} ht_log_style;

void ht_log_configure(ht_log_style style, ht_log_level least);
void ht_log(ht_log_level level, const char *format, ...) HT_FORMAT(2, 3);

/* Keeps `line` under the log on a terminal, replacing the last such line. "" removes it. */
void ht_log_status(const char *line);

#endif
