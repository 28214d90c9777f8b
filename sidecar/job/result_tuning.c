#include <math.h>
#include <string.h>

#include "job/library_trials.h"
#include "job/result.h"
#include "job/result_audit.h"
#include "job/result_parts.h"
#include "search/judge.h"

static void add_file_source(cJSON *result, const ht_run *run, const ht_testbed *testbed) {
    const ht_input_options *input = &run->options->input;
    cJSON *object = ht_result_add_object(result, "source");
    ht_json_add_string(object, "replay", input->replay);
    ht_json_add_string(object, "file", input->data);
    if (!input->data)
        return;
    ht_vector_space space = testbed->trials.corpus.space;
    if (testbed->own_milvus)
        ht_json_add_string(object, "server_version", ht_milvus_version(testbed->own_milvus));
    ht_json_add_string(object, "vector_type", ht_vector_type_name(space.type));
    ht_json_add_string(object, "metric_type", ht_metric_name(space.metric));
    ht_json_add_number(object, "dim", (double)space.dim, 0);
    ht_json_add_number(object, "rows", (double)ht_layout_rows(&testbed->trials.whole), 0);
}

static void add_library(cJSON *result, const ht_options *options) {
    ht_library_setup setup = ht_library_of(options);
    if (!setup.library)
        return;
    char build[96];
    setup.library->name_build(setup.simd, build, sizeof build);
    cJSON *object = ht_result_add_object(result, "engine");
    ht_json_add_string(object, "name", setup.library->name);
    ht_json_add_string(object, "build", build);
    ht_json_add_number(object, "threads", (double)setup.threads, 0);
}

static void add_saved_index(cJSON *result, ht_run *run, const ht_saved_index *saved) {
    const char *path = run->options->input.save_index;
    if (!path)
        return;
    if (saved->outcome.code != HT_OK)
        ht_notice(&run->notices, "index-not-saved", "The index was not saved: %s.",
                  saved->outcome.message);
    else if (saved->bytes == 0)
        ht_notice(&run->notices, "index-not-saved",
                  "No index was saved, since none met the target.");
    if (saved->bytes == 0 && (saved->outcome.code == HT_OK || saved->outcome.code == HT_ECANCELLED))
        return;
    cJSON *object = ht_result_add_object(result, "saved_index");
    ht_json_add_string(object, "file", path);
    if (saved->bytes)
        ht_json_add_number(object, "bytes", (double)saved->bytes, 0);
    else
        ht_json_add_string(object, "error", saved->outcome.message);
}

static void add_answer(cJSON *result, const ht_run *run, const ht_trials *trials,
                       const ht_search_result *search, const ht_point *point,
                       const char *speed_basis) {
    const ht_milvus_pairs *params = &trials->params;
    cJSON *object = ht_result_add_object(result, search->feasible ? "recommended" : "nearest");
    cJSON *others = NULL;
    if (params->keys.count == 0)
        ht_json_add_string(object, "index_type", "HNSW");
    for (size_t i = 0; i < params->keys.count; i++) {
        const char *key = params->keys.items[i];
        bool own = strcmp(key, "index_type") == 0 || strcmp(key, "metric_type") == 0;
        if (!own && !others)
            others = ht_result_add_object(object, "other_params");
        ht_json_add_string(own ? object : others, key, params->values.items[i]);
    }
    ht_result_add_params(object, search->answer.params);
    ht_result_add_point(object, point);
    ht_json_add_string(object, "speed_basis", speed_basis);
    ht_json_add_number(object, "k", (double)run->options->k, 0);
    ht_json_add_string(object, "basis", trials->stand_in ? "predicted" : "measured");
    ht_json_add_string(object, "broken", search->answer.broken);
    cJSON_AddBoolToObject(object, "confirmed", search->confirmed);
    ht_result_add_build(object, &search->answer.build);
}

static void add_trial_facts(cJSON *result, const ht_testbed *testbed, bool confirmed) {
    const ht_trials *trials = &testbed->trials;
    const ht_exam *exam = &trials->exam;
    cJSON *queries = ht_result_add_object(result, "queries");
    if (!testbed->queries) {
        ht_json_add_string(queries, "source", "replay");
        ht_json_add_number(queries, "count",
                           (double)trials->engine->traits.queries[HT_QUERIES_SEARCH], 0);
        return;
    }
    ht_result_add_queries(queries, testbed->queries, confirmed ? exam->confirm : exam->search);
    ht_result_add_queries(ht_result_add_object(queries, "search"), testbed->queries, exam->search);
    cJSON *copy = ht_result_add_object(result, "copy");
    ht_json_add_number(copy, "rows", (double)trials->corpus.count, 0);
    ht_json_add_number(copy, "held_out", (double)testbed->queries->held_out, 0);
    cJSON_AddBoolToObject(copy, "stand_in", trials->stand_in);
    if (trials->stand_in && trials->scaling.miss_factor > 0) {
        ht_json_add_number(copy, "depth", (double)exam->depth, 0);
        ht_json_add_number(copy, "miss_factor", trials->scaling.miss_factor, 3);
    }
    if (testbed->baseline.overhead.ratio > 0)
        ht_json_add_number(copy, "time_factor", testbed->baseline.overhead.ratio, 3);
}

static void add_retuning(cJSON *result, const ht_tuning *tuning) {
    if (tuning->earlier_trials == 0)
        return;
    cJSON *object = ht_result_add_object(result, "retuned");
    ht_json_add_string(object, "run", ht_json_string(tuning->earlier, "run", NULL));
    ht_json_add_number(object, "trials", (double)tuning->earlier_trials, 0);
    ht_json_add_string(object, "sentinel", tuning->search.sentinel);
}

static void warn_of_shortfall(ht_run *run, const ht_testbed *testbed,
                              const ht_search_result *search, bool today_serves) {
    if (search->feasible && !search->confirmed && testbed->queries)
        ht_notice(&run->notices, "unconfirmed",
                  "The recommendation was not confirmed on unseen queries, so "
                  "its recall may be a little optimistic.");
    if (*search->refusal)
        ht_notice(&run->notices, "server-limit", "Larger values of M were left out: %s.",
                  search->refusal);
    if (today_serves && search->trial_count)
        ht_notice(&run->notices, "no-trial-met-target",
                  "Only the index in service meets the target. Of the trials: %s.", search->reason);
    else if (testbed->audited && search->trial_count == 0)
        ht_notice(&run->notices, "nothing-built",
                  "The run ended before the first trial was built, so no other index was measured. "
                  "Raise the budget.");
}

/* The answer as production would serve it. Speeds that were judged against a limit stay as judged.
 * The others follow from today's, so that figures shown side by side are of one moment. */
static ht_point in_production(const ht_run *run, const ht_testbed *testbed, const ht_tuning *tuning,
                              const char **speed_basis) {
    ht_point point = tuning->search.answer.point;
    const ht_audit *audit = tuning->today;
    const ht_overhead *overhead = &testbed->baseline.overhead;
    *speed_basis = !audit ? NULL : overhead->ratio > 0 ? "predicted" : "copy";
    if (!audit || ht_target_limits_speed(&run->options->target))
        return point;
    const ht_point *today = &audit->found.chosen;
    if (isnan(tuning->gain.share) || !audit->found.reachable) {
        ht_point_convert(&point, overhead, ht_overhead_add);
        return point;
    }
    double speedup = 1 + tuning->gain.share, saved_ms = today->p50_ms * (1 - 1 / speedup);
    point.qps = today->qps * speedup;
    point.qps_se = hypot(today->qps_se, log((1 + tuning->gain.high) / speedup) / 2);
    point.p50_ms = today->p50_ms - saved_ms;
    point.p95_ms = today->p95_ms - saved_ms;
    point.p99_ms = today->p99_ms - saved_ms;
    return point;
}

static void add_gain(cJSON *result, ht_gain gain) {
    ht_json_add_number(result, "gain", gain.share, 3);
    ht_json_add_number(result, "gain_low", gain.low, 3);
    ht_json_add_number(result, "gain_high", gain.high, 3);
}

cJSON *ht_result_of_tuning(ht_run *run, const ht_testbed *testbed, const ht_tuning *tuning) {
    const ht_search_result *search = &tuning->search;
    const ht_target *target = &run->options->target;
    const ht_audit *audit = tuning->today;
    ht_engine *engine = testbed->trials.engine;
    bool built = search->answer.params.m > 0;
    bool today_fits = audit && (target->max_index_bytes == 0 ||
                                ht_result_todays_bytes(&audit->source) <= target->max_index_bytes);
    /* How long it took to build is not known, so it cannot answer for a limit on that. */
    bool today_serves =
        !search->feasible && today_fits && audit->found.reachable && target->max_build_s == 0;
    bool same = audit && built && search->answer.params.m == audit->source.params.m &&
                search->answer.params.efc == audit->source.params.efc;
    ht_action action = search->feasible || today_serves ? HT_ACTION_REBUILD : HT_ACTION_NONE;
    if (audit && action != HT_ACTION_NONE) {
        ht_candidate candidate = {tuning->gain, same, today_fits, search->baseline_feasible,
                                  audit->written || ht_audit_awaits_index(audit)};
        action = ht_advise(target, &audit->found, &candidate, run->options->min_gain);
    }
    bool met = action != HT_ACTION_NONE, no_rebuild_helps = search->feasible && !met;

    cJSON *result = ht_result_begin(run, "tune", met, search->stopped);
    if (audit)
        ht_result_add_current(result, run, audit);
    else
        add_file_source(result, run, testbed);
    add_library(result, run->options);
    if (audit && (today_serves || !built || no_rebuild_helps)) {
        ht_result_add_today_as(result, met ? "recommended" : "nearest", run, audit);
        ht_result_add_queries(ht_result_add_object(result, "queries"), &audit->queries,
                              ht_queries_for_live(&audit->queries));
    } else if (built) {
        const char *speed_basis;
        ht_point point = in_production(run, testbed, tuning, &speed_basis);
        if (same && search->feasible && audit->found.reachable && point.ef < audit->least_ef)
            point = audit->found.chosen;
        add_answer(result, run, &testbed->trials, search, &point, speed_basis);
        add_trial_facts(result, testbed, search->confirmed);
    }
    ht_json_add_string(result, "action", ht_action_name(action));
    add_gain(result, tuning->gain);
    if (no_rebuild_helps)
        ht_result_add_todays_reason(result, run, audit,
                                    "; a copy built with today's parameters meets the target, so "
                                    "the cause lies in the collection's state, not in them");
    else if (!met)
        ht_json_add_string(result, "reason",
                           *search->reason ? search->reason
                                           : "the run ended before the first trial was built");
    cJSON_AddBoolToObject(result, "provisional", testbed->queries && !testbed->queries->origin);
    add_saved_index(result, run, &tuning->saved);
    add_retuning(result, tuning);
    warn_of_shortfall(run, testbed, search, today_serves);
    ht_result_finish(result, run, engine ? engine->now_s(engine) : ht_clock_s() - run->started_s,
                     search);
    return result;
}
