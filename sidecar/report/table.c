#include "report/table.h"

#include <string.h>

#include "common/memory.h"
#include "report/figure.h"

static const char *const keys[] = {
    "name",         "ceiling",     "M",           "efConstruction", "ef",
    "refine_k",     "nprobe",      "search_list", "level",          "recall",
    "recall_lower", "hard_recall", "qps",         "ranking_qps",    "p99_ms",
    "build_s",      "index_bytes", "state",       "broken",
};
_Static_assert(HT_COUNT(keys) <= HT_TABLE_COLUMNS, "a listing has room for every key");

static bool any_has(const cJSON *items, const char *key) {
    const cJSON *item;
    cJSON_ArrayForEach(item, items) {
        if (*ht_figure_show(item, key).text)
            return true;
    }
    return false;
}

ht_table ht_table_of(const cJSON *items) {
    ht_table listing = {0};
    const char *kept[HT_COUNT(keys)];
    size_t columns = 0;
    for (size_t i = 0; i < HT_COUNT(keys); i++) {
        /* A point of a curve was timed in batches only once, in passing. */
        if (any_has(items, keys[i]) &&
            (strcmp(keys[i], "ranking_qps") != 0 || any_has(items, "M"))) {
            kept[columns++] = keys[i];
            ht_strings_add(&listing.cells, "%s", ht_figure_label(keys[i]));
        }
    }
    const cJSON *item;
    cJSON_ArrayForEach(item, items) {
        for (size_t c = 0; c < columns; c++) {
            ht_shown shown = ht_figure_show(item, kept[c]);
            ht_strings_add(&listing.cells, "%s", *shown.text ? shown.text : "-");
        }
    }
    listing.columns = columns;
    return listing;
}
