#include "report/wording.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "common/memory.h"
#include "index/spec.h"
#include "milvus_client/client.h"
#include "report/figure.h"
#include "report/snippet.h"

static const char *plural(double count) {
    return count == 1 ? "" : "s";
}

static ht_shown show_search(const cJSON *point) {
    return ht_search_params_show(ht_figure_search(point));
}

char *ht_wording_subject(const cJSON *result) {
    const cJSON *source = ht_json_get(result, "source");
    ht_text text = {0};
    if (ht_json_get(source, "replay"))
        return ht_format("Replay of %s", ht_json_string(source, "replay", ""));
    if (ht_json_get(source, "file"))
        ht_text_add(&text, "%s", ht_json_string(source, "file", ""));
    else
        ht_text_add(&text, "%s.%s", ht_json_string(source, "database", ""),
                    ht_json_string(source, "collection", ""));
    if (!ht_json_get(source, "rows"))
        return ht_text_take(&text);
    ht_text_add(&text, ": %s rows of %.0f %s, %s",
                ht_show_count(ht_json_number(source, "rows")).text, ht_json_number(source, "dim"),
                ht_json_string(source, "vector_type", ""),
                ht_json_string(source, "metric_type", ""));
    double segments = ht_json_number(source, "segments");
    if (segments > 0)
        ht_text_add(&text, ", %.0f segment%s", segments, plural(segments));
    const char *filter = ht_json_string(ht_json_get(result, "workload"), "filter", NULL);
    if (filter)
        ht_text_add(&text, "; %s match %s",
                    ht_show_count(ht_json_number(source, "matching_rows")).text, filter);
    return ht_text_take(&text);
}

char *ht_wording_target(const cJSON *result) {
    const cJSON *target = ht_json_get(result, "target");
    ht_text text = {0};
    double value;
    if ((value = ht_json_number(target, "min_recall")) > 0)
        ht_text_add(&text, "recall@%.0f >= %g, ",
                    ht_json_number(ht_json_get(result, "workload"), "k"), value);
    if ((value = ht_json_number(target, "min_hard_recall")) > 0)
        ht_text_add(&text, "recall of hard queries >= %g, ", value);
    if ((value = ht_json_number(target, "min_qps")) > 0)
        ht_text_add(&text, "QPS >= %g, ", value);
    if ((value = ht_json_number(target, "max_p95_ms")) > 0)
        ht_text_add(&text, "p95 <= %g ms, ", value);
    if ((value = ht_json_number(target, "max_p99_ms")) > 0)
        ht_text_add(&text, "p99 <= %g ms, ", value);
    if ((value = ht_json_number(target, "max_build_s")) > 0)
        ht_text_add(&text, "built within %s, ", ht_show_duration(value).text);
    if ((value = ht_json_number(target, "max_index_bytes")) > 0)
        ht_text_add(&text, "at most %s, ", ht_show_size(value).text);
    ht_text_add(&text, "with the %s",
                ht_json_get(target, "minimize")           ? "least memory"
                : ht_json_says(target, "maximize", "qps") ? "most QPS"
                                                          : "highest recall");
    return ht_text_take(&text);
}

static void add_gain(ht_text *text, const cJSON *result) {
    double gain = ht_json_number(result, "gain");
    double low = ht_json_number(result, "gain_low"), high = ht_json_number(result, "gain_high");
    if (ht_figure_same_index(ht_json_get(result, "recommended"), ht_json_get(result, "current"))) {
        ht_text_add(text, "has today's parameters");
        return;
    }
    double saving = ht_json_number(result, "size_saving");
    if (!isnan(saving))
        ht_text_add(text, "takes %.0f%% %s memory%s", fabs(100 * saving),
                    saving < 0 ? "more" : "less", isnan(gain) ? "" : ", and ");
    if (isnan(gain))
        return;
    if (fabs(gain) < 0.005 || (low <= 0 && high >= 0))
        ht_text_add(text, "is not measurably %s", isnan(saving) ? "better" : "faster or slower");
    else if (ht_json_says(ht_json_get(result, "target"), "maximize", "qps"))
        ht_text_add(text, "is %.0f%% %s", fabs(100 * gain), gain < 0 ? "slower" : "faster");
    else
        ht_text_add(text, "misses %.0f%% %s neighbours", fabs(100 * gain),
                    gain < 0 ? "more" : "fewer");
    if (high > low)
        ht_text_add(text, " (a gain of %+.0f%% to %+.0f%%)", 100 * low, 100 * high);
}

/* Why a limit on size rules out the index in service; NULL if it does not. */
static const char *size_fault(const cJSON *result) {
    double limit = ht_json_number(ht_json_get(result, "target"), "max_index_bytes");
    double bytes = ht_json_number(ht_json_get(result, "current"), "index_bytes");
    if (isnan(limit) || bytes <= limit)
        return NULL;
    return isnan(bytes) ? "is not known to fit max-index-size" : "is larger than max-index-size";
}

static void word_rebuild(ht_text *text, const cJSON *result) {
    const cJSON *best = ht_json_get(result, "recommended");
    const cJSON *advised = ht_figure_advised(result);
    bool in_service = ht_json_get(result, "current");
    const char *knob = ht_figure_search(ht_json_get(result, "current")).knob;
    ht_shown kind = ht_figure_show(best, "index_type");
    bool plain = strcmp(kind.text, "HNSW") == 0 || !*kind.text;
    ht_text_add(text, "%s%s%s with M=%.0f and efConstruction=%.0f, then search with %s. ",
                in_service ? "Rebuild" : "Build", plain ? "" : " as ", plain ? "" : kind.text,
                ht_json_number(best, "M"), ht_json_number(best, "efConstruction"),
                show_search(best).text);
    if (!in_service)
        return;
    if (size_fault(result)) {
        ht_text_add(text, "Today's index %s. ", size_fault(result));
    } else if (!knob && !ht_json_get(result, "gain")) {
        ht_text_add(text, "Today's index misses the target at its default search parameters. ");
    } else if (knob && !advised) {
        ht_text_add(text, "No %s lets today's index meet the target. ", knob);
    } else if (ht_json_number(result, "gain") > 0 || ht_json_get(result, "size_saving")) {
        ht_text_add(text, "That index ");
        add_gain(text, result);
        ht_text_add(text, ". ");
        if (knob)
            ht_text_add(text, "Until then, today's meets the target with %s. ",
                        show_search(advised).text);
    }
    char *outage = ht_rebuild_outage(result);
    ht_text_add(text, "The collection cannot be searched while its index is rebuilt: %s.", outage);
    free(outage);
}

static void word_staying(ht_text *text, const cJSON *result) {
    const cJSON *current = ht_json_get(result, "current");
    const cJSON *advised = ht_figure_advised(result);
    int ef = ht_figure_search(current).value, wanted = ht_figure_search(advised).value;
    bool meets = ht_json_is_true(current, "meets_target");
    if (ef == 0)
        ht_text_add(text, "Change nothing: today's index meets the target.");
    else if (ht_json_says(result, "action", "keep"))
        ht_text_add(text, "Change nothing: today's index meets the target at %s.",
                    show_search(current).text);
    else
        ht_text_add(text, "Keep the index, and search with %s. At %s it %s.",
                    show_search(advised).text, show_search(current).text,
                    !meets ? "misses the target"
                    : ht_json_says(ht_json_get(result, "target"), "maximize", "recall")
                        ? "is off the best recall that the limits safely allow"
                    : wanted > ef ? "meets the target, but within the margin of error"
                                  : "does more work than the target needs");
    if (ht_json_get(ht_json_get(result, "target"), "minimize") &&
        !ht_json_get(result, "size_saving") && ht_figure_new_index(result)) {
        ht_text_add(text,
                    " The smallest graph index found takes %s. Today's size is not known, so "
                    "compare the two yourself.",
                    ht_figure_show(ht_figure_new_index(result), "index_bytes").text);
    } else if (ht_json_get(result, "gain") || ht_json_get(result, "size_saving")) {
        ht_text_add(text, " A rebuild is not worth it: the best index found ");
        add_gain(text, result);
        ht_text_add(text, ".");
    } else if (ht_figure_has_notice(result, "nothing-built")) {
        ht_text_add(text, " No other index was built, so a better one may exist.");
    }
}

const char *ht_wording_verdict(const cJSON *result) {
#define VERDICT(words) (ht_json_is_true(result, "provisional") ? words " (provisional)" : (words))
    if (ht_json_says(result, "status", "unfinished"))
        return "This run has no result";
    if (ht_json_says(result, "status", "infeasible"))
        return VERDICT("The target was not met");
    if (ht_json_says(result, "action", "rebuild"))
        return ht_json_get(result, "current") ? VERDICT("Rebuild the index")
                                              : VERDICT("Build this index");
    if (ht_json_says(result, "action", "keep"))
        return ht_json_get(result, "merge") ? VERDICT("Keep the index, merge its segments")
                                            : VERDICT("Change nothing");
    const cJSON *current = ht_json_get(result, "current");
    return ht_json_get(current, "ef") && !ht_json_get(current, "refine_k")
               ? VERDICT("Keep the index, change ef")
               : VERDICT("Keep the index, change the search parameters");
#undef VERDICT
}

char *ht_wording_today(const cJSON *result) {
    const cJSON *current = ht_json_get(result, "current");
    if (!ht_json_get(current, "recall"))
        return NULL;
    ht_text text = {0};
    ht_text_add(&text, "The index in service had recall %.4f", ht_json_number(current, "recall"));
    if (ht_figure_search(current).knob)
        ht_text_add(&text, " at %s", show_search(current).text);
    if (ht_json_says(current, "ef_source", "server default"))
        ht_text_add(&text, " (assumed: the server's default)");
    bool met = ht_json_is_true(current, "meets_target") && !size_fault(result);
    ht_text_add(&text, ", and %s the target.", met ? "met" : "missed");
    return ht_text_take(&text);
}

/* Not where a notice names a cause that no other index removes. */
static bool tuning_may_help(const cJSON *result) {
    static const char *const causes[] = {"zero-rows", "consistency-cost", "filter-cost"};
    for (size_t i = 0; i < HT_COUNT(causes); i++)
        if (ht_figure_has_notice(result, causes[i]))
            return false;
    return ht_json_says(result, "command", "audit") &&
           !strstr(ht_json_string(result, "reason", ""), "not indexed yet");
}

static void word_unfinished(ht_text *text, const cJSON *result) {
    ht_text_add(text, "Run %s, the %s that started at %s, has no result. Its state is: %s.",
                ht_json_string(result, "run", ""), ht_json_string(result, "command", ""),
                ht_json_string(result, "started", ""), ht_json_string(result, "state", ""));
}

/* It needs no downtime, so it comes before any rebuild. */
static void word_merge(ht_text *text, const cJSON *result) {
    const cJSON *merge = ht_json_get(result, "merge"), *source = ht_json_get(result, "source");
    char *name = ht_json_quote(ht_json_string(source, "collection", "COLLECTION"));
    bool for_speed = ht_json_says(ht_json_get(result, "target"), "maximize", "qps");
    ht_text_add(text, "Merge the %.0f segments into %.0f, which needs no downtime: ",
                ht_json_number(source, "segments"), ht_json_number(merge, "segments"));
    ht_text_add(text,
                for_speed ? "today's index is then %.0f%% faster"
                          : "today's index then misses %.0f%% fewer neighbours",
                100 * ht_json_number(merge, "gain"));
    ht_text_add(text, " (a gain of %+.0f%% to %+.0f%%). ", 100 * ht_json_number(merge, "gain_low"),
                100 * ht_json_number(merge, "gain_high"));
    ht_text_add(text,
                "First search with %s, which is slower until the merge ends, and then call "
                "`client.compact(%s)`. ",
                show_search(ht_json_get(merge, "search_params")).text, name);
    /* It goes by the collection's id, which a recent pymilvus leaves out. */
    if (ht_server_release(ht_json_string(source, "server_version", "")) < 205)
        ht_text_add(text, "Use the pymilvus of your server's version: through a newer one, this "
                          "Milvus may compact every collection. ");
    ht_text_add(text, "Run tune again afterwards. As the segments are now: ");
    free(name);
}

char *ht_wording_next_step(const cJSON *result) {
    ht_text text = {0};
    if (ht_json_is_true(result, "provisional") && !ht_json_says(result, "status", "unfinished"))
        ht_text_add(&text, "This is provisional, since no real queries were given. ");
    if (ht_json_get(result, "merge"))
        word_merge(&text, result);
    if (ht_json_says(result, "status", "unfinished"))
        word_unfinished(&text, result);
    else if (ht_json_says(result, "status", "infeasible"))
        ht_text_add(&text, "The target was not met: %s.%s", ht_json_string(result, "reason", ""),
                    tuning_may_help(result) ? " Run `hnswtune tune` to look for an index "
                                              "that meets it."
                                            : "");
    else if (ht_json_says(result, "action", "rebuild"))
        word_rebuild(&text, result);
    else
        word_staying(&text, result);
    return ht_text_take(&text);
}

static void add_alternative(ht_strings *out, const char *label, const cJSON *other,
                            const cJSON *best) {
    if (!other || ht_figure_same_index(other, best))
        return;
    ht_text text = {0};
    ht_text_add(&text, "%s that met the target: %s%sM=%.0f, efConstruction=%.0f, %s; built in %s",
                label, ht_json_string(other, "name", ""), ht_json_get(other, "name") ? ", " : "",
                ht_json_number(other, "M"), ht_json_number(other, "efConstruction"),
                show_search(other).text, ht_show_duration(ht_json_number(other, "build_s")).text);
    double bytes = ht_json_number(other, "index_bytes");
    double share = ht_json_number(other, "ranking_qps") / ht_json_number(best, "ranking_qps");
    if (!isnan(bytes))
        ht_text_add(&text, ", %s", ht_show_size(bytes).text);
    ht_text_add(&text, ", recall %.4f", ht_json_number(other, "recall"));
    double error = share * hypot(ht_json_number(other, "ranking_qps_error"),
                                 ht_json_number(best, "ranking_qps_error"));
    if (isfinite(share))
        ht_text_add(&text, ", %.0f%% of the best one's speed in batches", 100 * share);
    if (error > 0)
        ht_text_add(&text, " (+/-%.0f%%)", ceil(100 * error));
    ht_strings_add(out, "%s.", text.data);
    ht_text_free(&text);
}

ht_strings ht_wording_asides(const cJSON *result, bool with_alternatives) {
    const cJSON *best = ht_json_get(result, "recommended");
    const cJSON *others = with_alternatives ? ht_json_get(result, "alternatives") : NULL;
    const cJSON *smallest = ht_json_get(others, "smallest");
    const cJSON *quickest = ht_json_get(others, "quickest_built");
    ht_strings out = {0};
    bool both = ht_figure_same_index(smallest, quickest);
    add_alternative(&out, both ? "The smallest and quickest-built index" : "The smallest index",
                    smallest, best);
    if (!both)
        add_alternative(&out, "The quickest-built index", quickest, best);

    add_alternative(&out, "A compressed index", ht_json_get(others, "compressed"), best);
    const cJSON *upgrade = ht_json_get(result, "upgrade");
    if (upgrade)
        ht_strings_add(
            &out,
            "An estimate, since this Milvus cannot build it: from Milvus 2.5, %s would take %s in "
            "place of %s. "
            "Its codes allow a recall of up to %.3f on a sample of the rows.",
            ht_figure_show(upgrade, "index_type").text, ht_figure_show(upgrade, "index_bytes").text,
            ht_figure_show(best, "index_bytes").text, ht_json_number(upgrade, "ceiling"));

    const cJSON *range = ht_json_get(result, "qps_range"),
                *hardness = ht_json_get(result, "hardness");
    /* Beside a collection those are the copy's speeds, unless a limit had them converted. */
    const cJSON *target = ht_json_get(result, "target");
    bool comparable = !ht_json_get(result, "current") || ht_json_get(target, "min_qps");
    if (comparable && ht_json_number(range, "max") > ht_json_number(range, "min"))
        ht_strings_add(&out, "QPS attained in this search, at any recall: %s to %s.",
                       ht_show_count(ht_json_number(range, "min")).text,
                       ht_show_count(ht_json_number(range, "max")).text);
    if (!isnan(ht_json_number(hardness, "agreement")))
        ht_strings_add(&out,
                       "Steiner-hardness and measured effort have a rank correlation of %.2f, "
                       "and share %.0f%% of their hardest fifth.",
                       ht_json_number(hardness, "agreement"),
                       100 * ht_json_number(hardness, "overlap"));
    return out;
}

static void add_queries(ht_text *text, const cJSON *queries) {
    static const char *const kinds[][2] = {
        {"displaced", "synthetic queries made from your rows"},
        {"held-out", "rows that were held out of the index"},
        {"held-out+displaced", "held-out rows and synthetic queries"},
    };
    const char *kind = "real queries";
    for (size_t i = 0; i < HT_COUNT(kinds); i++)
        if (ht_json_says(queries, "source", kinds[i][0]))
            kind = kinds[i][1];
    ht_text_add(text, "%s %s", ht_show_count(ht_json_number(queries, "count")).text, kind);
}

static void add_basis(ht_text *text, const cJSON *result) {
    const cJSON *queries = ht_json_get(result, "queries");
    const cJSON *todays = ht_json_get(ht_json_get(result, "current"), "queries");
    const cJSON *workload = ht_json_get(result, "workload");
    bool apart = todays && ht_figure_new_index(result);
    ht_text_add(text, "%s was measured with ", apart ? "Today's recall" : "Recall");
    add_queries(text, todays ? todays : queries);
    if (apart) {
        ht_text_add(text, ", and the new index's with ");
        add_queries(text, queries);
    }
    ht_text_add(text, ". Speed is at batch %.0f and concurrency %.0f",
                ht_json_number(workload, "batch"), ht_json_number(workload, "concurrency"));
    if (ht_json_get(workload, "consistency"))
        ht_text_add(text, ", with %s consistency", ht_json_string(workload, "consistency", ""));
    ht_text_add(text, ". ");
}

char *ht_wording_method(const cJSON *result) {
    const cJSON *queries = ht_json_get(result, "queries"), *cost = ht_json_get(result, "cost");
    double builds = ht_json_number(cost, "builds");
    ht_text text = {0};
    if (ht_json_says(queries, "source", "replay"))
        ht_text_add(&text, "All figures are played back, on a simulated clock. ");
    else if (queries)
        add_basis(&text, result);
    if (ht_json_says(ht_json_get(result, "recommended"), "basis", "predicted"))
        ht_text_add(&text, "The recommendation is predicted from a sample segment of %s rows. ",
                    ht_show_count(ht_json_number(ht_json_get(result, "copy"), "rows")).text);
    ht_text_add(&text, "It took %s", ht_show_duration(ht_json_number(cost, "seconds")).text);
    if (builds > 0)
        ht_text_add(&text, " and %.0f build%s", builds, plural(builds));
    static const char *const endings[][2] = {
        {"budget", "stopped at the budget"},
        {"interrupted", "was interrupted"},
        {"plateau", "stopped because more builds would come no nearer"},
        {"ef-has-no-effect", "stopped because ef has no effect"},
        {"unchanged", "stopped because the earlier answer still holds"},
    };
    for (size_t i = 0; i < HT_COUNT(endings); i++)
        if (ht_json_says(result, "stopped", endings[i][0]))
            ht_text_add(&text, ", and %s", endings[i][1]);
    ht_text_add(&text, ".");
    if (ht_json_get(result, "retuned"))
        ht_text_add(&text, " It started from an earlier run's answer, which --fresh turns off.");
    return ht_text_take(&text);
}
