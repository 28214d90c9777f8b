/* An index as a value: its kind and all that it is built with. */
#ifndef HT_INDEX_SPEC_H
#define HT_INDEX_SPEC_H

#include "common/json.h"
#include "common/units.h"
#include "common/vector_type.h"
#include "index/kind.h"
#include "milvus_client/types.h"

#define HT_INDEX_OTHER_PARAMS 16

/* May be copied. {0} is no index. */
typedef struct {
    const ht_index_kind *kind;
    char type[40]; /* the kind's name, also where the table lacks it */
    ht_metric metric;
    ht_graph_params graph; /* if the kind has one */
    bool assumed;          /* the server did not report `graph` */
    bool codes_untold;     /* by a result of release 0.1.0 */
    struct {
        char key[64], value[192];
    } others[HT_INDEX_OTHER_PARAMS]; /* such as sq_type or nlist, as text */
    size_t other_count;
} ht_index_spec;

ht_index_spec ht_index_hnsw(ht_metric metric, ht_graph_params graph);
/* From what DescribeIndex gives. Milvus Lite has defaults of its own. */
ht_index_spec ht_index_from_params(const ht_milvus_pairs *params, ht_metric metric, bool lite);
/* Sets a build parameter other than M and efConstruction. */
void ht_index_set(ht_index_spec *index, const char *key, const char *value);
/* The same index under its own type, where it is an AUTOINDEX with a graph. */
ht_index_spec ht_index_explicit(const ht_index_spec *index);
/* What CreateIndex takes. The caller frees the pairs. */
ht_milvus_pairs ht_index_to_params(const ht_index_spec *index);

/* The index of a result. Its kind is NULL if `object` names no type. */
ht_index_spec ht_index_from_json(const cJSON *object);
/* Adds index_type, metric_type, M and efConstruction; and other_params if `with_others`. */
void ht_index_add_json(cJSON *object, const ht_index_spec *index, bool with_others);
/* Adds index_params: the whole of `params` for create_index. */
void ht_index_add_params(cJSON *object, const ht_index_spec *index);
/* The type and its quantiser, as in "HNSW_SQ SQ4U+FP16". */
ht_shown ht_index_show_kind(const ht_index_spec *index);
/* The same two for M and efConstruction alone, as a trial has them. */
ht_graph_params ht_graph_from_json(const cJSON *object); /* {0} if it has none */
void ht_graph_add_json(cJSON *object, ht_graph_params graph);
ht_shown ht_graph_show(ht_graph_params graph); /* M=16 efConstruction=200 */

/* Reads an ef, M or efConstruction back. A stored result may have been edited, so this is 0 unless
 * the value is one that may be sent to Milvus. */
int ht_index_parameter(const cJSON *object, const char *key);

bool ht_index_has_graph(const ht_index_spec *index);
/* The type of the second store, from which hits are scored again; NULL if there is none. */
const char *ht_index_refine_type(const ht_index_spec *index);
/* In type and quantiser. An index whose quantiser is not told, as in old results, matches any. */
bool ht_index_same_kind(const ht_index_spec *a, const ht_index_spec *b);
/* In those, and in metric, M and efConstruction. */
bool ht_index_equal(const ht_index_spec *a, const ht_index_spec *b);
const char *ht_index_other(const ht_index_spec *index, const char *key, const char *fallback);

/* What a vector takes in it, without the graph. */
double ht_index_vector_bytes(const ht_index_spec *index, ht_vector_type type, size_t dim);
/* The memory that a row takes in an index with a graph, by formula. */
double ht_index_row_bytes(const ht_index_spec *index, ht_vector_type type, size_t dim, int release);

#endif
