/* Databases, collections and their segments. Outputs start as {0} and are safe to free. */
#ifndef HT_MILVUS_COLLECTIONS_H
#define HT_MILVUS_COLLECTIONS_H

#include <stdint.h>

#include "common/vector_type.h"
#include "milvus_client/client.h"

const char *ht_consistency_name(ht_consistency level);

ht_code ht_milvus_list_databases(ht_milvus_ref ref, ht_strings *names, ht_error *err);
/* Makes ref.database. One that exists already is no failure. */
ht_code ht_milvus_create_database(ht_milvus_ref ref, ht_error *err);
ht_code ht_milvus_list_collections(ht_milvus_ref ref, ht_strings *names, ht_error *err);

ht_code ht_milvus_describe(ht_milvus_ref ref, ht_milvus_collection *out, ht_error *err);
void ht_milvus_collection_free(ht_milvus_collection *collection);

/* With one shard. The properties are set in the same call, so it never exists without them. */
ht_code ht_milvus_create_collection(ht_milvus_ref ref, const ht_milvus_field *fields, size_t count,
                                    const ht_milvus_pairs *properties, ht_error *err);
ht_code ht_milvus_drop_collection(ht_milvus_ref ref, ht_error *err);
/* A NULL value deletes the key, or empties it on a server that cannot delete. */
ht_code ht_milvus_set_property(ht_milvus_ref ref, const char *key, const char *value,
                               ht_error *err);

typedef struct {
    int64_t id, partition_id, rows;
    int64_t index_id; /* of any one of a loaded segment's indexes; 0 for none */
    int64_t memory_bytes;
    bool sorted; /* of a stored one: from 2.5, Milvus rewrites it in key order, under a new id */
} ht_milvus_segment;

typedef struct {
    ht_milvus_segment *items;
    size_t count;
    bool known; /* false on a server that does not tell (Milvus Lite), or denies the call */
} ht_milvus_segments;

/* Sealed segments that hold rows, each once: those that are stored, or those being served.
 * The caller frees out->items. */
ht_code ht_milvus_stored_segments(ht_milvus_ref ref, ht_milvus_segments *out, ht_error *err);
ht_code ht_milvus_loaded_segments(ht_milvus_ref ref, ht_milvus_segments *out, ht_error *err);

ht_code ht_milvus_count_partitions(ht_milvus_ref ref, size_t *count, ht_error *err);
/* Adds the name of each of the partitions `ids`, or its number if it is gone. */
ht_code ht_milvus_name_partitions(ht_milvus_ref ref, const int64_t *ids, size_t count,
                                  ht_strings *names, ht_error *err);
/* Leaves only the segments of the named partitions. An unknown name is HT_EINPUT. */
ht_code ht_milvus_keep_partitions(ht_milvus_ref ref, const ht_strings *names,
                                  ht_milvus_segments *segments, ht_error *err);

/* Flushing and loading return when the work is done, or fail after `timeout_s`. Rate limits are
 * waited out. After a failure or a stop, Milvus may still be at work. */
ht_code ht_milvus_flush(ht_milvus_ref ref, double timeout_s, ht_error *err);
/* Succeeds once no flush is running or can begin without new rows, or if the collection is gone. */
ht_code ht_milvus_drain_flushes(ht_milvus_ref ref, double timeout_s, ht_error *err);

enum { HT_MILVUS_UNKNOWN_COMPACTION = -1 };
/* With only the collection's id, Milvus packs all its segments up to the server's maximum size. */
typedef struct {
    int64_t collection_id;
    int64_t *segment_ids; /* from 2.5.8: only these */
    size_t segment_count;
    int64_t target_mib; /* from 2.6.8: all segments, up to this size above the maximum */
} ht_milvus_compaction;
/* Milvus compacts only segments that have an index, and otherwise succeeds without merging.
 * Whatever the outcome, *id is 0 only if none began: a lost reply gives the value above. */
ht_code ht_milvus_start_compaction(ht_milvus_ref ref, ht_milvus_compaction asked, double timeout_s,
                                   int64_t *id, ht_error *err);
/* Succeeds once it has ended, well or not. */
ht_code ht_milvus_await_compaction(ht_milvus_ref ref, int64_t id, double timeout_s, bool *failed,
                                   ht_error *err);

/* One replica. `resource_group` may be NULL. */
ht_code ht_milvus_load(ht_milvus_ref ref, const char *resource_group, double timeout_s,
                       ht_error *err);
ht_code ht_milvus_release(ht_milvus_ref ref, ht_error *err);

#endif
