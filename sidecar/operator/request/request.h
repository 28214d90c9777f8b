/* Parses a request, as KEY=VALUE,... or a JSON object, and holds it to the operator's caps. */
#ifndef HT_OPERATOR_REQUEST_REQUEST_H
#define HT_OPERATOR_REQUEST_REQUEST_H

#include "options/options.h"

#define HT_REQUEST_PROPERTY "hnswtune"
#define HT_REQUEST_ANNOTATION "hnswtune/"
#define HT_MAX_PUBLISHED_NAME 226 /* a key holds 253, and ends in .recommended.efConstruction */

/* `key` itself if it can begin a ConfigMap key, or else a shortened form that ends in a hash.
 * The caller frees it. */
char *ht_name_published(const char *key);
bool ht_name_may_be_shortened(const char *published);
bool ht_name_fits_data(const char *key);

/* For one published name, the earlier origin wins. */
typedef enum { HT_FROM_ANNOTATION, HT_FROM_DATA, HT_FROM_PROPERTY } ht_origin;
const char *ht_origin_name(ht_origin origin);

/* Equal for requests that ask the same, however they are spelt and wherever they stand. */
typedef struct {
    char text[17];
} ht_request_hash;

typedef struct {
    ht_origin origin;
    char *key;  /* DB.COLLECTION[.NAME] */
    char *name; /* P, which its published keys start with */
    char *text;
    char *collection; /* DB.COLLECTION that it reads; NULL for a bad request */
    ht_request_hash hash;
    int k;           /* 0 if a bad request does not tell */
    ht_error *error; /* why it cannot be served; NULL for a good one */
} ht_request;

/* `defaults` are the operator's own options, with its caps; they need not be finished. */
ht_request ht_request_make(ht_origin origin, const char *key, const char *text,
                           const ht_options *defaults);
void ht_request_free(ht_request *request);

/* The finished options of its job, which the caller frees. *out is NULL after a failure. */
ht_code ht_request_options(const ht_request *request, const ht_options *defaults, ht_options **out,
                           ht_error *err);

/* The message and hint of an error, for the author of a request: flags that a request can set are
 * spelt as its keys. The caller frees the text. */
char *ht_request_explain(const ht_error *err);

#endif
