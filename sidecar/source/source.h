/* The user's collection, looked at once before any work. Nothing here or after writes to it. */
#ifndef HT_SOURCE_SOURCE_H
#define HT_SOURCE_SOURCE_H

#include "index/spec.h"
#include "milvus_client/indexes.h"
#include "milvus_client/load_config.h"
#include "source/segment_state.h"
#include "source/served_index.h"
#include "source/tenants.h"

/* Milvus scans a segment exactly when a filter leaves no more of it than this. */
#define HT_SCANNED_SHARE 0.07

/* Must not move once opened. */
typedef struct {
    ht_milvus_collection collection;
    ht_milvus_index described;
    ht_index_spec index; /* what it really is, as far as that can be told */
    ht_knob knob;
    ht_milvus_target target; /* under its own name, with the user's filter and partitions */
    ht_vector_space space;
    ht_tenants tenants;
    size_t rows, matching; /* in the partitions searched; and of those, passing the filter */
    ht_layout layout;      /* fitted to `rows`; one segment if the server does not tell */
    ht_segment_state segments;
    ht_milvus_load_config load; /* read only for a tune */
} ht_source;

/* Connects, and refuses what cannot be measured. Close it whatever the outcome. */
ht_code ht_source_open(ht_run *run, const ht_server_options *servers, ht_source *source,
                       ht_error *err);
void ht_source_close(ht_source *source);

/* From 2.6 the query nodes load a quantised index's raw vectors when they are first read. Opening
 * calls this; so must whoever learns more of `index`, before any vector is read. */
void ht_source_warn_of_raw_vectors(ht_run *run, const ht_source *source);

/* The share of the rows that are searched without a graph, for now or for good. */
double ht_source_share_without_index(const ht_source *source);
/* Sets *replaced to "collection" or "index" if the name now leads to another one; else to NULL. */
ht_code ht_source_check_identity(const ht_source *source, const char *asked_name,
                                 const char **replaced, ht_error *err);

/* Describes a collection that a user named, suggesting another name if there is none such. */
ht_code ht_source_describe(ht_milvus_ref ref, ht_milvus_collection *out, ht_error *err);

/* The one dense field of `collection`, or the one called `name`, which may be NULL. */
ht_code ht_source_pick_field(const ht_milvus_collection *collection, const char *name,
                             const ht_milvus_field **key, const ht_milvus_field **vector,
                             ht_error *err);

ht_code ht_source_count(const ht_source *source, ht_milvus_scope scope, int64_t *rows,
                        ht_error *err);

/* The rows in the partitions searched, whatever the filter. */
ht_milvus_scope ht_source_unfiltered(const ht_source *source);

#endif
