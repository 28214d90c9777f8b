/* Seeded simulations of how often a limit on speed is passed although it is not met. */
#include <math.h>
#include <stdlib.h>

#include "common/stats.h"
#include "search/assess.h"
#include "support/analytic_engine.h"
#include "support/check.h"

static const ht_graph_params served = {23, 351};
enum { SERVED_EF = 82 }; /* the least whose bound meets a recall of 0.95 */

/* A wave is the requests that are in flight together. They share all noise but `spread`. */
typedef struct {
    const char *name;
    size_t batch, concurrency;
    double spread; /* of a request's log latency */
    double wander,
        memory; /* the same for the server's offset, and the share of it that a wave keeps */
    double stalled, burst; /* the share of the waves that stall, and how many do so in a row */
} server;

static const server servers[] = {
    {"independent requests", 1, 1, .spread = 0.3},
    {"batches", 50, 1, .spread = 0.3},
    {"rare stalls", 1, 1, .spread = 0.1, .stalled = 0.015, .burst = 1},
    {"stalls that hit every client", 4, 8, .spread = 0.1, .stalled = 0.015, .burst = 1},
    {"slow bursts", 1, 1, .spread = 0.1, .stalled = 0.05, .burst = 8},
    {"a wandering offset", 1, 1, .spread = 0.1, .wander = 0.3, .memory = 0.9},
};

typedef struct {
    analytic_engine analytic;
    ht_engine inner;
    server server;
    double offset;
    bool stalling;
} noisy_engine;

static double next_wave(noisy_engine *self) {
    const server *kind = &self->server;
    ht_random *random = &self->analytic.random;
    if (kind->wander > 0)
        self->offset = kind->memory * self->offset + sqrt(1 - kind->memory * kind->memory) *
                                                         kind->wander * ht_random_normal(random);
    if (ht_random_uniform(random) * kind->burst < 1)
        self->stalling = ht_random_uniform(random) < kind->stalled;
    return exp(self->offset) * (self->stalling ? 2 + 3 * ht_random_uniform(random) : 1);
}

static double next_request(noisy_engine *self, double wave) {
    return wave * exp(self->server.spread * ht_random_normal(&self->analytic.random));
}

static double usual_ms(const noisy_engine *self, int ef) {
    return 1000 * (double)self->analytic.base.traits.serving_width /
           analytic_serving_qps(&self->analytic, served, ef);
}

static ht_code probe(ht_engine *base, ht_index *index, const ht_probe_request *request,
                     ht_probe *out, ht_error *err) {
    noisy_engine *self = (noisy_engine *)base;
    HT_TRY(self->inner.probe(base, index, request, out, err));
    double wave = 0, ms = 0, usual = usual_ms(self, request->ef) * exp(-self->analytic.offset);
    for (size_t i = 0; request->latencies_ms && i < request->count; i++) {
        if (i % base->traits.serving_width == 0)
            wave = next_wave(self);
        if (i % self->server.batch == 0)
            ms = usual * next_request(self, wave);
        request->latencies_ms[i] = ms;
    }
    return HT_OK;
}

/* A request takes `request_ms`, and longer with its ef. */
static noisy_engine engine_make(uint64_t seed, server kind, double request_ms) {
    noisy_engine self = {.analytic = analytic_live(seed), .server = kind};
    ht_engine *base = &self.analytic.base;
    self.inner = *base;
    base->probe = probe;
    base->traits.serving_batch = kind.batch;
    base->traits.serving_width = kind.batch * kind.concurrency;
    self.analytic.request_ms = request_ms / (double)base->traits.serving_width;
    self.analytic.drift = self.analytic.offset = 0;
    self.offset = kind.wander * ht_random_normal(&self.analytic.random);
    self.stalling = ht_random_uniform(&self.analytic.random) < kind.stalled;
    return self;
}

/* As a multiple of the usual latency. */
static double true_percentile(server kind, double share) {
    enum { WAVES = 100000 };
    noisy_engine engine = engine_make(WAVES, kind, 1);
    double *factors = ht_alloc(WAVES, sizeof *factors);
    for (size_t i = 0; i < WAVES; i++)
        factors[i] = next_request(&engine, next_wave(&engine));
    double factor = ht_quantile(factors, WAVES, share);
    free(factors);
    return factor;
}

static ht_code try_audit(noisy_engine *engine, ht_assess_plan plan, ht_assessment *out,
                         ht_error *err) {
    ht_engine *base = &engine->analytic.base;
    ht_index *index = analytic_build(&engine->analytic, served);
    engine->analytic.now_s = 0;
    plan.ef_range = (ht_range){10, 1024};
    ht_code code = ht_assess(base, index, &plan, out, err);
    base->drop(base, index);
    return code;
}

static ht_assessment audit(noisy_engine *engine, ht_assess_plan plan) {
    ht_assessment out;
    ht_error err;
    check_ok(try_audit(engine, plan, &out, &err), &err);
    return out;
}

static ht_search_result tune(noisy_engine *engine, ht_target target, double budget_s) {
    ht_search_plan plan = {.strategy = HT_STRATEGY_GUIDED,
                           .target = target,
                           .space = {{served.m, served.m}, {served.efc, served.efc}, {10, 1024}},
                           .budget_s = budget_s};
    ht_search_result result;
    ht_error err;
    check_ok(ht_search_run(&engine->analytic.base, &plan, &result, &err), &err);
    analytic_release(&engine->analytic, &result);
    return result;
}

/* The risk, and two standard errors of the simulation itself. */
static double most_at_95(int runs) {
    return 0.05 + 2 * sqrt(0.05 * 0.95 / runs);
}

static void check_rate(const char *name, const char *what, int count, int runs, double lo,
                       double hi) {
    double rate = (double)count / runs;
    if (rate < lo || rate > hi)
        fail_msg("%s: %s in %d of %d runs", name, what, count, runs);
}

static void a_limit_under_the_true_percentile_is_seldom_passed(void **state) {
    (void)state;
    enum { RUNS = 60 };
    for (size_t i = 0; i < 2 * HT_COUNT(servers); i++) {
        server kind = servers[i / 2];
        bool p99 = i % 2;
        double factor = true_percentile(kind, p99 ? 0.99 : 0.95);
        int passed = 0, passed_easy = 0;
        for (uint64_t run = 0; run < RUNS + RUNS / 20; run++) {
            noisy_engine engine = engine_make(run, kind, 15);
            bool easy = run >= RUNS;
            double limit = factor * usual_ms(&engine, SERVED_EF) * (easy ? 5 : 0.999);
            ht_target target = {.min_recall = 0.95};
            *(p99 ? &target.max_p99_ms : &target.max_p95_ms) = limit;
            ht_assessment found = audit(&engine, (ht_assess_plan){.target = target});
            assert_int_equal(found.chosen.ef, SERVED_EF);
            *(easy ? &passed_easy : &passed) += found.reachable;
        }
        check_rate(kind.name, p99 ? "passed p99" : "passed p95", passed, RUNS, 0, most_at_95(RUNS));
        check_rate(kind.name, "passed an easy limit", passed_easy, RUNS / 20, 1, 1);
    }
}

static void a_limit_a_little_over_the_true_percentile_gets_a_longer_timing(void **state) {
    (void)state;
    enum { RUNS = 20 };
    double factor = true_percentile(servers[0], 0.99);
    int passed = 0;
    for (uint64_t run = 0; run < RUNS; run++) {
        noisy_engine engine = engine_make(run, servers[0], 15);
        ht_target target = {.min_recall = 0.95,
                            .max_p99_ms = 1.2 * factor * usual_ms(&engine, SERVED_EF)};
        passed += audit(&engine, (ht_assess_plan){.target = target}).reachable;
    }
    check_rate("20% over", "passed", passed, RUNS, 0.9, 1);
}

static void the_ef_at_the_boundary_of_a_limit_keeps_to_it(void **state) {
    (void)state;
    enum { RUNS = 20, BOUNDARY = 500 };
    static const struct {
        const char *name;
        size_t server;
        bool tunes;
        double drift, usual_ef;
    } cases[] = {{"audit", 0, false, 0, 350},
                 {"audit with stalls", 2, false, 0, 140},
                 {"tune", 0, true, 0, 380},
                 {"tune with stalls", 2, true, 0, 230},
                 {"tune under drift", 0, true, 0.15, 200}};
    for (size_t i = 0; i < HT_COUNT(cases); i++) {
        server kind = servers[cases[i].server];
        double factor = true_percentile(kind, 0.99), efs[RUNS];
        int over = 0;
        for (uint64_t run = 0; run < RUNS; run++) {
            noisy_engine engine = engine_make(run, kind, 1);
            engine.analytic.drift = cases[i].drift;
            engine.analytic.offset = cases[i].drift * ht_random_normal(&engine.analytic.random);
            ht_target target = {.max_p99_ms = factor * usual_ms(&engine, BOUNDARY),
                                .maximize = HT_MAXIMIZE_RECALL};
            ht_point point = cases[i].tunes
                                 ? tune(&engine, target, 200).answer.point
                                 : audit(&engine, (ht_assess_plan){.target = target}).chosen;
            /* Its figures are those of a timing at that very ef. */
            assert_true(point.requests >= 436 && point.p99_upper_ms <= target.max_p99_ms);
            efs[run] = point.ef;
            over += efs[run] > BOUNDARY;
        }
        assert_true(ht_quantile(efs, RUNS, 0.5) > cases[i].usual_ef);
        check_rate(cases[i].name, "beyond the boundary", over, RUNS, 0, most_at_95(RUNS));
    }
}

static void an_audit_keeps_to_a_floor_on_qps(void **state) {
    (void)state;
    enum { RUNS = 100 };
    int short_of_it = 0;
    for (uint64_t run = 0; run < RUNS; run++) {
        noisy_engine engine = engine_make(run, servers[0], 1);
        engine.analytic.jitter = 0.2;
        ht_target target = {.min_qps = 400, .maximize = HT_MAXIMIZE_RECALL};
        ht_assessment found = audit(&engine, (ht_assess_plan){.target = target});
        assert_true(found.reachable);
        /* Jitter in the logarithm of a speed lengthens the mean time. */
        double qps = analytic_serving_qps(&engine.analytic, served, found.chosen.ef) * exp(-0.02);
        short_of_it += qps < 0.99 * 400;
    }
    check_rate("min-qps", "over 1% short", short_of_it, RUNS, 0, most_at_95(RUNS));
}

static void a_timing_goes_on_only_as_long_as_it_needs_and_may(void **state) {
    (void)state;
    static const struct {
        const char *name;
        size_t server;
        double request_ms, max_p99_ms, deadline_s;
        double fewest_requests, most_requests, most_s;
        bool too_few, reachable;
    } cases[] = {
        {"enough at once", 0, 1, 100, 0, 1000, 2000, 2.5, false, true},
        {"extended", 0, 15, 100, 0, 436, 1200, 20, false, true},
        {"a batch is one request", 1, 15, 1000, 0, 436, 1200, 30, false, true},
        {"too slow for enough", 0, 400, 2000, 0, 100, 150, 60, true, true},
        {"little time left", 0, 400, 2000, 20, 16, 50, 20, true, true},
        {"far over the limit", 0, 400, 40, 0, 16, 16, 15, false, false},
    };
    for (size_t i = 0; i < HT_COUNT(cases); i++) {
        noisy_engine engine = engine_make(i, servers[cases[i].server], cases[i].request_ms);
        ht_assess_plan plan = {.target = {.min_recall = 0.95, .max_p99_ms = cases[i].max_p99_ms},
                               .deadline_s = cases[i].deadline_s};
        ht_assessment found = audit(&engine, plan);
        const ht_point *point = &found.chosen;
        assert_in_range(point->requests, cases[i].fewest_requests, cases[i].most_requests);
        assert_true(engine.analytic.serving_s <= cases[i].most_s);
        check_near(cases[i].name, cases[i].too_few, point->too_few_requests, 0);
        check_near(cases[i].name, cases[i].reachable, found.reachable, 0);
        assert_true(point->requests < 436 ? point->p99_upper_ms == 0
                                          : point->p99_upper_ms > point->p99_ms);
    }
}

static void a_stop_ends_an_extended_timing(void **state) {
    (void)state;
    ht_assess_plan plan = {.target = {.min_recall = 0.95, .max_p99_ms = 100}};
    noisy_engine whole = engine_make(1, servers[0], 15), stopped = engine_make(1, servers[0], 15);
    audit(&whole, plan);
    stopped.analytic.fail_at = whole.analytic.calls - 3;
    stopped.analytic.failure = HT_ECANCELLED;
    ht_assessment found;
    ht_error err;
    assert_int_equal(try_audit(&stopped, plan, &found, &err), HT_ECANCELLED);
    assert_int_equal(stopped.analytic.calls, stopped.analytic.fail_at);
}

static void confirming_keeps_to_the_budget(void **state) {
    (void)state;
    ht_target target = {.min_recall = 0.95, .max_p99_ms = 2000};
    for (int budget_s = 50; budget_s <= 200; budget_s += 150) {
        noisy_engine engine = engine_make(1, servers[0], 30);
        ht_search_result result = tune(&engine, target, budget_s);
        assert_true(result.feasible && result.confirmed && engine.analytic.now_s <= budget_s);
        assert_int_equal(result.answer.point.too_few_requests, budget_s == 50);
    }
}

int main(void) {
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_limit_under_the_true_percentile_is_seldom_passed),
        cmocka_unit_test(a_limit_a_little_over_the_true_percentile_gets_a_longer_timing),
        cmocka_unit_test(the_ef_at_the_boundary_of_a_limit_keeps_to_it),
        cmocka_unit_test(an_audit_keeps_to_a_floor_on_qps),
        cmocka_unit_test(a_timing_goes_on_only_as_long_as_it_needs_and_may),
        cmocka_unit_test(a_stop_ends_an_extended_timing),
        cmocka_unit_test(confirming_keeps_to_the_budget),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
