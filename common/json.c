#include "common/json.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "common/memory.h"
#include "common/text.h"

cJSON *ht_json_get(const cJSON *object, const char *key) {
    return cJSON_IsObject(object) ? cJSON_GetObjectItemCaseSensitive(object, key) : NULL;
}

const char *ht_json_string(const cJSON *object, const char *key, const char *fallback) {
    const char *text = cJSON_GetStringValue(ht_json_get(object, key));
    return text ? text : fallback;
}

double ht_json_number(const cJSON *object, const char *key) {
    return cJSON_GetNumberValue(ht_json_get(object, key));
}

bool ht_json_is_true(const cJSON *object, const char *key) {
    return cJSON_IsTrue(ht_json_get(object, key));
}

bool ht_json_says(const cJSON *object, const char *key, const char *text) {
    return strcmp(ht_json_string(object, key, ""), text) == 0;
}

static cJSON *printable_string(const char *text) {
    cJSON *string = ht_allocated(cJSON_CreateString(text));
    ht_text_make_printable(string->valuestring);
    return string;
}

void ht_json_add_string(cJSON *object, const char *key, const char *text) {
    if (text && *text)
        cJSON_AddItemToObject(object, key, printable_string(text));
}

void ht_json_add_strings(cJSON *object, const char *key, const ht_strings *strings) {
    cJSON *array = ht_allocated(cJSON_AddArrayToObject(object, key));
    for (size_t i = 0; i < strings->count; i++)
        cJSON_AddItemToArray(array, printable_string(strings->items[i]));
}

void ht_json_add_number(cJSON *object, const char *key, double value, int decimals) {
    if (!isfinite(value))
        return;
    double scale = pow(10, decimals);
    double rounded = round(value * scale) / scale + 0.0; /* the sum turns -0 into 0 */
    ht_allocated(cJSON_AddNumberToObject(object, key, isfinite(rounded) ? rounded : value));
}

char *ht_json_quote(const char *text) {
    cJSON *string = ht_allocated(cJSON_CreateString(text));
    char *quoted = ht_allocated(cJSON_PrintUnformatted(string));
    cJSON_Delete(string);
    return quoted;
}
