#include "engine/headroom.h"

#include <math.h>
#include <stdlib.h>

#include "common/memory.h"
#include "common/units.h"

/* At 85% Milvus starts to throttle writes, and at 90% it refuses to load. */
#define FULL_SHARE 0.85
/* Milvus caches its figures for 5 s, and frees a released index in the background. */
#define SETTLE_S 10.0

double ht_headroom_bytes(const ht_milvus_nodes *nodes, size_t segments) {
    double total = 0, most = 0;
    for (size_t i = 0; i < nodes->count; i++) {
        const ht_milvus_node *node = &nodes->items[i];
        double room = fmax(FULL_SHARE * node->memory_bytes - node->used_bytes, 0);
        total += room;
        most = fmax(most, room);
    }
    return fmin(total, most * (double)HT_MAX(segments, 1)); /* a segment lies on one node */
}

ht_code ht_headroom_check(ht_milvus_ref ref, ht_headroom_need need, ht_error *err) {
    double until_s = ht_clock_s() + (need.after_release ? SETTLE_S : 0);
    for (;;) {
        ht_milvus_nodes nodes;
        ht_code code = ht_milvus_query_nodes(ref, need.resource_group, &nodes, err);
        double room = nodes.count ? ht_headroom_bytes(&nodes, need.segments) : HUGE_VAL;
        free(nodes.items);
        if (code != HT_OK || need.bytes <= room)
            return code;
        if (ht_clock_s() >= until_s)
            return ht_fail(err, HT_EREFUSED,
                           "lower --trial-rows, or run trials on another Milvus with --trial-uri",
                           "the trial's index needs %s, and the query nodes have room for %s "
                           "before their memory is %.0f%% full",
                           ht_show_size(need.bytes).text, ht_show_size(room).text,
                           100 * FULL_SHARE);
        HT_TRY(ht_sleep(1, ref.stop, err));
    }
}
