#include "source/filter_locality.h"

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

static ht_code probe_live(const ht_source *source, const ht_query_set *query_set, double *recall,
                          ht_error *err) {
    ht_query_set few = *query_set; /* borrows all that it points to */
    few.search = (ht_span){0, HT_MIN(query_set->queries.count, PROBED_QUERIES)};
    ht_prober prober = ht_milvus_prober(&source->target, &few, (ht_serving){1, 1});
    ht_probe probe = {0};
    ht_code code = ht_prober_run(&prober, &source->target,
                                 &(ht_probe_request){.ef = source->target.k}, &probe, err);
    *recall = probe.recall;
    return code;
}

ht_code ht_filter_locality_mirror(ht_run *run, const ht_source *source,
                                  const ht_query_set *query_set, ht_corpus *corpus, ht_error *err) {
    if (corpus->matching == corpus->count || source->segments.stored.count < 2 ||
        !ht_index_has_graph(&source->index) || !would_be_scanned(source, corpus))
        return HT_OK;
    double recall;
    HT_TRY(probe_live(source, query_set, &recall, err));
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
