#include "job/reading.h"

#include <math.h>
#include <stdlib.h>

#include "common/memory.h"
#include "common/units.h"

#define TELL_EVERY_S 10

typedef struct {
    const ht_run *run;
    const ht_queries *queries;
    ht_exam *exam;
    ht_corpus *corpus;
    bool matches;
    size_t rows, expected;
    double told_s;
} reading;

static ht_code take_page(void *context, const ht_milvus_page *page, ht_error *err) {
    reading *self = context;
    size_t row_bytes = ht_vector_bytes(self->exam->space.type, self->exam->space.dim);
    for (size_t i = 0; self->corpus && i < page->count; i++)
        if (!ht_queries_hold_out(self->queries, page->keys[i].id))
            HT_TRY(ht_corpus_offer(self->corpus, (const char *)page->vectors + i * row_bytes,
                                   page->keys[i].id, self->matches, err));
    if (self->matches) {
        int64_t *ids = ht_alloc(page->count, sizeof *ids);
        for (size_t i = 0; i < page->count; i++)
            ids[i] = page->keys[i].id;
        ht_exam_add_rows(self->exam, page->vectors, ids, page->count);
        free(ids);
    }
    self->rows += page->count;
    if (ht_clock_s() - self->told_s > TELL_EVERY_S) {
        self->told_s = ht_clock_s();
        ht_run_step(self->run, 0, "Read %s of %s rows", ht_show_count((double)self->rows).text,
                    ht_show_count((double)self->expected).text);
    }
    return HT_OK;
}

static void warn_of_difference(ht_run *run, const ht_source *source, size_t read) {
    double counted = (double)source->matching;
    if (fabs((double)read - counted) > 0.001 * counted)
        ht_strings_add(&run->warnings,
                       "Milvus counts %s rows and gave %s: keys are repeated, vectors are null or "
                       "rows changed meanwhile. Recall is measured against the rows it gave.",
                       ht_show_count(counted).text, ht_show_count((double)read).text);
}

ht_code ht_source_read(ht_run *run, const ht_source *source, const ht_queries *queries,
                       ht_exam *exam, ht_corpus *corpus, ht_error *err) {
    reading state = {.run = run,
                     .queries = queries,
                     .exam = exam,
                     .corpus = corpus,
                     .matches = true,
                     .expected = corpus ? source->rows : source->matching,
                     .told_s = ht_clock_s()};
    ht_run_step(run, 0, "Reading %s rows for the exact neighbours of %s queries",
                ht_show_count((double)state.expected).text,
                ht_show_count((double)exam->queries.count).text);
    const ht_milvus_target *target = &source->target;
    ht_milvus_reader reader = {target->key, target->vector, target->scope, take_page, &state};
    ht_code code = ht_milvus_scan(target->ref, &reader, err);
    if (code == HT_OK && state.rows == 0)
        code = ht_fail(err, HT_EINPUT, "insert vectors first", "no row has a vector");
    if (code == HT_OK) {
        ht_truth_finish(exam->truth);
        warn_of_difference(run, source, state.rows);
    }
    if (code == HT_OK && corpus && source->matching < source->rows) {
        /* The rows that a filter rejects still shape the graph. */
        char *rejected = ht_format("not (%s)", target->scope.filter);
        reader.scope.filter = rejected;
        state.matches = false;
        code = ht_milvus_scan(target->ref, &reader, err);
        free(rejected);
    }
    if (code != HT_OK)
        return ht_wrap(err, "reading %s", source->collection.name);
    if (corpus)
        ht_corpus_seal(corpus);
    return HT_OK;
}
