/* What can be seen of a request's data without reading its vectors, and whether that has moved. */
#ifndef HT_SOURCE_SIGNALS_H
#define HT_SOURCE_SIGNALS_H

#include <stdint.h>

#include "common/json.h"

#define HT_SKETCH_SIZE 8

/* The queries' mean along fixed random directions, and their standard deviation along one. */
typedef struct {
    bool taken;
    double means[HT_SKETCH_SIZE], spread;
} ht_sketch;

/* {0} if nothing is known. What a server does not tell is 0. */
typedef struct {
    uint64_t state; /* changes with any row or segment that can be seen; never 0 otherwise */
    uint64_t collection, index, query_collection; /* hashes of what they are, not of their rows */
    double rows;                                  /* that the request can find */
    /* Of the segments being served: all rows, the deleted ones included, and the geometric mean of
     * the size of each row's segment. */
    double stored_rows, segment_rows;
    double indexed_rows; /* as DescribeIndex counts them for the vector field */
    double queries;
    ht_sketch sketch;
    bool building; /* a noticeable share of the rows waits for its index */
    /* Stored without a `version`: `state` and `indexed_rows` came from the segments' index ids, and
     * cannot be compared with a new reading. */
    bool legacy;
} ht_signals;

enum {
    HT_MOVED_COLLECTION = 1,
    HT_MOVED_INDEX = 2,
    HT_MOVED_ROWS = 4,
    HT_MOVED_SEGMENTS = 8,
    HT_MOVED_QUERY_COLLECTION = 16,
    HT_MOVED_QUERIES = 32, /* only sketches show this one */
};

/* The bits above; none unless both are known. */
unsigned ht_signals_moved(const ht_signals *before, const ht_signals *now);
/* Whether anything has changed, however little, as far as the two can tell. */
bool ht_signals_differ(const ht_signals *before, const ht_signals *now);
/* Takes the state of `now`, and keeps the figures from which small moves add up. */
void ht_signals_renew(ht_signals *before, const ht_signals *now);
ht_strings ht_signals_name(unsigned moved); /* the caller frees them */

cJSON *ht_signals_to_json(const ht_signals *signals);
ht_signals ht_signals_from_json(const cJSON *object);

#endif
