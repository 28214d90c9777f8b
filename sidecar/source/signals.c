#include "source/signals.h"

#include <inttypes.h>
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "common/memory.h"

#define COUNT_TOLERANCE 0.05
#define SEGMENT_TOLERANCE 0.15
#define LEAST_SHIFT 0.1 /* in standard deviations of the queries */
#define STORED_PRECISION 1e-6
#define STORED_VERSION 2

static bool differ(double before, double now, double tolerance) {
    return fabs(now - before) > tolerance * before;
}

/* A log of recent queries is replaced all the time, so only a change in its distribution counts:
 * one of twice the size that another sample would show. */
static bool queries_shifted(const ht_signals *before, const ht_signals *now) {
    const ht_sketch *a = &before->sketch, *b = &now->sketch;
    if (!a->taken || !b->taken)
        return false;
    double noise = sqrt(1 / fmax(before->queries, 1) + 1 / fmax(now->queries, 1));
    double shift = 0, size = 0;
    for (size_t i = 0; i < HT_SKETCH_SIZE; i++) {
        shift += pow(b->means[i] - a->means[i], 2) / HT_SKETCH_SIZE;
        size = fmax(size, fabs(a->means[i]));
    }
    double allowed = fmax(LEAST_SHIFT, 2 * noise) * a->spread + STORED_PRECISION * size;
    return sqrt(shift) > allowed || fabs(b->spread - a->spread) > allowed;
}

unsigned ht_signals_moved(const ht_signals *before, const ht_signals *now) {
    if (!before->state || !now->state)
        return 0;
    unsigned moved = 0;
    if (before->collection != now->collection)
        moved |= HT_MOVED_COLLECTION;
    if (before->index != now->index)
        moved |= HT_MOVED_INDEX;
    if (differ(before->rows, now->rows, COUNT_TOLERANCE))
        moved |= HT_MOVED_ROWS;
    if (differ(before->stored_rows, now->stored_rows, COUNT_TOLERANCE) ||
        (!before->legacy && differ(before->indexed_rows, now->indexed_rows, COUNT_TOLERANCE)) ||
        differ(before->segment_rows, now->segment_rows, SEGMENT_TOLERANCE))
        moved |= HT_MOVED_SEGMENTS;
    if (before->query_collection != now->query_collection ||
        differ(before->queries, now->queries, COUNT_TOLERANCE))
        moved |= HT_MOVED_QUERY_COLLECTION;
    return queries_shifted(before, now) ? moved | HT_MOVED_QUERIES : moved;
}

bool ht_signals_differ(const ht_signals *before, const ht_signals *now) {
    return before->legacy ? ht_signals_moved(before, now) != 0 : before->state != now->state;
}

void ht_signals_renew(ht_signals *before, const ht_signals *now) {
    before->state = now->state;
    if (before->legacy)
        before->indexed_rows = now->indexed_rows;
    before->legacy = false;
}

ht_strings ht_signals_name(unsigned moved) {
    static const char *const names[] = {"collection",       "index",  "rows", "segments",
                                        "query-collection", "queries"};
    ht_strings named = {0};
    for (size_t i = 0; i < HT_COUNT(names); i++)
        if (moved & 1U << i)
            ht_strings_add(&named, "%s", names[i]);
    return named;
}

static void add_hash(cJSON *object, const char *key, uint64_t hash) {
    char text[17];
    snprintf(text, sizeof text, "%" PRIx64, hash);
    ht_json_add_string(object, key, hash ? text : NULL);
}

static void add_count(cJSON *object, const char *key, double count) {
    ht_json_add_number(object, key, count > 0 ? count : NAN, 0);
}

static void append_short(cJSON *array, double value) {
    char text[32];
    snprintf(text, sizeof text, "%.7g", value);
    cJSON_AddItemToArray(array, ht_allocated(cJSON_CreateNumber(strtod(text, NULL))));
}

cJSON *ht_signals_to_json(const ht_signals *signals) {
    cJSON *object = ht_allocated(cJSON_CreateObject());
    if (!signals->legacy)
        ht_json_add_number(object, "version", STORED_VERSION, 0);
    add_hash(object, "state", signals->state);
    add_hash(object, "collection", signals->collection);
    add_hash(object, "index", signals->index);
    add_count(object, "rows", signals->rows);
    add_count(object, "stored_rows", signals->stored_rows);
    add_count(object, "indexed_rows", signals->indexed_rows);
    add_count(object, "segment_rows", signals->segment_rows);
    add_hash(object, "query_collection", signals->query_collection);
    add_count(object, "queries", signals->queries);
    if (signals->sketch.taken) {
        cJSON *sketch = ht_allocated(cJSON_AddArrayToObject(object, "sketch"));
        for (size_t i = 0; i < HT_SKETCH_SIZE; i++)
            append_short(sketch, signals->sketch.means[i]);
        append_short(sketch, signals->sketch.spread);
    }
    return object;
}

static uint64_t hash_at(const cJSON *object, const char *key) {
    return strtoull(ht_json_string(object, key, ""), NULL, 16);
}

static double count_at(const cJSON *object, const char *key) {
    return fmax(ht_json_number(object, key), 0);
}

ht_signals ht_signals_from_json(const cJSON *object) {
    ht_signals signals = {.state = hash_at(object, "state"),
                          .collection = hash_at(object, "collection"),
                          .index = hash_at(object, "index"),
                          .query_collection = hash_at(object, "query_collection"),
                          .rows = count_at(object, "rows"),
                          .stored_rows = count_at(object, "stored_rows"),
                          .indexed_rows = count_at(object, "indexed_rows"),
                          .segment_rows = count_at(object, "segment_rows"),
                          .queries = count_at(object, "queries")};
    signals.legacy = signals.state && !ht_json_get(object, "version");
    const cJSON *sketch = ht_json_get(object, "sketch");
    signals.sketch.taken = cJSON_GetArraySize(sketch) == HT_SKETCH_SIZE + 1;
    for (int i = 0; signals.sketch.taken && i <= HT_SKETCH_SIZE; i++)
        *(i < HT_SKETCH_SIZE ? &signals.sketch.means[i] : &signals.sketch.spread) =
            cJSON_GetNumberValue(cJSON_GetArrayItem(sketch, i));
    return signals;
}
