#include "report/page/method.h"

#include <string.h>

#include "common/memory.h"
#include "report/figure.h"
#include "report/page/markup.h"

static void add_recall(ht_text *out, const cJSON *result) {
    double confidence = ht_json_number(ht_json_get(result, "target"), "confidence");
    ht_markup_term(out, "Recall",
                   "The share of a query's %.0f exact neighbours that a search returns.%s",
                   ht_json_number(ht_json_get(result, "workload"), "k"),
                   ht_json_says(ht_json_get(result, "current"), "basis", "estimated")
                       ? " For today's index those neighbours are estimated, by a search with a "
                         "far larger ef."
                       : "");
    if (confidence > 0)
        ht_markup_term(out, "Lower bound",
                       "Recall is at least this, with %g%% confidence. An ef is advised only if "
                       "its bound meets the target.",
                       100 * confidence);
    if (ht_json_get(ht_json_get(result, "target"), "min_hard_recall"))
        ht_markup_term(out, "Hard queries", "Recall of the hardest fifth of the queries.");
    if (ht_json_is_true(ht_json_get(result, "recommended"), "confirmed"))
        ht_markup_term(out, "Confirmation",
                       "The best index was measured again on queries that the search never saw, "
                       "so its figures differ a little from those of its trial.");
}

static void add_queries(ht_text *out, const cJSON *result) {
    const char *used = ht_json_string(ht_json_get(result, "queries"), "source", "");
    const cJSON *today = ht_json_get(ht_json_get(result, "current"), "queries");
    if (strstr(used, "held-out"))
        ht_markup_term(out, "Held-out rows",
                       "Stored rows that the trials' copy leaves out, and that serve as queries.");
    if (strstr(used, "displaced") || ht_json_says(today, "source", "displaced"))
        ht_markup_term(out, "Synthetic queries",
                       "Stored rows, each moved by the difference of two rows near it, since a "
                       "row itself is too easy a query. Real queries may fare differently.");
    if (ht_json_get(today, "miss_correction"))
        ht_markup_term(out, "Correction",
                       "Their misses are multiplied by about %g, which is how unseen rows compared "
                       "with them on a small index built from a sample of the rows.",
                       ht_json_number(today, "miss_correction"));
}

static void add_speed(ht_text *out, const cJSON *result) {
    const cJSON *workload = ht_json_get(result, "workload");
    ht_markup_term(out, "QPS and latency",
                   "As hnswtune saw them, any network included, at batch %.0f and concurrency "
                   "%.0f. +/- is two standard errors of the timing.",
                   ht_json_number(workload, "batch"), ht_json_number(workload, "concurrency"));
    if (ht_json_says(ht_figure_new_index(result), "speed_basis", "predicted"))
        ht_markup_term(out, "Predicted speed",
                       "The new index was timed on the copy, in turns with a build of today's "
                       "index there. What production takes beyond that build was added.");
    if (cJSON_GetArraySize(ht_json_get(result, "trials")) > 0)
        ht_markup_term(out, "QPS in batches",
                       "Speed in batches of 100, by which trials are ranked. Each is timed in "
                       "turns with a reference index, so that the machine's drift cancels.");
}

static bool has_source(const cJSON *result, const char *key, const char *source) {
    const cJSON *trials = ht_json_get(result, "trials"), *trial;
    cJSON_ArrayForEach(trial, trials) {
        if (ht_json_says(trial, key, source))
            return true;
    }
    return ht_json_says(ht_json_get(result, "current"), key, source) ||
           ht_json_says(ht_figure_new_index(result), key, source);
}

static void add_sources(ht_text *out, const cJSON *result) {
    static const struct {
        const char *key, *source, *term, *meaning;
    } sources[] = {
        {"build_s_source", "metrics", "Build time (metrics)",
         "From Milvus's own metrics, scaled to all the rows."},
        {"build_s_source", "clock", "Build time (clock)",
         "By the clock, with any queueing and polling, scaled to all the rows."},
        {"build_s_source", "scaled-clock", "Build time (scaled-clock)",
         "By the clock, times the ratio of Milvus's metrics to the clock in this run's other "
         "builds."},
        {"index_bytes_source", "server", "Index size (server)",
         "The stored size that Milvus reports, which is compressed, scaled to all the rows."},
        {"index_bytes_source", "formula", "Index size (formula)",
         "The memory of the vectors and the links, worked out from M and the rows."},
    };
    for (size_t i = 0; i < HT_COUNT(sources); i++)
        if (has_source(result, sources[i].key, sources[i].source))
            ht_markup_term(out, sources[i].term, "%s", sources[i].meaning);
}

static void add_origin(ht_text *out, const cJSON *result) {
    const cJSON *engine = ht_json_get(result, "engine");
    const char *server = ht_json_string(ht_json_get(result, "source"), "server_version", NULL);
    if (server)
        ht_markup_term(out, "Server", "%s", server);
    if (engine)
        ht_markup_term(out, "Engine", "%s %s", ht_json_string(engine, "name", ""),
                       ht_json_string(engine, "build", ""));
    ht_markup_term(out, "Run", "%s; page written by hnswtune " HNSWTUNE_VERSION,
                   ht_json_string(result, "run", ""));
}

void ht_method_add(ht_text *out, const cJSON *result) {
    ht_markup_open_section(out, "method", "How the figures were obtained");
    ht_text_add(out, "<dl>\n");
    if (ht_json_get(result, "workload")) {
        add_recall(out, result);
        add_queries(out, result);
        if (!ht_json_get(ht_json_get(result, "source"), "replay"))
            add_speed(out, result);
    }
    add_sources(out, result);
    add_origin(out, result);
    ht_text_add(out, "</dl>\n</section>\n");
}
