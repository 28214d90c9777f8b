#include "engine/scratch_work.h"

#include <stdio.h>
#include <string.h>

#include "common/units.h"
#include "workload/parallel.h"

/* How long a compaction whose id never reached us is taken to run. */
#define UNKNOWN_COMPACTION_S 900

static const char compaction_key[] = "hnswtune-compaction";
static const char sent_prefix[] = "sent:";

static ht_code store_compaction(ht_milvus_ref ref, const ht_scratch_work *work, ht_error *err) {
    char value[40] = "";
    if (work->compaction_id == HT_MILVUS_UNKNOWN_COMPACTION)
        snprintf(value, sizeof value, "%s%.0f", sent_prefix, work->compaction_sent_unix_s);
    else if (work->compaction_id)
        snprintf(value, sizeof value, "%lld", (long long)work->compaction_id);
    return ht_milvus_set_property(ref, compaction_key, value, err);
}

ht_scratch_work ht_scratch_work_left(const ht_milvus_pairs *properties) {
    ht_scratch_work work = {.unflushed = true};
    const char *value = ht_milvus_pairs_get(properties, compaction_key);
    int64_t id;
    ht_error ignored;
    if (!value)
        return work;
    if (ht_text_starts_with(value, sent_prefix) &&
        ht_parse_number(value + strlen(sent_prefix), &work.compaction_sent_unix_s, &ignored) ==
            HT_OK)
        work.compaction_id = HT_MILVUS_UNKNOWN_COMPACTION;
    else if (ht_parse_integer(value, 1, INT64_MAX, &id, &ignored) == HT_OK)
        work.compaction_id = id;
    return work;
}

ht_code ht_scratch_work_compact(ht_milvus_ref ref, ht_milvus_compaction asked, double timeout_s,
                                ht_scratch_work *work, ht_error *err) {
    work->compaction_sent_unix_s = ht_clock_unix_s();
    ht_scratch_work announced = *work;
    announced.compaction_id = HT_MILVUS_UNKNOWN_COMPACTION;
    HT_TRY(store_compaction(ref, &announced, err));
    ht_code code = ht_milvus_start_compaction(ref, asked, timeout_s, &work->compaction_id, err);
    /* Milvus refuses a target below its own maximum size, which it does not tell. */
    if (code != HT_OK && !(code == HT_EREFUSED && asked.target_mib && !work->compaction_id))
        return code;
    HT_TRY(store_compaction(ref, work, err));
    if (!work->compaction_id)
        return HT_OK;
    bool failed;
    HT_TRY(ht_milvus_await_compaction(ref, work->compaction_id, timeout_s, &failed, err));
    work->compaction_id = 0;
    if (failed)
        return ht_fail(err, HT_EREFUSED, "see Milvus's log", "a compaction failed in Milvus");
    return store_compaction(ref, work, err);
}

static ht_code await_compaction(ht_milvus_ref ref, const ht_scratch_work *work, ht_error *err) {
    if (work->compaction_id == HT_MILVUS_UNKNOWN_COMPACTION) {
        double left_s = work->compaction_sent_unix_s + UNKNOWN_COMPACTION_S - ht_clock_unix_s();
        if (left_s <= 0)
            return HT_OK;
        return ht_fail(err, HT_EUNAVAILABLE, NULL,
                       "a compaction that Milvus never confirmed may run for another %s",
                       ht_show_duration(left_s).text);
    }
    /* A stop may have kept the id from being stored, and a later clean-up would need it. */
    ht_error ignored;
    store_compaction(ref, work, &ignored);
    bool failed;
    return ht_milvus_await_compaction(ref, work->compaction_id, HT_WORK_WAIT_S, &failed, err);
}

static void await_one(void *context, size_t task, size_t thread) {
    (void)thread;
    ht_scratch_wait *wait = (ht_scratch_wait *)context + task;
    ht_stop limit = {.deadline_s = ht_clock_s() + HT_WORK_WAIT_S, .parent = wait->ref.stop};
    ht_milvus_ref ref = wait->ref;
    ref.stop = &limit;
    const char *doing = "a compaction";
    ht_error *err = &wait->outcome;
    ht_code code = wait->work.compaction_id ? await_compaction(ref, &wait->work, err) : HT_OK;
    if (code == HT_OK && wait->work.unflushed) {
        doing = "a flush";
        code = ht_milvus_drain_flushes(ref, HT_WORK_WAIT_S, err);
    }
    if (code == HT_EBUDGET)
        ht_error_set(err, HT_EUNAVAILABLE, NULL, "Milvus did not finish %s within %d s", doing,
                     HT_WORK_WAIT_S);
    if (code == HT_OK)
        err->code = HT_OK;
}

void ht_scratch_work_await(ht_scratch_wait *waits, size_t count) {
    ht_parallel_run(count, count, await_one, waits);
}
