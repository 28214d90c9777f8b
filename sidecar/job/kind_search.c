#include "job/kind_search.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "audit/verdict.h"
#include "common/memory.h"
#include "search/judge.h"
#include "search/search.h"

#define USUAL_M 16
#define USUAL_EFC 200
#define PRECISION 0.015
#define LONGEST_TIMING 2 /* times the option timing */
#define COMPRESSED_BUILDS 2
#define LEAST_SAVING (1.0 / 3) /* of the size, for a compressed index to be worth those builds */
/* A quantiser that takes more than this share of the allowed misses leaves the graph too few. */
#define COMFORTABLE_SHARE 0.7

static ht_graph_params within_space(const ht_kind_search *self, int m, int efc) {
    ht_search_space space = self->plan.space;
    m = HT_CLAMP(HT_MIN(m, space.efc.hi), space.m.lo, space.m.hi);
    return (ht_graph_params){m, HT_CLAMP(HT_MAX(efc, m), space.efc.lo, space.efc.hi)};
}

static void use(ht_kind_search *self, const ht_candidate_kind *candidate) {
    ht_trials_use(self->trials, &candidate->kind, candidate->todays);
}

static ht_search_plan plan_for(ht_kind_search *self, const ht_candidate_kind *candidate) {
    ht_search_plan plan = self->plan;
    if (!candidate)
        return plan;
    use(self, candidate);
    if (!plan.plateau_remedy && candidate->kind.index.kind->code != HT_CODE_RAW)
        plan.plateau_remedy = "name finer types in index-types, since codes cap the recall";
    if (!candidate->todays) /* the baseline is then no trial, but still the reference for speed */
        plan.baseline.params = (ht_graph_params){0};
    return plan;
}

ht_search_plan ht_kind_search_plan(ht_kind_search *search) {
    return plan_for(search, search->winner);
}

/* The answer is an index that was never built. */
static void give_up(ht_kind_search *self, const ht_candidate_kind *nearest, bool too_large) {
    ht_graph_params sparsest = within_space(self, 0, 0);
    ht_search_result *best = self->best;
    double bytes = ht_kinds_bytes(self->kinds, nearest, sparsest.m);
    best->answer = (ht_trial){.params = sparsest,
                              .state = HT_TRIAL_PRUNED,
                              .build = {NAN, bytes, NULL, "formula"},
                              .point = ht_point_unmeasured(0),
                              .broken = too_large ? "max-index-size" : "min-recall"};
    best->trials = ht_duplicate(&best->answer, 1, sizeof best->answer);
    best->trial_count = 1;
    self->run->pruned++;
    ht_shown name = ht_index_show_kind(&nearest->kind.index);
    if (too_large)
        snprintf(best->reason, sizeof best->reason,
                 "the smallest index that could reach the recall, %s with M=%d, takes up %s; raise "
                 "max-index-size above that",
                 name.text, sparsest.m, ht_show_size(bytes).text);
    else
        snprintf(best->reason, sizeof best->reason,
                 "the codes of %s allow a recall of %.4f at most, whatever the graph; add HNSW to "
                 "index-types, or lower min-recall",
                 name.text, nearest->ceiling);
}

static bool fits(const ht_kind_search *self, const ht_candidate_kind *candidate, int m) {
    double limit = self->plan.target.max_index_bytes;
    return limit == 0 || ht_kinds_bytes(self->kinds, candidate, m) <= limit;
}

/* Unless there is a winner: takes the finest kind that is not ruled out, and that fits with a usual
 * graph or, as a last resort, may fit at all. */
static ht_code find_finest(ht_kind_search *self, bool last_resort, ht_error *err) {
    ht_kinds *kinds = self->kinds;
    for (size_t i = kinds->count; i-- > 0 && !self->winner;) {
        ht_candidate_kind *at = &kinds->items[i];
        bool suits = last_resort ? ht_kinds_may_fit(kinds, at, self->plan.space.m.lo)
                                 : fits(self, at, within_space(self, USUAL_M, 0).m) &&
                                       !ht_index_refine_type(&at->kind.index);
        if (!at->allowed || !suits)
            continue;
        HT_TRY(ht_kinds_screen(kinds, at, err));
        self->winner = at->ruled_out ? NULL : at;
    }
    return HT_OK;
}

ht_code ht_kind_search_begin(ht_kind_search *search, bool *hopeless, ht_error *err) {
    ht_kinds *kinds = search->kinds;
    int least_m = search->plan.space.m.lo;
    *hopeless = false;
    for (ht_candidate_kind *at = kinds->items; at < kinds->items + kinds->count; at++)
        if (at->todays && at->allowed && ht_kinds_may_fit(kinds, at, least_m))
            search->winner = at;
    if (search->winner || kinds->count == 0)
        return HT_OK;
    ht_kinds_widen(kinds);
    HT_TRY(find_finest(search, false, err));
    HT_TRY(find_finest(search, true, err));
    *hopeless = !search->winner;
    for (ht_candidate_kind *at = kinds->items; *hopeless && at < kinds->items + kinds->count;
         at++) {
        if (!at->allowed)
            continue;
        HT_TRY(ht_kinds_screen(kinds, at, err));
        if (!at->ruled_out || !search->winner || !(at->ceiling <= search->winner->ceiling))
            search->winner = at;
        if (!at->ruled_out)
            break;
    }
    if (*hopeless && search->winner) {
        use(search, search->winner);
        give_up(search, search->winner, !search->winner->ruled_out);
    }
    return HT_OK;
}

static void discard(ht_kind_search *self, ht_search_result *result) {
    ht_engine *engine = self->trials->engine;
    if (result->index != self->plan.baseline.index)
        engine->drop(engine, result->index);
    result->index = NULL;
    ht_search_result_free(result);
}

static bool was_cut_short(const ht_search_result *result) {
    return result->stopped == HT_STOPPED_BUDGET || result->stopped == HT_STOPPED_INTERRUPTED;
}

/* One index, measured and confirmed as a search's answer is. A server that refuses it costs only
 * that kind. The caller discards or adopts *out, whatever the outcome. */
static ht_code try_one(ht_kind_search *self, ht_candidate_kind *candidate, ht_graph_params graph,
                       ht_search_result *out, ht_error *err) {
    ht_search_plan plan = plan_for(self, candidate);
    plan.space.m = (ht_range){graph.m, graph.m};
    plan.space.efc = (ht_range){graph.efc, graph.efc};
    if (!candidate->allowed) /* it will not be compared with today's index */
        plan.baseline = (ht_prebuilt){0};
    ht_code code = ht_search_run(self->trials->engine, &plan, out, err);
    use(self, self->winner);
    self->run->builds += out->builds;
    self->run->probes += out->probes;
    if (out->answer.params.m)
        candidate->trial = out->answer;
    if (code == HT_OK &&
        (out->stopped == HT_STOPPED_INTERRUPTED || (was_cut_short(out) && candidate->allowed)))
        self->best->stopped = out->stopped;
    if (code != HT_EREFUSED || candidate->todays)
        return code;
    candidate->ruled_out = true;
    out->feasible = false;
    ht_notice(&self->run->notices, "kind-refused", "%s was left out: %s.",
              ht_index_show_kind(&candidate->kind.index).text, err->message);
    return HT_OK;
}

static void adopt(ht_kind_search *self, ht_candidate_kind *candidate,
                  const ht_search_result *result) {
    discard(self, self->best);
    *self->best = *result;
    self->winner = candidate;
    use(self, candidate);
}

/* The next graph to try after a miss; {0} if a denser one would come no nearer. */
static ht_graph_params next_graph(const ht_kind_search *self, const ht_trial *miss,
                                  const ht_trial *before) {
    ht_graph_params at = miss->params, next = within_space(self, at.m * 3 / 2, at.efc);
    const ht_point *now = &miss->point, *was = &before->point;
    bool nearer = true;
    if (strcmp(miss->broken, "max-build-time") == 0)
        next = within_space(self, at.m, at.efc / 2);
    else if (miss->state != HT_TRIAL_MISSED)
        nearer = false;
    else if (was->ef && strstr(miss->broken, "recall"))
        nearer = 1 - now->recall < 0.95 * (1 - was->recall);
    else if (was->ef)
        nearer = now->ef < 0.85 * was->ef || strstr(before->broken, "recall");
    return nearer && !ht_graph_equal(next, at) ? next : (ht_graph_params){0};
}

ht_code ht_kind_search_smallest(ht_kind_search *search, ht_error *err) {
    ht_kinds *kinds = search->kinds;
    ht_candidate_kind *first = search->winner;
    ht_graph_params graphs[HT_COUNT(kinds->items)] = {{0}};
    for (size_t i = 0; i < kinds->count; i++)
        graphs[i] =
            kinds->items[i].allowed ? within_space(search, 0, USUAL_EFC) : (ht_graph_params){0};
    while (!search->best->feasible && !was_cut_short(search->best)) {
        ht_candidate_kind *next = NULL;
        double least = INFINITY;
        for (size_t i = 0; i < kinds->count; i++) {
            ht_candidate_kind *at = &kinds->items[i];
            double bytes = ht_kinds_bytes(kinds, at, graphs[i].m);
            if (graphs[i].m && !at->ruled_out && fits(search, at, graphs[i].m) && bytes < least) {
                least = bytes;
                next = at;
            }
        }
        if (!next)
            break;
        HT_TRY(ht_kinds_screen(kinds, next, err));
        if (next->ruled_out)
            continue;
        ht_graph_params *graph = &graphs[next - kinds->items];
        ht_trial before = next->trial;
        ht_search_result result;
        ht_code code = try_one(search, next, *graph, &result, err);
        bool missed = !result.feasible && result.answer.broken;
        *graph = missed ? next_graph(search, &result.answer, &before) : (ht_graph_params){0};
        if (code == HT_OK && (result.feasible || missed)) {
            /* A miss is what there is to show if the run ends before any index meets the target. */
            ht_stopped stopped = search->best->stopped;
            result.stopped = result.feasible ? result.stopped : stopped;
            adopt(search, next, &result);
        } else {
            discard(search, &result);
        }
        HT_TRY(code);
    }
    if (search->best->feasible || was_cut_short(search->best))
        return HT_OK;
    discard(search, search->best);
    *search->best = (ht_search_result){0};
    search->winner = first;
    return HT_OK;
}

/* Times it in turns with the best so far, and puts its speed on the scale of that one's. */
static ht_code compare(ht_kind_search *self, ht_candidate_kind *candidate, ht_search_result *result,
                       bool *better, ht_error *err) {
    const ht_search_result *best = self->best;
    ht_point *point = &candidate->trial.point;
    *better = !best->feasible;
    if (!best->feasible || !best->index || !result->index)
        return HT_OK;
    ht_arm arms[] = {{self->trials->engine, result->index, point->ef},
                     {self->trials->engine, best->index, best->answer.point.ef}};
    ht_timing_plan plan = {HT_LOAD_RANKING, LONGEST_TIMING * self->plan.timing_s,
                           .precision = PRECISION};
    ht_timing timing;
    ht_code code = ht_timing_run(arms, HT_COUNT(arms), &plan, &timing, err);
    self->run->probes += timing.probes;
    HT_TRY(code);
    point->ranking_qps = best->answer.point.ranking_qps * timing.ratio;
    point->ranking_se = timing.ratio_se;
    result->answer = result->smallest = result->quickest_built = result->trials[0] =
        candidate->trial;
    *better = self->plan.target.maximize == HT_MAXIMIZE_QPS
                  ? log(timing.ratio) > 2 * timing.ratio_se
                  : ht_gain_in_recall(point, &best->answer.point).low > 0;
    return HT_OK;
}

static ht_code try_beside_best(ht_kind_search *self, ht_candidate_kind *candidate,
                               ht_graph_params graph, ht_error *err) {
    ht_search_result result;
    bool better = false;
    ht_code code = try_one(self, candidate, graph, &result, err);
    if (code == HT_OK && result.feasible && result.stopped != HT_STOPPED_INTERRUPTED)
        code = compare(self, candidate, &result, &better, err);
    if (code == HT_OK && better && candidate->allowed)
        adopt(self, candidate, &result);
    else
        discard(self, &result);
    return code;
}

static const char *code_of(const ht_candidate_kind *candidate) {
    const ht_index_spec *index = &candidate->kind.index;
    const char *code = ht_index_other(index, "sq_type", ht_index_other(index, "m", ""));
    return strcmp(code, "BF16") == 0 ? "FP16" : code; /* as large, and as fast */
}

/* A code that met the target would only be slower with a second store, or a larger one. */
static bool has_met_target(const ht_kinds *kinds, const ht_candidate_kind *candidate) {
    for (const ht_candidate_kind *at = kinds->items; at < candidate; at++)
        if (at->trial.params.m && at->trial.state == HT_TRIAL_FEASIBLE &&
            strcmp(code_of(at), code_of(candidate)) == 0)
            return true;
    return false;
}

ht_code ht_kind_search_challenge(ht_kind_search *search, ht_error *err) {
    ht_kinds *kinds = search->kinds;
    const ht_search_result *best = search->best;
    if (!search->winner)
        return HT_OK;
    search->winner->trial = best->answer;
    if (!best->feasible && search->plan.target.max_index_bytes > 0)
        ht_kinds_widen(kinds);
    ht_graph_params found =
        best->feasible ? best->answer.params : within_space(search, USUAL_M, USUAL_EFC);
    for (ht_candidate_kind *at = kinds->items;
         at < kinds->items + kinds->count && !was_cut_short(best); at++) {
        ht_graph_params graph = found;
        while (graph.m > search->plan.space.m.lo && !fits(search, at, graph.m))
            graph.m--;
        if (!at->allowed || at->trial.params.m || !fits(search, at, graph.m) ||
            (search->plan.target.maximize == HT_MAXIMIZE_QPS && has_met_target(kinds, at)))
            continue;
        ht_code code = ht_kinds_screen(kinds, at, err);
        if (code == HT_OK && !at->ruled_out)
            code = try_beside_best(search, at, graph, err);
        if (code == HT_EBUDGET) /* the answer so far has still to be compared and saved */
            search->best->stopped = HT_STOPPED_BUDGET;
        else
            HT_TRY(code);
    }
    return HT_OK;
}

ht_code ht_kind_search_compressed(ht_kind_search *search, const ht_candidate_kind **out,
                                  ht_error *err) {
    ht_kinds *kinds = search->kinds;
    const ht_search_result *best = search->best;
    if (!search->winner || !best->feasible || search->winner->kind.index.kind->code != HT_CODE_RAW)
        return HT_OK;
    ht_graph_params graph = best->answer.params;
    const ht_target *target = &search->plan.target;
    double floor = target->min_recall > 0 ? target->min_recall : best->answer.point.recall;
    double most_bytes = (1 - LEAST_SAVING) * ht_kinds_bytes(kinds, search->winner, graph.m);
    int builds = search->run->search->index_types.count ? COMPRESSED_BUILDS : 0;
    for (ht_candidate_kind *at = kinds->items;
         !*out && ht_kinds_bytes(kinds, at, graph.m) <= most_bytes; at++) {
        if (!at->trial.params.m && builds < COMPRESSED_BUILDS && !was_cut_short(best)) {
            /* An estimate is not worth training a product quantiser. */
            if (kinds->need_upgrade && at->kind.index.kind->code != HT_CODE_SCALAR)
                continue;
            HT_TRY(ht_kinds_screen(kinds, at, err));
            if (at->ruled_out || 1 - at->ceiling > COMFORTABLE_SHARE * (1 - floor))
                continue;
            builds++;
            if (kinds->need_upgrade)
                *out = at;
            else
                HT_TRY(try_beside_best(search, at, graph, err));
        }
        if (at->trial.params.m && at->trial.state == HT_TRIAL_FEASIBLE)
            *out = at;
    }
    return HT_OK;
}
