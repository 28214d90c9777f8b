/* The sorted list of records. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "common/memory.h"
#include "operator/record.h"

static size_t position_for(const ht_records *records, const char *name) {
    size_t lo = 0, hi = records->count;
    while (lo < hi) {
        size_t middle = lo + (hi - lo) / 2;
        if (strcmp(records->items[middle].name, name) < 0)
            lo = middle + 1;
        else
            hi = middle;
    }
    return lo;
}

ht_record *ht_records_find(const ht_records *records, const char *name) {
    size_t at = position_for(records, name);
    bool found = at < records->count && strcmp(records->items[at].name, name) == 0;
    return found ? &records->items[at] : NULL;
}

ht_record *ht_records_obtain(ht_records *records, const char *name) {
    ht_record *record = ht_records_find(records, name);
    if (record)
        return record;
    size_t at = position_for(records, name);
    records->items =
        ht_grow(records->items, &records->capacity, records->count + 1, sizeof *record);
    record = &records->items[at];
    memmove(record + 1, record, (records->count++ - at) * sizeof *record);
    *record = (ht_record){.name = ht_strdup(name),
                          .values = {.recall = NAN, .recall_target = NAN, .prediction_error = NAN}};
    return record;
}

void ht_records_remove(ht_records *records, size_t position) {
    ht_record *record = &records->items[position];
    free(record->name);
    free(record->result);
    for (size_t i = 0; i < HT_CONDITIONS; i++)
        free(record->conditions[i].message);
    memmove(record, record + 1, (--records->count - position) * sizeof *record);
}

void ht_records_free(ht_records *records) {
    while (records->count > 0)
        ht_records_remove(records, records->count - 1);
    free(records->items);
    *records = (ht_records){0};
}
