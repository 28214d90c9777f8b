/* The requests from one reading of the ConfigMap or of Milvus, and what could not be read. */
#ifndef HT_OPERATOR_REQUEST_LISTING_H
#define HT_OPERATOR_REQUEST_LISTING_H

#include "common/json.h"
#include "operator/request/request.h"

/* Starts as {0}, which is a listing that has not been tried. */
typedef struct {
    ht_request *items;
    size_t count, capacity;
    bool tried, ok;
    ht_error error; /* why it is not ok, or why something is unread */
    double as_of_s; /* on ht_clock_s: when a scan began, or when the ConfigMap last changed */
    /* Each entry is DB or DB.COLLECTION. */
    ht_strings unread, denied;
    ht_strings unresponsive; /* no answer came in time, though Milvus answered other calls */
    char *only_database;     /* set if we may not list databases */
} ht_listing;

void ht_listing_add(ht_listing *listing, ht_request request); /* takes it over */
/* Adds the requests of a ConfigMap, which may be NULL. */
void ht_listing_add_configmap(ht_listing *listing, const cJSON *configmap,
                              const ht_options *defaults);
/* Marks it ok, sorts it, and keeps the request of the winning origin for each name. */
void ht_listing_finish(ht_listing *listing);
void ht_listing_free(ht_listing *listing);

const ht_request *ht_listing_find(const ht_listing *listing, const char *name); /* or NULL */
bool ht_listing_same_requests(const ht_listing *a, const ht_listing *b);

typedef enum { HT_PLACE_READ, HT_PLACE_DENIED, HT_PLACE_UNREAD } ht_coverage;
/* Whether the scan read the collection that would hold a request of this published name. */
ht_coverage ht_listing_covers(const ht_listing *listing, const char *name);
/* Whether Milvus failed to describe the collection of a DB.COLLECTION[.NAME] in time. */
bool ht_listing_is_unresponsive(const ht_listing *listing, const char *place);

#endif
