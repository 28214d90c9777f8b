/* Quantities as people write and read them. Parsers take the whole text or fail with HT_EINPUT. */
#ifndef HT_COMMON_UNITS_H
#define HT_COMMON_UNITS_H

#include <stdint.h>

#include "common/error.h"

ht_code ht_parse_number(const char *text, double *out, ht_error *err); /* finite, decimal */
ht_code ht_parse_integer(const char *text, int64_t lo, int64_t hi, int64_t *out, ht_error *err);
ht_code ht_parse_duration(const char *text, double *seconds, ht_error *err); /* 20ms, 1h30m */
ht_code ht_parse_size(const char *text, double *bytes, ht_error *err);       /* 8GiB, 500MB */

/* Returned by value, so that `ht_show_size(n).text` can be an argument of printf. */
typedef struct {
    char text[40];
} ht_shown;

ht_shown ht_show_duration(double seconds); /* 1.25 ms, 14.2 s, 2m51s */
ht_shown ht_show_size(double bytes);       /* 37.5 MiB */
ht_shown ht_show_count(double count);      /* 30,000 */

#endif
