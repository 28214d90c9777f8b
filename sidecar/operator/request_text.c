#include "operator/request_text.h"

#include <stdlib.h>
#include <string.h>

#include "common/json.h"
#include "common/memory.h"

static ht_code add_pair(ht_milvus_pairs *pairs, const char *key, const char *value, ht_error *err) {
    if (ht_milvus_pairs_get(pairs, key))
        return ht_fail(err, HT_EINPUT, "keep one of them", "%.60s is given twice", key);
    ht_milvus_pairs_set(pairs, key, value);
    return HT_OK;
}

static ht_code split_plain(const char *text, ht_milvus_pairs *pairs, ht_error *err) {
    ht_strings parts = {0};
    ht_strings_split(&parts, text, ',');
    ht_code code = HT_OK;
    for (size_t i = 0; code == HT_OK && i < parts.count; i++) {
        char *key = parts.items[i], *value = strchr(key, '=');
        if (value && value != key) {
            *value++ = '\0';
            code = add_pair(pairs, ht_text_trim(key), ht_text_trim(value), err);
        } else {
            code = ht_fail(err, HT_EINPUT,
                           "write min-recall=0.95,k=20, or a JSON object if a value holds commas",
                           "part %zu of the request is not KEY=VALUE", i + 1);
        }
    }
    ht_strings_free(&parts);
    return code;
}

/* As a flag would spell it; false if it has no such spelling. */
static bool spell(const cJSON *value, ht_text *out) {
    const cJSON *item;
    if (cJSON_IsString(value)) {
        ht_text_add(out, "%s", value->valuestring);
    } else if (cJSON_IsNumber(value)) {
        ht_text_add(out, "%.15g", value->valuedouble);
    } else if (cJSON_IsBool(value)) {
        ht_text_add(out, cJSON_IsTrue(value) ? "true" : "false");
    } else if (cJSON_IsArray(value)) {
        cJSON_ArrayForEach(item, value) {
            if (!cJSON_IsString(item))
                return false;
            ht_text_add(out, "%s%s", item == value->child ? "" : ",", item->valuestring);
        }
    } else {
        return false;
    }
    return true;
}

static ht_code split_json(const char *text, ht_milvus_pairs *pairs, ht_error *err) {
    if (strstr(text, "\\u0000")) /* cJSON would cut the string there, and a filter with it */
        return ht_fail(err, HT_EINPUT, "remove it", "the request holds a NUL character");
    const char *end = text;
    cJSON *object = cJSON_ParseWithOpts(text, &end, true);
    if (!object)
        return ht_fail(err, HT_EINPUT, "write it like {\"min-recall\": 0.95, \"k\": 20}",
                       "the request is not valid JSON near character %td", end - text + 1);
    ht_code code = HT_OK;
    for (const cJSON *item = object->child; item && code == HT_OK; item = item->next) {
        ht_text value = {0};
        if (spell(item, &value))
            code = add_pair(pairs, item->string, value.data ? value.data : "", err);
        else
            code = ht_fail(err, HT_EINPUT, "give a string, a number or a list of strings",
                           "%.60s has a value of the wrong type", item->string);
        ht_text_free(&value);
    }
    cJSON_Delete(object);
    return code;
}

ht_code ht_request_split(const char *text, ht_milvus_pairs *pairs, ht_error *err) {
    if (strlen(text) > HT_MAX_REQUEST_BYTES)
        return ht_fail(err, HT_EINPUT, "shorten its filter", "the request is longer than %d bytes",
                       HT_MAX_REQUEST_BYTES);
    text += strspn(text, " \t\r\n");
    return *text == '{' ? split_json(text, pairs, err) : split_plain(text, pairs, err);
}
