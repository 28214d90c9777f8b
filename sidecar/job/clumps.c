#include "job/clumps.h"

#include "common/memory.h"

#define PROBED_QUERIES 100
/* Rows that changed meanwhile may cost an exact search a few hits. */
#define EXACT_RECALL 0.99

static bool would_be_scanned(const ht_source *source, const ht_corpus *corpus) {
    ht_layout layout = ht_layout_fit(&source->layout, corpus->count);
    size_t in_graphs = 0;
    for (size_t i = 0, first = 0; i < layout.count; first += layout.rows[i++]) {
        size_t rows = layout.rows[i], matching = 0;
        for (size_t at = first; at < first + rows; at++)
            matching += corpus->rows[at].matches;
        if (rows >= HT_MIN_INDEXED_ROWS && (double)matching > HT_SCANNED_SHARE * (double)rows)
            in_graphs += matching;
    }
    ht_layout_free(&layout);
    return in_graphs == 0;
}

static ht_code probe_live(const ht_source *source, const ht_exam *exam, double *recall,
                          ht_error *err) {
    ht_exam few = *exam; /* borrows all that it points to */
    few.search = (ht_span){0, HT_MIN(exam->queries.count, PROBED_QUERIES)};
    ht_prober prober = ht_milvus_prober(&source->target, &few, (ht_serving){1, 1});
    ht_probe probe = {0};
    ht_code code = ht_prober_run(&prober, &source->target,
                                 &(ht_probe_request){.ef = source->target.k}, &probe, err);
    *recall = probe.recall;
    return code;
}

ht_code ht_clumps_mirror(ht_run *run, const ht_source *source, const ht_exam *exam,
                         ht_corpus *corpus, ht_error *err) {
    if (corpus->matching == corpus->count || source->segments.stored.count < 2 ||
        source->params.m == 0 || !would_be_scanned(source, corpus))
        return HT_OK;
    double recall;
    HT_TRY(probe_live(source, exam, &recall, err));
    if (recall >= EXACT_RECALL)
        return HT_OK;
    /* Last among the indexed rows: those that enter a graph first get the most edges, and would
     * flatter it. */
    ht_layout layout = ht_layout_fit(&source->layout, corpus->count);
    size_t indexed = ht_layout_indexed_rows(&layout);
    ht_layout_free(&layout);
    ht_corpus_gather_matching(corpus, indexed - HT_MIN(indexed, corpus->matching));
    ht_notice(&run->notices, "filter-locality",
              "The rows that match the filter sit together in some segments, and their keys "
              "do not tell which. Trials %s: audit again after rebuilding.",
              corpus->count < corpus->offered || would_be_scanned(source, corpus)
                  ? "cannot mirror that, so their ef is too small"
                  : "put them together too");
    return HT_OK;
}
