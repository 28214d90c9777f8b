#include "source/reading.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "common/memory.h"
#include "common/units.h"
#include "source/filter_locality.h"
#include "source/key_list.h"

#define TELL_EVERY_S 10
#define LANDMARKS 4096
/* Fewer changed rows than this share move no figure that we show. */
#define NOTICEABLE 0.001

typedef struct {
    const ht_run *run;
    const ht_source *source;
    const ht_queries *queries;
    ht_query_set *query_set;
    ht_row_survey *survey;
    ht_corpus *corpus;
    bool matches;
    size_t rows, matching, expected;
    double told_s;
    /* Matching and rejected rows come in two scans. Evenly spaced keys of the first let the second
     * fall in between them, so the corpus is in key order without holding every key. */
    ht_key_list landmarks;
    size_t passed;     /* how many of them the scan is beyond */
    int64_t partition; /* of those that are read one by one */
} reading;

static bool precedes(const ht_milvus_key *a, const ht_milvus_key *b) {
    return a->text ? strcmp(a->text, b->text) < 0 : a->id < b->id;
}

static int64_t place_of(reading *self, const ht_milvus_key *key, size_t position) {
    ht_key_list *landmarks = &self->landmarks;
    if (self->matches && position % (self->source->matching / LANDMARKS + 1) == 0)
        ht_key_list_add(landmarks, *key);
    while (self->passed < landmarks->count && !precedes(key, &landmarks->items[self->passed]))
        self->passed++;
    return self->partition << 32 | (int64_t)self->passed;
}

void ht_query_set_add_page(ht_query_set *query_set, const ht_milvus_page *page) {
    int64_t *ids = ht_alloc(page->count, sizeof *ids);
    for (size_t i = 0; i < page->count; i++)
        ids[i] = page->keys[i].id;
    ht_query_set_add_rows(query_set, page->vectors, ids, page->count);
    free(ids);
}

static ht_code take_page(void *context, const ht_milvus_page *page, ht_error *err) {
    reading *self = context;
    size_t row_bytes = ht_vector_bytes(self->query_set->space.type, self->query_set->space.dim);
    for (size_t i = 0; self->corpus && i < page->count; i++) {
        int64_t place = place_of(self, &page->keys[i], self->matching + i);
        if (!ht_queries_hold_out(self->queries, page->keys[i].id))
            HT_TRY(ht_corpus_offer(self->corpus, (const char *)page->vectors + i * row_bytes, place,
                                   self->matches, err));
    }
    if (self->matches) {
        ht_query_set_add_page(self->query_set, page);
        ht_row_survey_add(self->survey, self->query_set->space, page);
        self->matching += page->count;
    }
    self->rows += page->count;
    if (ht_clock_s() - self->told_s > TELL_EVERY_S) {
        self->told_s = ht_clock_s();
        ht_run_step(self->run, 0, "Read %s of %s rows", ht_show_count((double)self->rows).text,
                    ht_show_count((double)self->expected).text);
    }
    return HT_OK;
}

static ht_code scan(void *context, ht_milvus_scope scope, bool matches, ht_error *err) {
    reading *self = context;
    const ht_milvus_target *target = &self->source->target;
    ht_milvus_reader reader = {target->key, target->vector, scope, take_page, self};
    if (matches) { /* each partition starts with these */
        ht_key_list_free(&self->landmarks);
        self->partition++;
    }
    self->matches = matches;
    self->passed = 0;
    return ht_milvus_scan(target->ref, &reader, err);
}

static ht_code read_all(reading *self, ht_error *err) {
    ht_code code = self->corpus ? ht_passes_run(self->source, scan, self, err)
                                : scan(self, self->source->target.scope, true, err);
    ht_key_list_free(&self->landmarks);
    HT_TRY(code);
    if (self->matching == 0)
        return ht_fail(err, HT_EINPUT, "insert vectors first", "no row has a vector");
    return HT_OK;
}

static bool differ(size_t rows, size_t others) {
    return fabs((double)rows - (double)others) > NOTICEABLE * (double)rows;
}

static ht_code warn_of_difference(ht_run *run, const ht_source *source, size_t read,
                                  ht_error *err) {
    int64_t now = 0;
    if (differ(source->matching, read))
        HT_TRY(ht_source_count(source, source->target.scope, &now, err));
    if (!differ(source->matching, read) || differ(source->matching, (size_t)HT_MAX(now, 0)))
        return HT_OK; /* rows that were written meanwhile get a notice of their own */
    ht_notice(&run->notices, "rows-unreadable", "Milvus counts %s rows and gave %s: %s",
              ht_show_count((double)source->matching).text, ht_show_count((double)read).text,
              source->target.vector->nullable
                  ? "vectors are null, or keys are repeated. Recall is measured against the "
                    "rows it gave."
                  : "keys are repeated. A search can return a version of a row that cannot "
                    "be read, which counts as a miss, so today's recall may read low.");
    return HT_OK;
}

ht_code ht_source_read(ht_run *run, const ht_source *source, const ht_queries *queries,
                       ht_query_set *query_set, ht_row_survey *survey, ht_corpus *corpus,
                       ht_error *err) {
    reading state = {.run = run,
                     .source = source,
                     .queries = queries,
                     .query_set = query_set,
                     .survey = survey,
                     .corpus = corpus,
                     .expected = corpus ? source->rows : source->matching,
                     .told_s = ht_clock_s()};
    ht_run_step(run, 0, "Reading %s rows for the exact neighbours of %s queries",
                ht_show_count((double)state.expected).text,
                ht_show_count((double)query_set->queries.count).text);
    ht_code code = read_all(&state, err);
    if (code == HT_OK) {
        ht_truth_finish(query_set->truth);
        code = warn_of_difference(run, source, state.matching, err);
    }
    if (code == HT_OK && corpus) {
        ht_corpus_seal(corpus);
        code = ht_filter_locality_mirror(run, source, query_set, corpus, err);
    }
    return code == HT_OK ? HT_OK : ht_wrap(err, "reading %s", source->collection.name);
}

/* `within` is the filter for one partition's rows, or NULL. */
static ht_code run_pass(const ht_source *source, const char *within, bool matches, ht_pass *pass,
                        void *context, ht_error *err) {
    ht_milvus_scope scope = source->target.scope;
    char *filter = NULL;
    if (within || !matches)
        scope.filter = filter = ht_format("%s%s%s(%s)", within ? within : "", within ? " and " : "",
                                          matches ? "" : "not ", scope.filter);
    ht_code code = pass(context, scope, matches, err);
    free(filter);
    return code;
}

ht_code ht_passes_run(const ht_source *source, ht_pass *pass, void *context, ht_error *err) {
    const ht_strings *partitions = &source->tenants.filters;
    for (size_t i = 0; i == 0 || i < partitions->count; i++) {
        const char *within = partitions->count ? partitions->items[i] : NULL;
        HT_TRY(run_pass(source, within, true, pass, context, err));
        if (source->matching < source->rows)
            HT_TRY(run_pass(source, within, false, pass, context, err));
    }
    return HT_OK;
}
