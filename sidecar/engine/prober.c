#include "engine/prober.h"

#include <math.h>
#include <pthread.h>
#include <stdlib.h>
#include <string.h>

#include "common/log.h"
#include "common/memory.h"
#include "common/stats.h"

/* A request costs Milvus about 1 ms before any graph work; this many queries outweigh it. */
#define RANKING_BATCH 100

typedef struct {
    const ht_prober *prober;
    const void *index;
    const ht_probe_request *request;
    ht_span set;
    size_t count, batch, repeat;
    atomic_size_t next;
    atomic_bool failed;
    ht_hits *hits; /* NULL when only timing */
    double *latencies_ms;
} probe_run;

typedef struct {
    probe_run *run;
    pthread_t thread;
    size_t queries;
    double busy_s;
    ht_code code;
    ht_error error;
} worker;

static size_t query_at(const probe_run *run, size_t position) {
    size_t first = run->hits ? 0 : run->request->first;
    return run->set.first + (first + position) % run->set.count;
}

static ht_answers answers_for(size_t queries, size_t k) {
    return (ht_answers){.ids = ht_alloc(queries * k, sizeof(int64_t)),
                        .scores = ht_alloc(queries * k, sizeof(float)),
                        .found = ht_alloc(queries, sizeof(size_t))};
}

static void free_answers(ht_answers *answers) {
    free(answers->ids);
    free(answers->scores);
    free(answers->found);
}

/* A row that scores as well as the reference's last is a hit. Adds its time to the answers'. */
static ht_code score_by_reference(const probe_run *run, ht_query_batch batch, ht_answers *answers,
                                  ht_hits *hits, ht_error *err) {
    const ht_query_set *query_set = run->prober->query_set;
    float sign = query_set->space.metric == HT_IP || query_set->space.metric == HT_COSINE ? -1 : 1;
    ht_answers reference = answers_for(batch.count, query_set->k);
    batch.ef = run->prober->reference_ef;
    ht_code code = run->prober->search(run->index, batch, &reference, err);
    for (size_t i = 0, first = 0; code == HT_OK && i < batch.count; i++, first += query_set->k) {
        hits[i] = (ht_hits){0, reference.found[i]};
        for (size_t at = 0; at < HT_MIN(answers->found[i], hits[i].wanted); at++)
            hits[i].hits += sign * answers->scores[first + at] <=
                            sign * reference.scores[first + hits[i].wanted - 1];
    }
    answers->seconds += reference.seconds;
    free_answers(&reference);
    return code;
}

static ht_code serve_batch(worker *self, size_t first, char *queries, ht_answers *answers) {
    probe_run *run = self->run;
    const ht_query_set *query_set = run->prober->query_set;
    size_t row_bytes = ht_vector_bytes(query_set->space.type, query_set->space.dim);
    size_t count = HT_MIN(run->batch, run->count - first), sent = count * run->repeat;
    /* Repeats are other queries of the set: the same one again would find its path cached. */
    for (size_t i = 0; i < sent; i++) {
        size_t query = query_at(run, first + i % count + i / count * 257);
        memcpy(queries + i * row_bytes, (char *)query_set->stored + query * row_bytes, row_bytes);
    }
    HT_TRY(ht_stop_check(run->prober->stop, &self->error));
    ht_query_batch batch = {queries, sent, run->request->ef, run->request->load};
    HT_TRY(run->prober->search(run->index, batch, answers, &self->error));
    if (run->prober->counts) {
        run->prober->counts->sent++;
        run->prober->counts->retried += answers->retried;
    }
    self->queries += count;
    self->busy_s += answers->seconds;
    for (size_t i = 0; i < count; i++) {
        run->latencies_ms[first + i] = answers->seconds * 1e3;
        if (run->hits && !run->prober->reference_ef)
            run->hits[first + i] =
                ht_truth_score_nearest(query_set->truth, query_at(run, first + i), query_set->depth,
                                       answers->ids + i * query_set->k,
                                       answers->scores + i * query_set->k, answers->found[i]);
    }
    if (run->hits && run->prober->reference_ef)
        HT_TRY(score_by_reference(run, batch, answers, run->hits + first, &self->error));
    if (run->prober->paced && run->hits && run->request->load == HT_LOAD_RANKING)
        return ht_sleep(answers->seconds, run->prober->stop, &self->error);
    return HT_OK;
}

static void *work(void *argument) {
    worker *self = argument;
    probe_run *run = self->run;
    const ht_query_set *query_set = run->prober->query_set;
    size_t sent = run->batch * run->repeat;
    char *queries = ht_alloc(sent, ht_vector_bytes(query_set->space.type, query_set->space.dim));
    ht_answers answers = answers_for(sent, query_set->k);
    while (!atomic_load(&run->failed)) {
        size_t first = atomic_fetch_add(&run->next, run->batch);
        if (first >= run->count)
            break;
        self->code = serve_batch(self, first, queries, &answers);
        if (self->code != HT_OK)
            atomic_store(&run->failed, true);
    }
    free(queries);
    free_answers(&answers);
    return NULL;
}

/* The rate is the sum of each client's own, so that neither scoring nor back-off counts. */
static ht_code run_workers(probe_run *run, size_t count, double *qps, ht_error *err) {
    worker *workers = ht_alloc(count, sizeof *workers);
    ht_code code = HT_OK;
    size_t started = 1;
    for (; started < count; started++) {
        workers[started].run = run;
        if (pthread_create(&workers[started].thread, NULL, work, &workers[started]) != 0) {
            code = ht_fail(err, HT_EINTERNAL, "lower --concurrency", "cannot start a thread");
            atomic_store(&run->failed, true);
            break;
        }
    }
    workers[0].run = run;
    work(&workers[0]);
    *qps = 0;
    for (size_t i = 0; i < started; i++) {
        if (i > 0)
            pthread_join(workers[i].thread, NULL);
        if (workers[i].code != HT_OK && code == HT_OK) {
            code = workers[i].code;
            *err = workers[i].error;
        }
        if (workers[i].queries)
            *qps += (double)workers[i].queries / fmax(workers[i].busy_s, 1e-9);
    }
    free(workers);
    return code;
}

static double factor_or_one(double factor) {
    return factor > 0 ? factor : 1;
}

/* The correction of the set's synthetic queries, as a factor on the misses of all its queries. */
static ht_miss_factor correction_of(const probe_run *run, double recall) {
    const ht_query_set *query_set = run->prober->query_set;
    size_t first = HT_MAX(query_set->synthetic.first, run->set.first);
    size_t end = HT_MIN(query_set->synthetic.first + query_set->synthetic.count,
                        run->set.first + run->count);
    if (first >= end || recall >= 1)
        return (ht_miss_factor){1, 0};
    double own, se;
    ht_recall_summarize(run->hits + (first - run->set.first), end - first, &own, &se);
    ht_miss_factor unseen = ht_correction_at(&query_set->correction, run->request->ef, 1 - own);
    double share = (1 - own) * (double)(end - first) / ((1 - recall) * (double)run->count);
    double factor = 1 + share * (unseen.factor - 1);
    return (ht_miss_factor){factor, unseen.error * share * unseen.factor / factor};
}

static void summarize_recall(const probe_run *run, double miss_factor, ht_probe *out) {
    ht_recall_summarize(run->hits, run->count, &out->recall, &out->recall_se);
    ht_miss_factor correction = correction_of(run, out->recall);
    out->recall_se = hypot(out->recall_se, correction.error * (1 - out->recall));
    out->correction = correction.factor;
    miss_factor *= correction.factor;
    out->recall =
        fmax(0, 1 - (1 - out->recall * run->prober->query_set->truth_recall) * miss_factor);
    out->recall_se *= miss_factor;
    for (size_t i = 0; run->request->query_recalls && i < run->count; i++) {
        ht_hits hits = run->hits[i];
        double missed = hits.wanted ? 1 - (double)hits.hits / (double)hits.wanted : 0;
        run->request->query_recalls[i] = 1 - missed * miss_factor;
    }
}

static void summarize_speed(const probe_run *run, ht_probe *out) {
    out->p50_ms = ht_quantile(run->latencies_ms, run->count, 0.5);
    out->p95_ms = ht_quantile(run->latencies_ms, run->count, 0.95);
    out->p99_ms = ht_quantile(run->latencies_ms, run->count, 0.99);
    size_t asked = run->hits ? run->count : run->request->count;
    if (run->request->latencies_ms)
        memcpy(run->request->latencies_ms, run->latencies_ms, asked * sizeof(double));
}

ht_code ht_prober_run(const ht_prober *prober, const void *index, const ht_probe_request *request,
                      ht_probe *out, ht_error *err) {
    const ht_query_set *query_set = prober->query_set;
    ht_scaling scaling = prober->scaling ? *prober->scaling : (ht_scaling){0};
    bool serving = request->load == HT_LOAD_SERVING;
    size_t clients = serving ? prober->serving.concurrency : 1;
    probe_run run = {.prober = prober, .index = index, .request = request, .repeat = 1};
    run.set = request->set == HT_QUERIES_CONFIRM ? query_set->confirm : query_set->search;
    if (run.set.count == 0)
        return ht_fail(err, HT_EINTERNAL, NULL, "probing with an empty set of queries");
    run.batch = HT_MIN(serving ? prober->serving.batch : RANKING_BATCH, prober->max_batch);
    if (serving)
        run.repeat = HT_CLAMP(scaling.repeat, 1, prober->max_batch / run.batch);

    run.count = request->count ? request->count : run.set.count;
    if (request->count == 0) {
        run.hits = ht_alloc(run.count, sizeof *run.hits);
    } else if (serving) {
        /* Whole batches, and enough rounds that the clients really overlap. */
        size_t requests = (run.count + run.batch - 1) / run.batch;
        run.count = HT_MAX(requests, clients > 1 ? 4 * clients : 1) * run.batch;
    }
    run.latencies_ms = ht_alloc(run.count, sizeof *run.latencies_ms);

    *out = (ht_probe){.recall = NAN, .recall_se = NAN};
    ht_code code = run_workers(&run, clients, &out->qps, err);
    if (code == HT_OK) {
        summarize_speed(&run, out);
        if (run.hits)
            summarize_recall(
                &run, factor_or_one(scaling.miss_factor) * factor_or_one(scaling.growth), out);
    }
    if (code == HT_OK && run.hits)
        ht_log(HT_LOG_DEBUG, "probed ef=%d with %zu queries: recall %.4f, misses corrected by %.2f",
               request->ef, run.count, out->recall, out->correction);
    free(run.hits);
    free(run.latencies_ms);
    return code;
}

ht_engine_traits ht_prober_traits(const ht_prober *prober) {
    const ht_query_set *query_set = prober->query_set;
    size_t batch = HT_MIN(prober->serving.batch, prober->max_batch);
    return (ht_engine_traits){
        .k = (int)query_set->k,
        .queries = {[HT_QUERIES_SEARCH] = query_set->search.count,
                    [HT_QUERIES_CONFIRM] = query_set->confirm.count},
        .truth_missed = 1 - query_set->truth_recall,
        .truth_margin = query_set->truth_margin,
        .serving_width = batch * prober->serving.concurrency,
        .serving_batch = batch,
    };
}
