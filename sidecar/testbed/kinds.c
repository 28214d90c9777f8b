#include "testbed/kinds.h"

#include <math.h>
#include <stdlib.h>
#include <strings.h>

#include "common/memory.h"

#define USUAL_FLOOR 0.95
/* A server or a library may report a little less than the formula gives. */
#define FORMULA_SLACK 0.9

/* What production has, as far as the trials' server has it too. */
static ht_offer find_offer(const ht_testbed *testbed, int *release, bool *need_upgrade) {
    const ht_milvus *own = testbed->trials.own_milvus;
    const ht_milvus *served = testbed->audited ? testbed->audit.source.target.ref.milvus : own;
    *release = served ? ht_server_release(ht_milvus_version(served)) : 205;
    if (!served)
        return testbed->input->engine == HT_ENGINE_FAISS ? HT_OFFER_FAISS : HT_OFFER_RAW;
    ht_offer offer = ht_offer_of_server(served);
    *need_upgrade = offer == HT_OFFER_RAW;
    if (*need_upgrade)
        return HT_OFFER_MILVUS_2_5;
    return own ? HT_MIN(offer, ht_offer_of_server(own)) : offer;
}

static bool is_named(const ht_strings *types, const char *type) {
    for (size_t i = 0; i < types->count; i++)
        if (strcasecmp(types->items[i], type) == 0)
            return true;
    return false;
}

static void add(ht_kinds *kinds, ht_trial_kind kind, bool todays) {
    const ht_strings *types = &kinds->run->search->index_types;
    bool offered = todays || !kinds->need_upgrade;
    bool wanted = types->count ? is_named(types, kind.index.type)
                               : todays || kinds->run->target->minimize_size;
    /* Today's kind was measured by the audit, refine_k and all. */
    ht_candidate_kind candidate = {kind, todays, offered && wanted, .screened = todays,
                                   .ceiling = NAN};
    size_t at = kinds->count++;
    for (; at > 0 &&
           ht_kinds_bytes(kinds, &kinds->items[at - 1], 2) > ht_kinds_bytes(kinds, &candidate, 2);
         at--)
        kinds->items[at] = kinds->items[at - 1];
    kinds->items[at] = candidate;
}

ht_code ht_kinds_open(const ht_run *run, const ht_testbed *testbed, ht_kinds *kinds,
                      ht_error *err) {
    const ht_trials *trials = &testbed->trials;
    if (testbed->origin == HT_INPUT_REPLAY)
        return HT_OK;
    kinds->run = run;
    kinds->trials = trials;
    ht_vector_space space = trials->corpus.space;
    ht_offer offer = find_offer(testbed, &kinds->release, &kinds->need_upgrade);
    ht_index_spec *variants = ht_alloc(HT_MAX_VARIANTS, sizeof *variants);
    size_t count = ht_index_variants(offer, space.type, space.dim, space.metric, variants);
    add(kinds, trials->kind, true);
    for (size_t i = 0; i < count; i++)
        if (strcasecmp(ht_index_show_kind(&variants[i]).text,
                       ht_index_show_kind(&trials->kind.index).text) != 0)
            add(kinds, (ht_trial_kind){variants[i], 0}, false);
    free(variants);
    for (size_t i = 0; i < kinds->count; i++)
        if (kinds->items[i].allowed)
            return HT_OK;
    return ht_fail(err, HT_EINPUT,
                   "add HNSW. The others need float vectors, and Milvus 2.5 or --engine faiss",
                   "index-types: none of them can be built here");
}

void ht_kinds_close(ht_kinds *kinds) {
    ht_ceiling_sample_free(kinds->sample);
    kinds->sample = NULL;
}

void ht_kinds_widen(ht_kinds *kinds) {
    for (size_t i = 0; i < kinds->count; i++)
        kinds->items[i].allowed |=
            !kinds->need_upgrade && kinds->run->search->index_types.count == 0;
}

double ht_kinds_bytes(const ht_kinds *kinds, const ht_candidate_kind *candidate, int m) {
    ht_vector_space space = kinds->trials->corpus.space;
    ht_index_spec index = candidate->kind.index;
    index.graph.m = m;
    return (double)ht_layout_rows(&kinds->trials->whole) *
           ht_index_row_bytes(&index, space.type, space.dim, kinds->release);
}

bool ht_kinds_may_fit(const ht_kinds *kinds, const ht_candidate_kind *candidate, int m) {
    double limit = kinds->run->target->max_index_bytes;
    return limit == 0 || FORMULA_SLACK * ht_kinds_bytes(kinds, candidate, m) <= limit;
}

static bool is_bare_product(const ht_candidate_kind *candidate) {
    const ht_index_spec *index = &candidate->kind.index;
    return !candidate->todays && index->kind->code == HT_CODE_PRODUCT &&
           !ht_index_refine_type(index);
}

static ht_code measure(ht_kinds *kinds, ht_candidate_kind *candidate, ht_error *err) {
    const ht_run *run = kinds->run;
    if (candidate->screened)
        return HT_OK;
    if (!kinds->sample) {
        ht_run_step(run, 0, "Measuring how much recall each quantiser allows");
        HT_TRY(ht_ceiling_sample_new(&kinds->trials->corpus, &kinds->trials->query_set,
                                     (uint64_t)run->search->seed, &kinds->sample, err));
    }
    double floor = fmax(run->target->min_recall, run->target->min_hard_recall);
    ht_stop budget = ht_run_budget(run);
    ht_ceiling ceiling;
    HT_TRY(ht_ceiling_measure(kinds->sample, &candidate->kind.index,
                              floor > 0 ? floor : USUAL_FLOOR, &budget, &ceiling, err));
    candidate->screened = true;
    candidate->ceiling = ceiling.recall;
    candidate->kind.refine_k = ceiling.refine_k;
    /* A floor is met by a lower bound, so a mean just under it is out of reach too. A second store
     * that nothing is gained from only takes room. */
    candidate->ruled_out = ceiling.recall < floor || ceiling.refine_k == 1;
    return HT_OK;
}

ht_code ht_kinds_screen(ht_kinds *kinds, ht_candidate_kind *candidate, ht_error *err) {
    /* Training a product quantiser is slow, and a coarser one can only do worse than a finer. */
    for (ht_candidate_kind *finer = kinds->items + kinds->count - 1;
         is_bare_product(candidate) && finer > candidate; finer--) {
        if (!is_bare_product(finer))
            continue;
        HT_TRY(measure(kinds, finer, err));
        if (finer->ruled_out)
            candidate->screened = candidate->ruled_out = true;
        if (finer->ruled_out)
            break;
    }
    return measure(kinds, candidate, err);
}
