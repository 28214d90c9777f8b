#include "operator/request/listing.h"

#include <stdlib.h>
#include <string.h>

#include "common/memory.h"

void ht_listing_add(ht_listing *listing, ht_request request) {
    listing->items =
        ht_grow(listing->items, &listing->capacity, listing->count + 1, sizeof *listing->items);
    listing->items[listing->count++] = request;
}

static void add_entries(ht_listing *listing, const cJSON *entries, const char *prefix,
                        ht_origin origin, const ht_options *defaults) {
    for (const cJSON *at = cJSON_IsObject(entries) ? entries->child : NULL; at; at = at->next)
        if (cJSON_IsString(at) && ht_text_starts_with(at->string, prefix))
            ht_listing_add(listing, ht_request_make(origin, at->string + strlen(prefix),
                                                    at->valuestring, defaults));
}

void ht_listing_add_configmap(ht_listing *listing, const cJSON *configmap,
                              const ht_options *defaults) {
    add_entries(listing, ht_json_get(ht_json_get(configmap, "metadata"), "annotations"),
                HT_REQUEST_ANNOTATION, HT_FROM_ANNOTATION, defaults);
    add_entries(listing, ht_json_get(configmap, "data"), "", HT_FROM_DATA, defaults);
}

static int by_name_then_origin(const void *first, const void *second) {
    const ht_request *a = first, *b = second;
    int order = strcmp(a->name, b->name);
    return order ? order : (int)a->origin - (int)b->origin;
}

void ht_listing_finish(ht_listing *listing) {
    listing->tried = listing->ok = true;
    if (listing->count == 0)
        return;
    qsort(listing->items, listing->count, sizeof *listing->items, by_name_then_origin);
    size_t kept = 1;
    for (size_t i = 1; i < listing->count; i++) {
        if (strcmp(listing->items[i].name, listing->items[kept - 1].name) == 0)
            ht_request_free(&listing->items[i]);
        else
            listing->items[kept++] = listing->items[i];
    }
    listing->count = kept;
}

void ht_listing_free(ht_listing *listing) {
    for (size_t i = 0; i < listing->count; i++)
        ht_request_free(&listing->items[i]);
    free(listing->items);
    ht_strings_free(&listing->unread);
    ht_strings_free(&listing->denied);
    ht_strings_free(&listing->unresponsive);
    free(listing->only_database);
    *listing = (ht_listing){0};
}

static int name_against(const void *name, const void *request) {
    return strcmp(name, ((const ht_request *)request)->name);
}

const ht_request *ht_listing_find(const ht_listing *listing, const char *name) {
    if (listing->count == 0)
        return NULL;
    return bsearch(name, listing->items, listing->count, sizeof *listing->items, name_against);
}

bool ht_listing_same_requests(const ht_listing *a, const ht_listing *b) {
    bool same = a->count == b->count;
    for (size_t i = 0; same && i < a->count; i++)
        same = by_name_then_origin(&a->items[i], &b->items[i]) == 0 &&
               strcmp(a->items[i].text, b->items[i].text) == 0;
    return same;
}

static bool is_under(const char *name, const char *place) {
    return ht_text_starts_with(name, place) && strchr(".", name[strlen(place)]);
}

static bool may_be_under_any(const char *name, const ht_strings *places) {
    for (size_t i = 0; i < places->count; i++)
        if (is_under(name, places->items[i]) || ht_name_may_be_shortened(name))
            return true;
    return false;
}

ht_coverage ht_listing_covers(const ht_listing *listing, const char *name) {
    if (!listing->ok || may_be_under_any(name, &listing->unread) ||
        may_be_under_any(name, &listing->unresponsive))
        return HT_PLACE_UNREAD;
    if (may_be_under_any(name, &listing->denied) ||
        (listing->only_database && !is_under(name, listing->only_database)))
        return HT_PLACE_DENIED;
    return HT_PLACE_READ;
}

bool ht_listing_is_unresponsive(const ht_listing *listing, const char *place) {
    for (size_t i = 0; i < listing->unresponsive.count; i++)
        if (is_under(place, listing->unresponsive.items[i]))
            return true;
    return false;
}
