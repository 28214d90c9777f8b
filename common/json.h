/* Conveniences over cJSON. Getters accept NULL and values of another type. */
#ifndef HT_COMMON_JSON_H
#define HT_COMMON_JSON_H

#include <cjson/cJSON.h>

#include "common/text.h"

cJSON *ht_json_get(const cJSON *object, const char *key); /* case-sensitive; NULL if absent */
const char *ht_json_string(const cJSON *object, const char *key, const char *fallback);
double ht_json_number(const cJSON *object, const char *key); /* NAN if absent */
bool ht_json_is_true(const cJSON *object, const char *key);
bool ht_json_says(const cJSON *object, const char *key, const char *text);

/* Adds `text` made printable; nothing if it is NULL or empty. */
void ht_json_add_string(cJSON *object, const char *key, const char *text);
/* Adds an array of the strings, each made printable. */
void ht_json_add_strings(cJSON *object, const char *key, const ht_strings *strings);
/* Adds `value` rounded to `decimals`; nothing if it is not finite. */
void ht_json_add_number(cJSON *object, const char *key, double value, int decimals);

/* `text` in double quotes, escaped as JSON, which Python reads too. The caller frees it. */
char *ht_json_quote(const char *text);

#endif
