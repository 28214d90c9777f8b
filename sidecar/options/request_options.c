/* The options that a request may set too. */
#include <stddef.h>

#include "common/memory.h"
#include "options/options.h"

#define AT(field) offsetof(ht_options, field)

static const ht_option target[] = {
    {"min-recall", "SHARE", HT_OPTION_SHARE, AT(target.min_recall),
     .help = "Lowest mean recall@k; 0.95 when no other target is given"},
    {"min-hard-recall", "SHARE", HT_OPTION_SHARE, AT(target.min_hard_recall),
     .help = "Lowest mean recall@k of the hardest fifth of the queries"},
    {"hardness", "effort|steiner", HT_OPTION_CHOICE, AT(search.hardness), "effort",
     .help = "How queries are ranked: by the ef that each needs, or by Steiner-hardness",
     .commands = "audit tune operator"},
    {"min-qps", "NUMBER", HT_OPTION_NUMBER, AT(target.min_qps),
     .help = "Fewest queries a second, at the given batch and concurrency"},
    {"max-p95", "DURATION", HT_OPTION_MILLISECONDS, AT(target.max_p95_ms),
     .help = "Longest 95th-percentile latency, such as 10ms"},
    {"max-p99", "DURATION", HT_OPTION_MILLISECONDS, AT(target.max_p99_ms),
     .help = "Longest 99th-percentile latency, such as 20ms"},
    {"max-build-time", "DURATION", HT_OPTION_SECONDS, AT(target.max_build_s),
     .help = "Longest time to build the whole index, such as 30m", .commands = "tune operator"},
    {"max-index-size", "SIZE", HT_OPTION_BYTES, AT(target.max_index_bytes),
     .help = "Largest size of the whole index, such as 8GiB", .commands = "tune operator"},
    {"maximize", "qps|recall", HT_OPTION_CHOICE, AT(maximize),
     .help = "What to make the most of; qps, unless only speed is limited"},
    {"minimize", "none|size", HT_OPTION_CHOICE, AT(minimize), "none",
     .help = "With size, look for the smallest index that meets the limits",
     .commands = "tune operator"},
    {"confidence", "SHARE", HT_OPTION_SHARE, AT(target.confidence), "0.95",
     .help = "Confidence of the bounds that have to meet the limits on recall and speed"},
    {"min-gain", "NUMBER", HT_OPTION_NUMBER, AT(search.min_gain), "0.1",
     .help = "Smallest gain, as a share, for which a change is advised"},
};

static const ht_option workload[] = {
    {"database", "NAME", HT_OPTION_NAME, AT(workload.database), "default",
     .help = "Database of the collection",
     .commands = "audit tune sweep operator annotate check clean history"},
    {"collection", "NAME", HT_OPTION_NAME, AT(workload.collection),
     .help = "The collection or an alias of it, in place of the argument",
     .commands = "audit tune sweep annotate check history"},
    {"field", "NAME", HT_OPTION_NAME, AT(workload.field),
     .help = "Vector field, if there are several", .commands = "audit tune sweep operator check"},
    {"k", "N", HT_OPTION_INTEGER, AT(workload.k), "10", "Neighbours that a search asks for",
     .lo = 1, .hi = 16384, .commands = "audit tune sweep operator check"},
    {"filter", "EXPRESSION", HT_OPTION_TEXT, AT(workload.filter),
     .help = "Filter that the application's searches carry",
     .commands = "audit tune sweep operator check"},
    {"partitions", "NAME,...", HT_OPTION_LIST, AT(workload.partitions),
     .help = "Partitions that the application searches",
     .commands = "audit tune sweep operator check"},
    {"ef", "N", HT_OPTION_INTEGER, AT(workload.ef), NULL,
     "The ef that the application sends today; Milvus's default if left out", .lo = 1,
     .hi = HT_MAX_EF, .commands = "audit tune operator"},
    {"search-params", "JSON", HT_OPTION_TEXT, AT(workload.search_params),
     .help = "What else the application sends today: refine_k, nprobe, search_list or level",
     .commands = "audit tune sweep operator"},
    {"consistency", "Eventually|Bounded|Session|Strong", HT_OPTION_CHOICE, AT(workload.consistency),
     .help = "Consistency level of the application's searches; the collection's if left out",
     .commands = "audit tune operator"},
    {"query-collection", "NAME", HT_OPTION_NAME, AT(workload.query_collection),
     .help = "Collection in the same database that holds a sample of real queries",
     .commands = "audit tune sweep operator check"},
    {"query-count", "N", HT_OPTION_INTEGER, AT(workload.query_count), "2000",
     "Queries to search with; as many again confirm the answer", .lo = 10, .hi = 10000},
    {"concurrency", "N", HT_OPTION_INTEGER, AT(workload.concurrency), "1",
     "Clients searching at once, when QPS and latency are measured", .lo = 1, .hi = 256},
    {"batch", "N", HT_OPTION_INTEGER, AT(workload.batch), "1",
     "Queries in one request, when QPS and latency are measured", .lo = 1, .hi = 16384},
};

static const ht_option search[] = {
    {"strategy", "chat|guided", HT_OPTION_CHOICE, AT(search.strategy), "guided",
     .help = "How the next index to build is chosen", .commands = "tune operator"},
    {"index-types", "TYPE,...", HT_OPTION_LIST, AT(search.index_types),
     .help = "What may be recommended: HNSW, HNSW_SQ, HNSW_PQ. If left out, today's type; or all, "
             "for a smaller index",
     .commands = "tune operator"},
    {"without", "PART,...", HT_OPTION_LIST, AT(search.without),
     .help = "Parts of chat to switch off: ef-narrowing, efc-narrowing, pruning",
     .commands = "tune operator"},
    {"budget", "DURATION", HT_OPTION_SECONDS, AT(search.budget_s), "1h",
     .help = "Time after which the best so far is the answer"},
    {"timing", "DURATION", HT_OPTION_SECONDS, AT(search.timing_s), "2s",
     .help = "Time for each final measurement of speed; longer steadies the percentiles",
     .commands = "audit tune sweep operator"},
    {"retune-tolerance", "SHARE", HT_OPTION_SHARE, AT(search.retune_tolerance), "0.2",
     .help = "Share of the objective that may be lost before a better index is looked for again",
     .commands = "tune operator"},
    {"m-range", "LOW-HIGH", HT_OPTION_RANGE, AT(search.space.m), "4-64", "Values of M to try",
     .lo = 2, .hi = 2048},
    {"efc-range", "LOW-HIGH", HT_OPTION_RANGE, AT(search.space.efc), "8-1024",
     "Values of efConstruction to try", .lo = 2, .hi = HT_MAX_EF},
    {"ef-range", "LOW-HIGH", HT_OPTION_RANGE, AT(search.space.ef), NULL,
     "Values of ef to try; max(10, k) to max(1024, 4k) if left out", .lo = 1, .hi = HT_MAX_EF,
     .commands = "audit tune sweep operator"},
    {"trial-rows", "N", HT_OPTION_INTEGER, AT(search.trial_rows), NULL,
     "Most rows to copy; a larger collection is tuned on a sample. If left out, what fits 1 GiB "
     "and at least one typical segment",
     .lo = 1024, .hi = 1000000000},
    {"seed", "N", HT_OPTION_INTEGER, AT(search.seed), "1", "Seed of every random choice", .lo = 0,
     .hi = INT64_MAX, .commands = "audit tune sweep operator"},
};

const ht_option_group ht_target_group = {"Target", target, HT_COUNT(target), true,
                                         "audit tune operator"};
const ht_option_group ht_workload_group = {"Workload", workload, HT_COUNT(workload), true,
                                           "audit tune sweep operator"};
const ht_option_group ht_search_group = {"Search", search, HT_COUNT(search), true,
                                         "tune sweep operator"};
