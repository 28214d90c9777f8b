#include <math.h>
#include <string.h>

#include "common/memory.h"
#include "job/result.h"
#include "job/result_audit.h"
#include "job/result_parts.h"
#include "search/judge.h"
#include "testbed/library_trials.h"

static void add_file_source(cJSON *result, const ht_testbed *testbed) {
    const ht_input_options *input = testbed->input;
    cJSON *object = ht_result_add_object(result, "source");
    ht_json_add_string(object, "replay", input->replay);
    ht_json_add_string(object, "file", input->data);
    if (!input->data)
        return;
    ht_vector_space space = testbed->trials.corpus.space;
    if (testbed->trials.own_milvus)
        ht_json_add_string(object, "server_version", ht_milvus_version(testbed->trials.own_milvus));
    ht_json_add_string(object, "vector_type", ht_vector_type_name(space.type));
    ht_json_add_string(object, "metric_type", ht_metric_name(space.metric));
    ht_json_add_number(object, "dim", (double)space.dim, 0);
    ht_json_add_number(object, "rows", (double)ht_layout_rows(&testbed->trials.whole), 0);
}

static void add_library(cJSON *result, const ht_input_options *input) {
    ht_library_setup setup = ht_library_of(input);
    if (!setup.library)
        return;
    char build[96];
    setup.library->name_build(setup.simd, build, sizeof build);
    cJSON *object = ht_result_add_object(result, "engine");
    ht_json_add_string(object, "name", setup.library->name);
    ht_json_add_string(object, "build", build);
    ht_json_add_number(object, "threads", (double)setup.threads, 0);
}

static void add_saved_index(cJSON *result, const char *path, const ht_saved_index *saved) {
    if (saved->bytes == 0 && (saved->outcome.code == HT_OK || saved->outcome.code == HT_ECANCELLED))
        return;
    cJSON *object = ht_result_add_object(result, "saved_index");
    ht_json_add_string(object, "file", path);
    if (saved->bytes)
        ht_json_add_number(object, "bytes", (double)saved->bytes, 0);
    else
        ht_json_add_string(object, "error", saved->outcome.message);
}

static void add_index(cJSON *object, const ht_trial_kind *kind, ht_graph_params graph, int ef) {
    ht_index_spec index = kind->index;
    index.graph = graph;
    ht_index_add_json(object, &index, true);
    ht_index_add_params(object, &index);
    if (kind->refine_k > 0)
        ht_json_add_number(object, "refine_k", kind->refine_k, 6);
    ht_search_params_add_json(object, "search_params",
                              (ht_search_params){"ef", ef, kind->refine_k});
}

/* Only its speed in batches was timed in turns with the answer's. */
static void add_ranked_point(cJSON *object, ht_point point) {
    point.qps = point.p50_ms = point.p95_ms = point.p99_ms = NAN;
    point.qps_se = 0;
    ht_result_add_point(object, &point);
}

static void add_candidate(cJSON *object, const ht_candidate_kind *candidate) {
    const ht_trial *trial = &candidate->trial;
    ht_json_add_string(object, "name", ht_index_show_kind(&candidate->kind.index).text);
    ht_json_add_number(object, "ceiling", candidate->ceiling, 6);
    if (!trial->params.m) {
        ht_json_add_string(object, "state", candidate->ruled_out ? "ruled-out" : "not-built");
        return;
    }
    add_index(object, &candidate->kind, trial->params, trial->point.ef);
    ht_json_add_string(object, "state", ht_trial_state_name(trial->state));
    ht_json_add_string(object, "broken", trial->broken);
    add_ranked_point(object, trial->point);
    ht_result_add_build(object, &trial->build);
}

static void add_kinds(cJSON *result, const ht_tuning *tuning) {
    const ht_kinds *kinds = &tuning->kinds;
    const ht_candidate_kind *compressed = tuning->compressed;
    int m = tuning->search.answer.params.m;
    if (compressed && kinds->need_upgrade) {
        cJSON *object = ht_result_add_object(result, "upgrade");
        add_index(object, &compressed->kind, tuning->search.answer.params, 0);
        ht_json_add_number(object, "ceiling", compressed->ceiling, 6);
        ht_result_add_build(
            object, &(ht_build){NAN, ht_kinds_bytes(kinds, compressed, m), NULL, "formula"});
    } else if (compressed) {
        add_candidate(ht_result_add_object(ht_json_get(result, "alternatives"), "compressed"),
                      compressed);
    }
    if (kinds->need_upgrade || !kinds->sample)
        return;
    cJSON *items = ht_allocated(cJSON_AddArrayToObject(result, "kinds"));
    for (const ht_candidate_kind *at = kinds->items; at < kinds->items + kinds->count; at++)
        if (at->trial.params.m || (at->screened && !at->todays))
            add_candidate(ht_result_add_object(items, NULL), at);
}

static void add_merge(cJSON *result, const ht_merge *merge) {
    if (merge->segments == 0)
        return;
    cJSON *object = ht_result_add_object(result, "merge");
    ht_json_add_number(object, "segments", (double)merge->segments, 0);
    ht_json_add_number(object, "gain", merge->gain.share, 3);
    ht_json_add_number(object, "gain_low", merge->gain.low, 3);
    ht_json_add_number(object, "gain_high", merge->gain.high, 3);
    ht_json_add_number(object, "recall", merge->point.recall, 6);
    ht_json_add_number(object, "recall_lower", merge->point.recall_lower, 6);
    ht_search_params_add_json(object, "search_params",
                              (ht_search_params){"ef", merge->point.ef, merge->refine_k});
}

static void add_answer(cJSON *result, const ht_run *run, const ht_tuning *tuning) {
    const ht_search_result *search = &tuning->search;
    const ht_trials *trials = &tuning->testbed.trials;
    cJSON *object = ht_result_add_object(result, search->feasible ? "recommended" : "nearest");
    ht_index_spec index = trials->kind.index;
    index.graph = search->answer.params;
    if (index.kind) {
        add_index(object, &trials->kind, index.graph, tuning->verdict.point.ef);
    } else { /* a surface does not tell its metric */
        ht_json_add_string(object, "index_type", "HNSW");
        ht_graph_add_json(object, index.graph);
    }
    ht_result_add_point(object, &tuning->verdict.point);
    if (tuning->today)
        ht_json_add_string(object, "speed_basis",
                           tuning->baseline.overhead.ratio > 0 ? "predicted" : "copy");
    ht_json_add_number(object, "k", (double)run->workload->k, 0);
    ht_json_add_string(object, "basis", trials->sampled ? "predicted" : "measured");
    ht_json_add_string(object, "broken", search->answer.broken);
    cJSON_AddBoolToObject(object, "confirmed", search->confirmed);
    ht_result_add_build(object, &search->answer.build);
}

static void add_trial_facts(cJSON *result, const ht_tuning *tuning) {
    const ht_testbed *testbed = &tuning->testbed;
    const ht_trials *trials = &testbed->trials;
    const ht_query_set *query_set = &trials->query_set;
    cJSON *queries = ht_result_add_object(result, "queries");
    if (!testbed->queries) {
        ht_json_add_string(queries, "source", "replay");
        ht_json_add_number(queries, "count",
                           (double)trials->engine->traits.queries[HT_QUERIES_SEARCH], 0);
        return;
    }
    ht_result_add_queries(queries, testbed->queries,
                          tuning->search.confirmed ? query_set->confirm : query_set->search);
    ht_result_add_queries(ht_result_add_object(queries, "search"), testbed->queries,
                          query_set->search);
    cJSON *copy = ht_result_add_object(result, "copy");
    ht_json_add_number(copy, "rows", (double)trials->corpus.count, 0);
    ht_json_add_number(copy, "held_out", (double)testbed->queries->held_out, 0);
    cJSON_AddBoolToObject(copy, "stand_in", trials->sampled);
    if (trials->sampled && trials->scaling.miss_factor > 0) {
        ht_json_add_number(copy, "depth", (double)query_set->depth, 0);
        ht_json_add_number(copy, "miss_factor", trials->scaling.miss_factor, 3);
    }
    if (tuning->baseline.overhead.ratio > 0)
        ht_json_add_number(copy, "time_factor", tuning->baseline.overhead.ratio, 3);
}

static void add_retuning(cJSON *result, const ht_tuning *tuning) {
    if (tuning->warm_trials == 0)
        return;
    cJSON *object = ht_result_add_object(result, "retuned");
    ht_json_add_string(object, "run", ht_json_string(tuning->warm_result, "run", NULL));
    ht_json_add_number(object, "trials", (double)tuning->warm_trials, 0);
    ht_json_add_string(object, "sentinel", tuning->search.sentinel);
}

cJSON *ht_result_of_tuning(const ht_run *run, const ht_tuning *tuning) {
    const ht_testbed *testbed = &tuning->testbed;
    const ht_search_result *search = &tuning->search;
    const ht_verdict *verdict = &tuning->verdict;
    const ht_audit *audit = tuning->today;
    bool met = verdict->action != HT_ACTION_NONE;

    cJSON *result = ht_result_begin(run, "tune", met, search->stopped);
    if (audit)
        ht_result_add_current(result, run, audit);
    else
        add_file_source(result, testbed);
    add_library(result, testbed->input);
    if (audit && verdict->answer == HT_ANSWER_TODAY) {
        ht_result_add_today_as(result, met ? "recommended" : "nearest", run, audit);
        ht_result_add_queries(ht_result_add_object(result, "queries"), &audit->queries,
                              ht_queries_for_live(&audit->queries));
    } else if (verdict->answer == HT_ANSWER_TRIAL) {
        add_answer(result, run, tuning);
        add_trial_facts(result, tuning);
    }
    ht_json_add_string(result, "action", ht_action_name(verdict->action));
    ht_json_add_number(result, "gain", tuning->gain.share, 3);
    ht_json_add_number(result, "gain_low", tuning->gain.low, 3);
    ht_json_add_number(result, "gain_high", tuning->gain.high, 3);
    ht_json_add_number(result, "size_saving", tuning->size_saving, 3);
    if (tuning->todays_ranking_qps > 0) {
        cJSON *object = ht_result_add_object(result, "baseline");
        ht_point point = search->baseline;
        point.ranking_qps = tuning->todays_ranking_qps;
        add_ranked_point(object, point);
        ht_result_add_build(object, &tuning->baseline.built.build);
    }
    add_merge(result, &tuning->merge);
    if (audit && verdict->no_rebuild_helps)
        ht_result_add_todays_reason(result, run, audit,
                                    "; a copy built with today's parameters meets the target, so "
                                    "the cause lies in the collection's state, not in them");
    else if (!met)
        ht_json_add_string(result, "reason",
                           *search->reason ? search->reason
                                           : "the run ended before the first trial was built");
    cJSON_AddBoolToObject(result, "provisional", testbed->queries && !testbed->queries->origin);
    add_saved_index(result, testbed->input->save_index, &tuning->saved);
    add_retuning(result, tuning);
    ht_engine *engine = testbed->trials.engine;
    ht_result_finish(result, run, engine ? engine->now_s(engine) : ht_clock_s() - run->started_s,
                     search);
    add_kinds(result, tuning);
    return result;
}
