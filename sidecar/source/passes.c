#include "source/passes.h"

#include <stdlib.h>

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
