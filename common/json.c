#include "common/json.h"

#include <math.h>
#include <stdlib.h>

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

void ht_json_add_string(cJSON *object, const char *key, const char *text) {
    if (!text || !*text)
        return;
    char *clean = ht_strdup(text);
    ht_text_make_printable(clean);
    ht_allocated(cJSON_AddStringToObject(object, key, clean));
    free(clean);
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
