/* The calls of collections.h that list segments or move them along. */
#include <stdlib.h>

#include "common/memory.h"
#include "milvus_client/call.h"
#include "milvus_client/collections.h"

#define COMPACTION_REPLY_GRACE_S 2
#define SEALING_S 1 /* for a flush that is on its way to show in the list of segments */
#define WATCHING_S 3

static int compare_ids(const void *left, const void *right) {
    const ht_milvus_segment *a = left, *b = right;
    return (a->id > b->id) - (a->id < b->id);
}

/* Each replica reports its own copy of a segment. */
static void keep_each_once(ht_milvus_segments *segments) {
    qsort(segments->items, segments->count, sizeof *segments->items, compare_ids);
    size_t kept = 0;
    for (size_t i = 0; i < segments->count; i++)
        if (kept == 0 || segments->items[i].id != segments->items[kept - 1].id)
            segments->items[kept++] = segments->items[i];
    segments->count = kept;
}

static bool holds_sealed_rows(Milvus__SegmentState state, Milvus__SegmentLevel level,
                              int64_t rows) {
    bool sealed = state == MILVUS__SEGMENT_STATE__Sealed ||
                  state == MILVUS__SEGMENT_STATE__Flushing ||
                  state == MILVUS__SEGMENT_STATE__Flushed;
    return sealed && level != MILVUS__SEGMENT_LEVEL__L0 && rows > 0;
}

/* Milvus Lite lacks the calls, and a managed service may deny them. */
static ht_code unless_untold(ht_code code) {
    ht_milvus_cause cause = ht_milvus_last_cause();
    return cause == HT_MILVUS_UNIMPLEMENTED || cause == HT_MILVUS_DENIED ? HT_OK : code;
}

ht_code ht_milvus_stored_segments(ht_milvus_ref ref, ht_milvus_segments *out, ht_error *err) {
    *out = (ht_milvus_segments){0};
    Milvus__GetPersistentSegmentInfoRequest request =
        MILVUS__GET_PERSISTENT_SEGMENT_INFO_REQUEST__INIT;
    request.dbname = ht_milvus_database(ref);
    request.collectionname = ht_wire_text(ref.collection);
    ht_milvus_call call = {.method = "GetPersistentSegmentInfo",
                           .request = &request.base,
                           .reply_type = &milvus__get_persistent_segment_info_response__descriptor};
    ht_code code = ht_milvus_invoke(ref, &call, err);
    if (code != HT_OK)
        return unless_untold(code);
    const Milvus__GetPersistentSegmentInfoResponse *reply = call.reply;
    *out = (ht_milvus_segments){ht_alloc(reply->n_infos, sizeof *out->items), 0, true};
    for (size_t i = 0; i < reply->n_infos; i++) {
        const Milvus__PersistentSegmentInfo *info = reply->infos[i];
        if (holds_sealed_rows(info->state, info->level, info->num_rows))
            out->items[out->count++] = (ht_milvus_segment){.id = info->segmentid,
                                                           .partition_id = info->partitionid,
                                                           .rows = info->num_rows,
                                                           .sorted = info->is_sorted};
    }
    keep_each_once(out);
    ht_wire_free(call.reply);
    return HT_OK;
}

ht_code ht_milvus_loaded_segments(ht_milvus_ref ref, ht_milvus_segments *out, ht_error *err) {
    *out = (ht_milvus_segments){0};
    Milvus__GetQuerySegmentInfoRequest request = MILVUS__GET_QUERY_SEGMENT_INFO_REQUEST__INIT;
    request.dbname = ht_milvus_database(ref);
    request.collectionname = ht_wire_text(ref.collection);
    ht_milvus_call call = {.method = "GetQuerySegmentInfo",
                           .request = &request.base,
                           .reply_type = &milvus__get_query_segment_info_response__descriptor};
    ht_code code = ht_milvus_invoke(ref, &call, err);
    if (code != HT_OK)
        return unless_untold(code);
    const Milvus__GetQuerySegmentInfoResponse *reply = call.reply;
    *out = (ht_milvus_segments){ht_alloc(reply->n_infos, sizeof *out->items), 0, true};
    for (size_t i = 0; i < reply->n_infos; i++) {
        const Milvus__QuerySegmentInfo *info = reply->infos[i];
        if (holds_sealed_rows(info->state, info->level, info->num_rows))
            out->items[out->count++] = (ht_milvus_segment){.id = info->segmentid,
                                                           .partition_id = info->partitionid,
                                                           .rows = info->num_rows,
                                                           .index_id = info->indexid,
                                                           .memory_bytes = info->mem_size};
    }
    keep_each_once(out);
    ht_wire_free(call.reply);
    return HT_OK;
}

/* Repeats `call` until its reply shows the work done. `context` is for `is_done`. */
static ht_code poll_until(ht_milvus_ref ref, const ht_milvus_wait *wait, ht_milvus_call call,
                          bool (*is_done)(const void *reply, void *context), void *context,
                          ht_error *err) {
    call.deadline_s = wait->deadline_s;
    for (;;) {
        HT_TRY(ht_milvus_invoke(ref, &call, err));
        bool done = is_done(call.reply, context);
        ht_wire_free(call.reply);
        if (done)
            return HT_OK;
        HT_TRY(ht_milvus_wait_pause(ref, wait, err));
    }
}

static bool is_flushed(const void *reply, void *context) {
    (void)context;
    return ((const Milvus__GetFlushStateResponse *)reply)->flushed;
}

static ht_code await_flush(ht_milvus_ref ref, const ht_milvus_wait *wait,
                           const Milvus__FlushResponse *flush, ht_error *err) {
    Milvus__GetFlushStateRequest request = MILVUS__GET_FLUSH_STATE_REQUEST__INIT;
    HT_MILVUS_ADDRESS(request, ref);
    /* One collection was flushed, so each map has at most one entry. */
    if (flush->n_coll_segids && flush->coll_segids[0]->value) {
        request.segmentids = flush->coll_segids[0]->value->data;
        request.n_segmentids = flush->coll_segids[0]->value->n_data;
    }
    if (flush->n_coll_flush_ts)
        request.flush_ts = flush->coll_flush_ts[0]->value;
    ht_milvus_call call = {.method = "GetFlushState",
                           .request = &request.base,
                           .reply_type = &milvus__get_flush_state_response__descriptor};
    return poll_until(ref, wait, call, is_flushed, NULL, err);
}

/* Rate limits are borne until `send_by_s`. *turned_away tells that no attempt got in. */
static ht_code flush(ht_milvus_ref ref, const ht_milvus_wait *wait, double send_by_s,
                     bool *turned_away, ht_error *err) {
    char *name = ht_wire_text(ref.collection);
    Milvus__FlushRequest request = MILVUS__FLUSH_REQUEST__INIT;
    request.db_name = ht_milvus_database(ref);
    request.collection_names = &name;
    request.n_collection_names = 1;
    ht_milvus_call call = {.method = "Flush",
                           .request = &request.base,
                           .reply_type = &milvus__flush_response__descriptor,
                           .deadline_s = send_by_s};
    ht_code code = ht_milvus_invoke(ref, &call, err);
    *turned_away = code != HT_OK && !call.in_doubt;
    if (code == HT_OK)
        code = await_flush(ref, wait, call.reply, err);
    ht_wire_free(call.reply);
    return code;
}

ht_code ht_milvus_flush(ht_milvus_ref ref, double timeout_s, ht_error *err) {
    ht_milvus_wait wait = ht_milvus_wait_start("a flush", timeout_s);
    bool turned_away;
    return flush(ref, &wait, wait.deadline_s, &turned_away, err);
}

static bool shows_no_flush(const void *reply, void *context) {
    (void)context;
    const Milvus__GetPersistentSegmentInfoResponse *segments = reply;
    for (size_t i = 0; i < segments->n_infos; i++)
        if (segments->infos[i]->state == MILVUS__SEGMENT_STATE__Sealed ||
            segments->infos[i]->state == MILVUS__SEGMENT_STATE__Flushing)
            return false;
    return true;
}

static ht_code watch_flushes(ht_milvus_ref ref, const ht_milvus_wait *wait, ht_error *err) {
    HT_TRY(ht_sleep(SEALING_S, ref.stop, err));
    Milvus__GetPersistentSegmentInfoRequest request =
        MILVUS__GET_PERSISTENT_SEGMENT_INFO_REQUEST__INIT;
    request.dbname = ht_milvus_database(ref);
    request.collectionname = ht_wire_text(ref.collection);
    ht_milvus_call call = {.method = "GetPersistentSegmentInfo",
                           .request = &request.base,
                           .reply_type = &milvus__get_persistent_segment_info_response__descriptor};
    ht_code code = poll_until(ref, wait, call, shows_no_flush, NULL, err);
    return ht_milvus_last_cause() == HT_MILVUS_UNIMPLEMENTED ? HT_OK : code;
}

/* One more flush takes in the segments of those that are running, and leaves nothing for one that
 * is still on its way, or that Milvus would begin by itself. Watching the segments sees only those
 * that are running, and has to do for a server that will not flush for us. */
ht_code ht_milvus_drain_flushes(ht_milvus_ref ref, double timeout_s, ht_error *err) {
    ht_milvus_wait wait = ht_milvus_wait_start("a flush", timeout_s);
    bool turned_away;
    ht_code code = flush(ref, &wait, wait.deadline_s - WATCHING_S, &turned_away, err);
    if ((turned_away || code == HT_EREFUSED) && ht_milvus_last_cause() != HT_MILVUS_NOT_FOUND)
        code = watch_flushes(ref, &wait, err);
    return ht_milvus_last_cause() == HT_MILVUS_NOT_FOUND ? HT_OK : code;
}

ht_code ht_milvus_start_compaction(ht_milvus_ref ref, ht_milvus_compaction asked, double timeout_s,
                                   int64_t *id, ht_error *err) {
    Milvus__ManualCompactionRequest request = MILVUS__MANUAL_COMPACTION_REQUEST__INIT;
    HT_MILVUS_ADDRESS(request, ref);
    request.collectionid = asked.collection_id;
    request.segment_ids = asked.segment_ids;
    request.n_segment_ids = asked.segment_count;
    request.target_size = asked.target_mib;
    /* A second request would find the segments taken, and be done while the first runs on. */
    ht_milvus_call call = {.method = "ManualCompaction",
                           .request = &request.base,
                           .reply_type = &milvus__manual_compaction_response__descriptor,
                           .at_most_once = true,
                           .deadline_s = ht_clock_s() + timeout_s,
                           .grace_s = COMPACTION_REPLY_GRACE_S};
    ht_code code = ht_milvus_invoke(ref, &call, err);
    if (code == HT_OK)
        *id = HT_MAX(((const Milvus__ManualCompactionResponse *)call.reply)->compactionid, 0);
    else
        *id = call.in_doubt ? HT_MILVUS_UNKNOWN_COMPACTION : 0;
    ht_wire_free(call.reply);
    return code;
}

static bool is_compacted(const void *reply, void *failed) {
    const Milvus__GetCompactionStateResponse *state = reply;
    *(bool *)failed = state->failedplanno > 0 || state->timeoutplanno > 0;
    return state->state == MILVUS__COMPACTION_STATE__Completed;
}

ht_code ht_milvus_await_compaction(ht_milvus_ref ref, int64_t id, double timeout_s, bool *failed,
                                   ht_error *err) {
    ht_milvus_wait wait = ht_milvus_wait_start("a compaction", timeout_s);
    Milvus__GetCompactionStateRequest request = MILVUS__GET_COMPACTION_STATE_REQUEST__INIT;
    request.compactionid = id;
    ht_milvus_call call = {.method = "GetCompactionState",
                           .request = &request.base,
                           .reply_type = &milvus__get_compaction_state_response__descriptor};
    return poll_until(ref, &wait, call, is_compacted, failed, err);
}

static bool is_loaded(const void *reply, void *context) {
    (void)context;
    return ((const Milvus__GetLoadingProgressResponse *)reply)->progress >= 100;
}

ht_code ht_milvus_load(ht_milvus_ref ref, const char *resource_group, double timeout_s,
                       ht_error *err) {
    ht_milvus_wait wait = ht_milvus_wait_start("loading a collection", timeout_s);
    char *group = ht_wire_text(resource_group);
    Milvus__LoadCollectionRequest request = MILVUS__LOAD_COLLECTION_REQUEST__INIT;
    HT_MILVUS_ADDRESS(request, ref);
    request.replica_number = 1;
    request.resource_groups = &group;
    request.n_resource_groups = *group != '\0';
    ht_milvus_call call = {
        .method = "LoadCollection", .request = &request.base, .deadline_s = wait.deadline_s};
    HT_TRY(ht_milvus_invoke(ref, &call, err));

    Milvus__GetLoadingProgressRequest progress = MILVUS__GET_LOADING_PROGRESS_REQUEST__INIT;
    HT_MILVUS_ADDRESS(progress, ref);
    call = (ht_milvus_call){.method = "GetLoadingProgress",
                            .request = &progress.base,
                            .reply_type = &milvus__get_loading_progress_response__descriptor};
    return poll_until(ref, &wait, call, is_loaded, NULL, err);
}

ht_code ht_milvus_release(ht_milvus_ref ref, ht_error *err) {
    Milvus__ReleaseCollectionRequest request = MILVUS__RELEASE_COLLECTION_REQUEST__INIT;
    HT_MILVUS_ADDRESS(request, ref);
    ht_milvus_call call = {.method = "ReleaseCollection", .request = &request.base};
    return ht_milvus_invoke(ref, &call, err);
}
