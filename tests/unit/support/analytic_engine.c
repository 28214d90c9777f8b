#include "analytic_engine.h"

#include <math.h>
#include <stdlib.h>

#include "check.h"

#define QUERIES 2000
#define K 10
#define CLUSTERING 2.0 /* the variance of recall, over that of independent misses */

typedef struct {
    ht_graph_params params;
    bool warm;
} analytic_index;

static double recall_at(ht_graph_params params, double ef) {
    double x = params.m / (params.m + 12.0) * params.efc / (params.efc + 60.0) * ef / 10;
    return x * x / (1 + x * x);
}

double analytic_recall(ht_graph_params params, int ef) {
    return recall_at(params, ef);
}

double analytic_shaped_recall(const analytic_engine *engine, ht_graph_params params, int ef) {
    return recall_at(params, engine->shape ? ef * engine->shape(params) : ef);
}

double analytic_difficulty(size_t query) {
    return (double)(query * 37 % 100) / 49.5;
}

double analytic_qps(ht_graph_params params, int ef) {
    return 2e7 / (100 + ef * (30.0 + params.m) * (1 + params.efc / 2000.0));
}

double analytic_serving_qps(const analytic_engine *engine, ht_graph_params params, int ef) {
    return 1 / (1 / analytic_qps(params, ef) + engine->request_ms / 1000);
}

static void pass_time(analytic_engine *engine, double seconds) {
    double kept = exp(-seconds / 60);
    engine->now_s += seconds;
    engine->offset = kept * engine->offset +
                     sqrt(1 - kept * kept) * engine->drift * ht_random_normal(&engine->random);
}

static ht_code count_call(analytic_engine *engine, ht_error *err) {
    if (++engine->calls == engine->fail_at)
        return ht_fail(err, engine->failure, NULL, "the planned failure");
    return HT_OK;
}

static ht_code build(ht_engine *self, ht_graph_params params, double deadline_s, ht_index **index,
                     ht_build *out, ht_error *err) {
    analytic_engine *engine = (analytic_engine *)self;
    assert_true(engine->alive < HT_MAX_INDEXES);
    assert_true(params.efc >= params.m);
    HT_TRY(count_call(engine, err));
    if (engine->most_m && params.m > engine->most_m)
        return ht_fail(err, HT_EREFUSED, NULL, "no room");
    double build_s = params.efc * log2(1 + params.m) / 100;
    if (engine->build_factor > 0)
        build_s *= engine->build_factor;
    double wait_s = 1 + engine->build_overhead_s;
    if (engine->now_s + build_s + wait_s > deadline_s) {
        pass_time(engine, fmax(0, deadline_s - engine->now_s));
        engine->abandoned_builds++;
        return ht_fail(err, HT_EBUDGET, NULL, "out of time");
    }
    pass_time(engine, build_s + wait_s);
    analytic_index *built = ht_alloc(1, sizeof *built);
    built->params = params;
    engine->builds++;
    engine->alive++;
    *index = (ht_index *)built;
    *out = (ht_build){build_s, 1e6 * (50 + params.m), "clock", "formula"};
    return HT_OK;
}

static double recall_of(const analytic_engine *engine, ht_graph_params params,
                        const ht_probe_request *request) {
    if (engine->fixed_recall > 0)
        return engine->fixed_recall;
    double recall = analytic_shaped_recall(engine, params, request->ef);
    if (request->set == HT_QUERIES_CONFIRM) {
        if (engine->confirm_misses > 0)
            recall = fmax(0, 1 - (1 - recall) * engine->confirm_misses);
        if (ht_graph_equal(params, engine->unlucky))
            recall *= 0.9;
    }
    return engine->recall_cap > 0 ? recall * engine->recall_cap : recall;
}

static ht_code probe(ht_engine *self, ht_index *index, const ht_probe_request *request,
                     ht_probe *out, ht_error *err) {
    analytic_engine *engine = (analytic_engine *)self;
    analytic_index *probed = (analytic_index *)index;
    assert_in_range(request->ef, 1, HT_MAX_EF);
    assert_true(request->first < self->traits.queries[request->set]);
    engine->probes++;
    HT_TRY(count_call(engine, err));
    engine->largest_ef = HT_MAX(engine->largest_ef, request->ef);

    bool serving = request->load == HT_LOAD_SERVING && !self->traits.one_load;
    double qps = serving ? analytic_serving_qps(engine, probed->params, request->ef)
                         : analytic_qps(probed->params, request->ef);
    qps *= exp(engine->offset + engine->jitter * ht_random_normal(&engine->random));
    if (!probed->warm && engine->cold_factor > 0)
        qps /= engine->cold_factor;
    probed->warm = true;
    size_t count = request->count ? request->count : self->traits.queries[request->set];
    pass_time(engine, (double)count / qps);
    engine->serving_s += serving ? (double)count / qps : 0;

    double ms = 1000 / qps;
    *out = (ht_probe){NAN, NAN, qps, ms, ms, ms, .hard_recall = NAN};
    for (size_t i = 0; request->latencies_ms && i < count; i++)
        request->latencies_ms[i] = ms;
    if (request->count == 0) {
        engine->whole_probes++;
        out->recall = recall_of(engine, probed->params, request);
        for (size_t i = 0; request->query_recalls && i < count; i++)
            request->query_recalls[i] = 1 - (1 - out->recall) * analytic_difficulty(i);
        double variance = CLUSTERING * out->recall * (1 - out->recall) / K;
        out->recall_se = self->traits.exact_recall ? 0 : sqrt(variance / (double)count);
    }
    return HT_OK;
}

static void drop(ht_engine *self, ht_index *index) {
    ((analytic_engine *)self)->alive -= index != NULL;
    free(index);
}

static double now_s(ht_engine *self) {
    return ((analytic_engine *)self)->now_s;
}

analytic_engine analytic_exact(void) {
    ht_engine_traits traits = {
        .k = K, .queries = {QUERIES}, .exact_recall = true, .steady_clock = true, .one_load = true};
    return (analytic_engine){
        .base = {.traits = traits, .build = build, .probe = probe, .drop = drop, .now_s = now_s}};
}

analytic_engine analytic_live(uint64_t seed) {
    analytic_engine engine = analytic_exact();
    engine.base.traits =
        (ht_engine_traits){.k = K, .queries = {QUERIES, QUERIES}, .serving_batch = 1};
    engine.request_ms = 1;
    engine.drift = 0.15;
    engine.jitter = 0.03;
    engine.cold_factor = 5;
    engine.random = ht_random_make(seed, "analytic engine");
    engine.offset = engine.drift * ht_random_normal(&engine.random);
    return engine;
}

ht_search_plan analytic_plan(ht_target target) {
    return (ht_search_plan){.target = target, .space = {{4, 64}, {8, 1024}, {10, 1024}}};
}

ht_index *analytic_build(analytic_engine *engine, ht_graph_params params) {
    ht_index *index = NULL;
    ht_build built;
    ht_error err;
    check_ok(build(&engine->base, params, INFINITY, &index, &built, &err), &err);
    return index;
}

void analytic_release(analytic_engine *engine, ht_search_result *result) {
    drop(&engine->base, result->index);
    ht_search_result_free(result);
    assert_int_equal(engine->alive, 0);
}
