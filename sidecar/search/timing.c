#include "search/timing.h"

#include <math.h>
#include <stdlib.h>

#include "common/memory.h"
#include "common/stats.h"
#include "search/judge.h"

/* These values are choices; none is fitted to data. */
#define TURN_QUERIES ((size_t)100)
#define SERVING_TURN_S 0.05
#define TURN_REQUESTS_PER_CLIENT 4 /* with fewer, clients idling at a turn's end lower its QPS */
#define MIN_ROUNDS 4
#define MIN_ROUNDS_TO_TRUST 8
#define MAX_ROUNDS 1000
#define SECOND_LOOK 4 /* times the rounds before the first */
#define FIRST_LOOK_REQUESTS 600
#define FIRST_LOOK_SECONDS 10
#define TRIMMED_SHARE 0.2

typedef struct {
    ht_arm arm;
    double log_qps[MAX_ROUNDS];
    double seconds, slowest_ms;
    double log_p95_sum, log_p99_sum;
    double *latencies_ms; /* one for each request */
    size_t queries, requests, capacity;
} side;

typedef struct {
    side sides[2];
    size_t count, rounds, turn_queries;
    double log_ratios[MAX_ROUNDS];
    ht_load load;
    int probes;
} timing_state;

static ht_code run_turn(timing_state *m, const side *s, size_t first, double *latencies_ms,
                        ht_probe *probe, ht_error *err) {
    ht_engine *engine = s->arm.engine;
    ht_probe_request request = {
        .ef = s->arm.ef,
        .set = HT_QUERIES_SEARCH,
        .load = m->load,
        .first = first % HT_MAX(engine->traits.queries[HT_QUERIES_SEARCH], 1),
        .count = m->turn_queries,
        .latencies_ms = latencies_ms,
    };
    m->probes++;
    HT_TRY(engine->probe(engine, s->arm.index, &request, probe, err));
    if (!(probe->qps > 0 && isfinite(probe->qps)))
        return ht_fail(err, HT_EINTERNAL, NULL, "a probe at ef=%d gave no time", request.ef);
    return HT_OK;
}

/* Also sizes the turns: a served query may take 0.1 ms or 20. */
static ht_code warm_up(timing_state *m, ht_error *err) {
    const ht_engine_traits *traits = &m->sides[0].arm.engine->traits;
    bool serving = m->load == HT_LOAD_SERVING && !traits->one_load;
    size_t width = HT_MAX(traits->serving_width, 1), fewest = TURN_REQUESTS_PER_CLIENT * width;
    m->turn_queries = serving ? fewest : TURN_QUERIES;
    double slowest_qps = INFINITY;
    for (size_t i = 0; i < m->count; i++) {
        ht_probe probe;
        HT_TRY(
            run_turn(m, &m->sides[i], traits->queries[HT_QUERIES_SEARCH] / 2, NULL, &probe, err));
        slowest_qps = fmin(slowest_qps, probe.qps);
    }
    if (serving) {
        size_t fitting = (size_t)fmin(slowest_qps * SERVING_TURN_S, TURN_QUERIES);
        m->turn_queries = HT_MAX(fewest, fitting / width * width);
    }
    return HT_OK;
}

static size_t batch_of(const timing_state *m, const side *s) {
    return m->load == HT_LOAD_SERVING ? HT_MAX(s->arm.engine->traits.serving_batch, 1) : 1;
}

static ht_code run_round(timing_state *m, ht_error *err) {
    for (size_t i = 0; i < m->count; i++) {
        /* Who goes first alternates, so that neither gains from the other's warm caches. */
        side *s = &m->sides[(i + m->rounds) % m->count];
        s->latencies_ms =
            ht_grow(s->latencies_ms, &s->capacity, s->requests + m->turn_queries, sizeof(double));
        double *fresh = s->latencies_ms + s->requests;
        for (size_t query = 0; query < m->turn_queries; query++)
            fresh[query] = NAN;
        ht_probe probe;
        HT_TRY(run_turn(m, s, s->queries, fresh, &probe, err));
        /* The queries of a request all have its latency, which is one observation. */
        for (size_t query = 0; query < m->turn_queries; query += batch_of(m, s)) {
            s->slowest_ms = fmax(s->slowest_ms, fresh[query]);
            s->latencies_ms[s->requests++] = fresh[query];
        }
        s->log_qps[m->rounds] = log(probe.qps);
        s->log_p95_sum += log(probe.p95_ms);
        s->log_p99_sum += log(probe.p99_ms);
        s->seconds += (double)m->turn_queries / probe.qps;
        s->queries += m->turn_queries;
    }
    m->log_ratios[m->rounds] = m->sides[0].log_qps[m->rounds] - m->sides[1].log_qps[m->rounds];
    m->rounds++;
    return HT_OK;
}

/* The winsorised mean: a turn that met a stall counts as no more than a slow one. */
static double robust_mean(const double *values, size_t count, double *se) {
    double lo = ht_quantile(values, count, TRIMMED_SHARE);
    double hi = ht_quantile(values, count, 1 - TRIMMED_SHARE);
    double *kept = ht_alloc(count, sizeof *kept);
    for (size_t i = 0; i < count; i++)
        kept[i] = HT_CLAMP(values[i], lo, hi);
    double mean = ht_mean(kept, count);
    *se = ht_standard_deviation(kept, count) / (1 - 2 * TRIMMED_SHARE) / sqrt((double)count);
    free(kept);
    return mean;
}

static bool precise_enough(const timing_state *m, double precision) {
    if (precision <= 0 || m->rounds < MIN_ROUNDS_TO_TRUST || m->rounds % (1 + m->rounds / 16))
        return false;
    double se;
    robust_mean(m->log_ratios, m->rounds, &se);
    return se < precision;
}

static ht_tails bound_tails(const timing_state *m, const side *s, double confidence) {
    size_t clients = s->arm.engine->traits.serving_width / batch_of(m, s);
    return ht_tails_bound(s->latencies_ms, s->requests, HT_MAX(clients, 1), confidence);
}

static ht_timed summarize(const timing_state *m, const side *s, double confidence) {
    double rounds = (double)m->rounds;
    ht_timed timed = {
        .speed = {.recall = NAN, .recall_se = NAN, .qps = (double)s->queries / s->seconds},
        .qps_se = ht_standard_deviation(s->log_qps, m->rounds) / sqrt(rounds),
        .turns = m->rounds,
        .requests = s->requests,
    };
    if (isnan(s->latencies_ms[0])) { /* the engine knows only the percentiles of each turn */
        timed.speed.p50_ms = NAN;
        timed.speed.p95_ms = exp(s->log_p95_sum / rounds);
        timed.speed.p99_ms = exp(s->log_p99_sum / rounds);
    } else {
        timed.speed.p50_ms = ht_quantile(s->latencies_ms, s->requests, 0.50);
        timed.speed.p95_ms = ht_quantile(s->latencies_ms, s->requests, 0.95);
        timed.speed.p99_ms = ht_quantile(s->latencies_ms, s->requests, 0.99);
    }
    timed.tails = confidence > 0 && !isnan(s->latencies_ms[0]) ? bound_tails(m, s, confidence)
                                                               : ht_tails_estimated(&timed.speed);
    return timed;
}

/* The fewest requests that give a bound may all fall between two slow bursts. So a timing needs
 * FIRST_LOOK_REQUESTS from each client, or FIRST_LOOK_SECONDS times its planned length; and
 * SECOND_LOOK times that once any request has been over a limit. */
static bool is_brief(const timing_state *m, const side *s, const ht_timing_plan *plan,
                     double round_s) {
    ht_speed slowest = {INFINITY, s->slowest_ms, s->slowest_ms};
    double length = ht_judge_speed(plan->target, slowest).broken ? SECOND_LOOK : 1;
    double per_client = (double)s->queries / (double)HT_MAX(s->arm.engine->traits.serving_width, 1);
    return per_client < length * FIRST_LOOK_REQUESTS &&
           (double)m->rounds * round_s < length * FIRST_LOOK_SECONDS * plan->seconds;
}

/* Of the judged arms, the outcome that most needs further requests. */
static ht_tail_outcome least_settled(const timing_state *m, const ht_timing_plan *plan,
                                     double round_s) {
    ht_tail_outcome least = HT_TAIL_MET;
    for (size_t i = 0; i < plan->judged; i++) {
        ht_tails tails = bound_tails(m, &m->sides[i], plan->confidence);
        ht_tail_outcome outcome =
            ht_tails_judge(plan->target, ht_tails_scale(tails, 1, plan->uncertainty));
        if (outcome != HT_TAIL_BROKEN)
            least =
                is_brief(m, &m->sides[i], plan, round_s) ? HT_TAIL_TOO_FEW : HT_MAX(least, outcome);
    }
    return least;
}

/* Tests the bounds at most twice: when there are first enough requests, and after a longer timing
 * if that left a limit undecided. Testing after every round would eventually pass a limit by
 * chance. */
static ht_code extend(timing_state *m, const ht_timing_plan *plan, double round_s, ht_error *err) {
    ht_engine *clock = m->sides[0].arm.engine;
    bool looked = false;
    for (;;) {
        ht_tail_outcome outcome = least_settled(m, plan, round_s);
        if (outcome == HT_TAIL_MET || (outcome == HT_TAIL_UNDECIDED && looked))
            return HT_OK;
        looked |= outcome == HT_TAIL_UNDECIDED;
        size_t goal =
            outcome == HT_TAIL_UNDECIDED ? SECOND_LOOK * m->rounds : m->rounds * 5 / 4 + 1;
        while (m->rounds < goal) {
            if (m->rounds == MAX_ROUNDS || clock->now_s(clock) + round_s > plan->until_s)
                return HT_OK;
            HT_TRY(run_round(m, err));
        }
    }
}

static ht_code run_rounds(timing_state *m, const ht_timing_plan *plan, ht_error *err) {
    ht_engine *clock = m->sides[0].arm.engine;
    double start_s = clock->now_s(clock), end_s = start_s + plan->seconds;
    HT_TRY(warm_up(m, err));
    do {
        HT_TRY(run_round(m, err));
    } while (m->rounds < MIN_ROUNDS || (m->rounds < MAX_ROUNDS && clock->now_s(clock) < end_s &&
                                        !precise_enough(m, plan->precision)));
    return extend(m, plan, (clock->now_s(clock) - start_s) / (double)m->rounds, err);
}

ht_code ht_timing_run(const ht_arm *arms, size_t count, const ht_timing_plan *plan, ht_timing *out,
                      ht_error *err) {
    timing_state *m = ht_alloc(1, sizeof *m);
    m->count = count;
    m->load = plan->load;
    for (size_t i = 0; i < count; i++)
        m->sides[i].arm = arms[i];
    ht_code code = run_rounds(m, plan, err);
    *out = (ht_timing){.ratio = NAN, .ratio_se = NAN, .probes = m->probes};
    if (code == HT_OK && count == 2)
        out->ratio = exp(robust_mean(m->log_ratios, m->rounds, &out->ratio_se));
    for (size_t i = 0; i < count; i++) {
        if (code == HT_OK)
            out->sides[i] = summarize(m, &m->sides[i], plan->confidence);
        free(m->sides[i].latencies_ms);
    }
    free(m);
    return code;
}

ht_code ht_interleave(ht_arm first, ht_arm second, double seconds, double precision,
                      ht_interleaved *out, ht_error *err) {
    ht_timing_plan plan = {.load = HT_LOAD_SERVING, .seconds = seconds, .precision = precision};
    ht_timing timing;
    ht_code code = ht_timing_run((ht_arm[]){first, second}, 2, &plan, &timing, err);
    *out = (ht_interleaved){.ratio = timing.ratio,
                            .ratio_se = timing.ratio_se,
                            .first = timing.sides[0].speed,
                            .second = timing.sides[1].speed,
                            .probes = timing.probes};
    return code;
}
