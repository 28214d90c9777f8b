/* A request, and what it may ask for. No I/O. */
#ifndef HT_OPERATOR_REQUEST_H
#define HT_OPERATOR_REQUEST_H

#include "options/options.h"

/* For one published name, the earlier origin wins. */
typedef enum { HT_FROM_ANNOTATION, HT_FROM_DATA, HT_FROM_PROPERTY } ht_origin;
const char *ht_origin_name(ht_origin origin);

/* Equal for requests that ask the same, however they are spelt and wherever they stand. */
typedef struct {
    char text[17];
} ht_digest;

typedef struct {
    ht_origin origin;
    char *key;  /* DB.COLLECTION[.NAME] */
    char *name; /* that it is published under */
    char *text;
    char *collection; /* DB.COLLECTION that it reads; NULL for a bad request */
    ht_digest hash;
    int k;           /* 0 if a bad request does not tell */
    ht_error *fault; /* why it cannot be served; NULL for a good one */
} ht_request;

/* `defaults` are the operator's own options, with its caps; they need not be finished. */
ht_request ht_request_make(ht_origin origin, const char *key, const char *text,
                           const ht_options *defaults);
void ht_request_free(ht_request *request);

/* The finished options of its job, which the caller frees. *out is NULL after a failure. */
ht_code ht_request_options(const ht_request *request, const ht_options *defaults, ht_options **out,
                           ht_error *err);

#endif
